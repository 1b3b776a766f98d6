"""Mininet's topologies: a `Topo`, a script that builds a network, and MiniEdit's saves."""

import json
import os
import re
import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from wanlab.common.errors import InputError
from wanlab.common.words import counted
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.readers import mininet_script
from wanlab.topologies.readers.attributes import read_graph
from wanlab.topologies.readers.unused import listed
from wanlab.topologies.script import Script

SCRIPT_SECONDS = 60
_PLUMBING = re.compile(
    r"(node|port|params|intfName|addr)[12]?|cls[12]?|key|intf|ip|fast|mac|up|ifconfig|[rt]xo|(disable_)?gro|use_htb"
)
_NAMED_AS_A_HOST = re.compile(r"(?i)(h|host|client|server|pc)[\d_]*")
asker: ContextVar[Callable[[str], str] | None] = ContextVar("asker", default=None)
"""Puts a script's question to the user, where there is one."""


def dry_run(script: Script, is_whole: bool) -> tuple[dict[str, Any], Script]:
    """What `mininet_script` finds; and the script, with the answers that it was given. No network is started."""
    shown = ""
    while True:
        asked = json.dumps(asdict(script) | {"is_whole": is_whole}, default=str)
        # Sets of names must come in one order here and in the sandbox.
        settings = {
            "PYTHONPATH": os.pathsep.join(sys.path),
            "PYTHONDONTWRITEBYTECODE": "1",
            "PYTHONHASHSEED": "0",
        }
        try:
            done = subprocess.run(
                [sys.executable, "-P", mininet_script.__file__, asked],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=SCRIPT_SECONDS,
                env=os.environ | settings,
            )
        except subprocess.TimeoutExpired:
            raise InputError(f"it had not built its topology after {SCRIPT_SECONDS} s") from None
        said = done.stderr.decode(errors="replace")
        found = json.loads(done.stdout or "{}") or {"error": "it ended before it had built a topology"}
        if "question" in found:
            if not (ask := asker.get()):
                raise InputError(
                    f"it asks {found['question']!r}, and only `wanlab shell` has someone to answer"
                )
            answer, shown = ask(said.removeprefix(shown) + found["question"]), said
            script = replace(script, answers=(*script.answers, answer))
        elif "error" not in found:
            return found, replace(script, choice=found.get("choice", script.choice))
        elif said.strip() and re.search("exits with|it ended", found["error"]):
            raise InputError(f"{found['error']}; its last words: {said.strip().splitlines()[-1]}")
        else:
            raise InputError(found["error"])


def script_named(name: str | Path) -> Script | None:
    """
    >>> script_named("lab.py:ring,4").choice, script_named("lab.gml")
    ('ring,4', None)
    """
    found = re.fullmatch(r"(?s)(.*?\.py)(?::(\w*(,.*)?))?", str(name))
    return Script(Path(found[1]), found[2] or "") if found else None


def read_script(script: Script) -> NetworkBuilder:
    """Its switches and routers."""
    found, _ = dry_run(script, is_whole=False)
    builder = read_described(found)
    builder.notes += found["notes"]
    if "is_script" in found:
        builder.notes.append("the script is read up to where it starts its network")
    if found["commands"]:
        builder.notes.append(f"{counted(found['commands'], 'system command')} of the script not run")
    return builder


def read_miniedit(name: str, saved: dict[str, Any]) -> NetworkBuilder:
    try:
        switches, hosts = ([each["opts"]["hostname"] for each in saved[key]] for key in ("switches", "hosts"))
        links = [[each["src"], each["dest"], dict(each["opts"])] for each in saved["links"]]
        if not all(
            isinstance(each, str) for each in (*switches, *hosts, *(e for link in links for e in link[:2]))
        ):
            raise TypeError
    except (KeyError, TypeError, ValueError):
        raise InputError(
            "a MiniEdit file needs switches and hosts with hostnames, and links between them"
        ) from None
    switches.sort(key=lambda each: (len(each), each))  # MiniEdit saves them in no order
    return read_described(
        {"name": name, "switches": switches, "others": dict.fromkeys(hosts, ""), "links": links}
    )


def read_described(topo: dict[str, Any]) -> NetworkBuilder:
    """From `mininet_script.described`. A node that joins two others is a router, unless it is named as a host."""
    neighbours = defaultdict(set)
    for one, other, _ in topo["links"]:
        neighbours[one].add(other)
        neighbours[other].add(one)
    joining = [name for name in topo["others"] if len(neighbours[name]) > 1]
    routers = [
        name
        for name in joining
        if "router" in topo["others"][name].lower() or not _NAMED_AS_A_HOST.fullmatch(name)
    ]
    hosts = topo["others"].keys() - routers
    edges = []
    for one, other, options in topo["links"]:
        if one not in hosts and other not in hosts:
            out, back = (link_options((options.get(end) or {}) | options) for end in ("params1", "params2"))
            place = f"link {one}-{other}"
            edges.append((place, one, other, out != back, out))
            if out != back:
                edges.append((place, other, one, True, back))
    if not edges:
        raise InputError("it has no links between switches or routers, and hosts are not part of a WAN")
    nodes = ((f"node {name}", name, dict[str, Any]()) for name in (*topo["switches"], *routers))
    builder = read_graph(topo["name"], nodes, edges, unit=1.0)
    cut = [name for name in joining if name in hosts]
    if hosts:
        builder.notes.append(
            f"{counted(len(hosts), 'host')} left out, links included; every switch gets one host of wanlab's"
        )
    if routers:
        builder.notes.append(
            f"{counted(len(routers), 'node')} with several links kept to forward: {listed(routers)}"
        )
    if cut:
        builder.notes.append(
            f"{counted(len(cut), 'host')} with several links taken not to forward: {listed(cut)}"
        )
    return builder


def link_options(options: dict[str, Any]) -> dict[str, Any]:
    """Of one end, as attributes. As in Mininet, bare numbers are percent and microseconds."""
    own = {key: value for key, value in options.items() if not _PLUMBING.fullmatch(key)}
    bare = {key: unit for key, unit in (("loss", "%"), ("delay", "us")) if str(own.get(key))[-1:].isdigit()}
    return own | {key: f"{own[key]}{unit}" for key, unit in bare.items()}
