"""Networks that are Python objects: a networkx graph, or a Mininet `Topo`."""

from pathlib import Path
from typing import Any

import networkx as nx

from wanlab.common.errors import InputError, unknown
from wanlab.common.user_code import run_file, running_user_code
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.readers.attributes import read_graph


def read_object(graph: Any) -> NetworkBuilder:
    if isinstance(graph, nx.Graph):
        return read_graph(
            graph.name or "network",
            ((f"node {node!r}", node, own) for node, own in graph.nodes(data=True)),
            ((f"edge {(s, t)!r}", s, t, graph.is_directed(), own) for s, t, own in graph.edges(data=True)),
        )
    topo = graph() if callable(graph) else graph
    if not hasattr(topo, "switches"):
        raise InputError(f"a {type(topo).__name__} is neither a networkx graph nor a Mininet Topo")
    switches, links = set(topo.switches()), topo.links(withInfo=True)
    builder = read_graph(
        type(topo).__name__,
        ((f"switch {name}", name, {}) for name in topo.switches()),
        ((f"link {s}-{t}", s, t, False, _with_units(own)) for s, t, own in links if {s, t} <= switches),
    )
    if topo.hosts():
        builder.notes.append(f"{len(topo.hosts())} host(s) left out; every switch gets one host of wanlab's")
    return builder


def _with_units(options: dict[str, Any]) -> dict[str, Any]:
    """Mininet's bare numbers are percent, and microseconds."""
    bare = {
        key: unit for key, unit in (("loss", "%"), ("delay", "us")) if str(options.get(key))[-1:].isdigit()
    }
    return options | {key: f"{options[key]}{unit}" for key, unit in bare.items()}


def read_python(path: Path) -> NetworkBuilder:
    """`file.py` or `file.py:Name`, for a class or a key of `topos`. The file is run, as by `mn --custom`."""
    file, _, name = path.name.partition(":")
    path = path.with_name(file)
    defined = vars(run_file(path))
    classes = {
        key: each for key, each in defined.items() if isinstance(each, type) and hasattr(each, "addSwitch")
    }
    own = {key: each for key, each in classes.items() if each.__module__ == defined["__name__"]}
    listed = defined["topos"] if isinstance(defined.get("topos"), dict) else own
    if name and name not in listed | classes:
        raise unknown("topology", name, listed | classes)
    if not name and len(listed) != 1:
        raise InputError(
            f"it defines {len(listed)} Mininet topologies; name one, as in {file}:{next(iter(listed), 'Name')}"
        )
    with running_user_code(path):
        topo = ((listed | classes)[name] if name else next(iter(listed.values())))()
    return read_object(topo)
