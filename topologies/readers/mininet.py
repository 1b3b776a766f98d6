"""Mininet's topologies: a `Topo`, a script that builds a network, and MiniEdit's saves."""

import json
import os
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

from wanlab.common.errors import InputError
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.readers import mininet_script
from wanlab.topologies.readers.attributes import read_graph
from wanlab.topologies.readers.unused import listed

SCRIPT_SECONDS = 60
_PLUMBING = re.compile(r"(node|port|params|intfName|addr)[12]?|cls[12]?|key|intf|ip|fast")
_NAMED_AS_A_HOST = re.compile(r"(?i)(h|host|client|server|pc)[\d_]*")


def read_script(path: Path, choice: str, encoding: str | None) -> NetworkBuilder:
    """`choice` is as `mn --topo` takes it, such as `ring,4`. The file is run, but starts no network."""
    command = [sys.executable, "-P", mininet_script.__file__, str(path), choice, encoding or ""]
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=SCRIPT_SECONDS,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONDONTWRITEBYTECODE": "1"},
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"it had not built its topology after {SCRIPT_SECONDS} s") from None
    last_words = "".join(done.stderr.decode(errors="replace").strip().splitlines()[-1:])
    found = json.loads(done.stdout or "{}") or {"error": "it ended before it had built a topology"}
    if "error" in found:
        if last_words and re.search("exits with|it ended", found["error"]):
            raise InputError(f"{found['error']}; its last words: {last_words}")
        raise InputError(found["error"])
    builder = read_described(found)
    if "is_script" in found:
        builder.notes.append("the script is read up to where it starts its network")
    if found["commands"]:
        builder.notes.append(f"{found['commands']} system command(s) of the script not run")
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
            out, back, place = _at_end(options, "params1"), _at_end(options, "params2"), f"link {one}-{other}"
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
            f"{len(hosts)} host(s) left out, with their links; every switch gets one host of wanlab's"
        )
    if routers:
        builder.notes.append(f"{len(routers)} node(s) with several links kept as routers: {listed(routers)}")
    if cut:
        builder.notes.append(f"{len(cut)} host(s) with several links taken not to forward: {listed(cut)}")
    return builder


def _at_end(options: dict[str, Any], end: str) -> dict[str, Any]:
    """As in Mininet, the link's options override an end's, and bare numbers are percent and microseconds."""
    own = {
        key: value
        for key, value in ((options.get(end) or {}) | options).items()
        if not _PLUMBING.fullmatch(key)
    }
    bare = {key: unit for key, unit in (("loss", "%"), ("delay", "us")) if str(own.get(key))[-1:].isdigit()}
    return own | {key: f"{own[key]}{unit}" for key, unit in bare.items()}
