"""The public data sets, as they are published."""

import csv

import pytest

from wanlab.algorithms.programs.utilization import least_utilization
from wanlab.topologies import (
    InputError,
    builtin_networks,
    load_demands,
    load_network,
    load_scenarios,
    load_series,
    load_tunnels,
)


def test_zoo_counts_match_from_both_formats(datasets):
    with (datasets / "zoo/counts.csv").open() as file:
        counts = {row.pop("name"): tuple(map(int, row.values())) for row in csv.DictReader(file)}
    paths = [*datasets.glob("zoo/*.gml"), *datasets.glob("zoo/*.graphml")]
    assert {path.suffix for path in paths} == {".gml", ".graphml"}
    for path in paths:
        read = load_network(path)
        assert (len(read.nodes), len(read.pairs), len(read.components())) == counts[path.stem], path.name


def test_every_built_in_network_loads():
    names = builtin_networks()
    assert len(names) > 200 and all(load_network(name).links for name in names)


@pytest.mark.parametrize("name", ["toy", "b4", "sprint", "ibm", "highwinds", "tinet"])
def test_flexile_files(datasets, name):
    folder = datasets / "flexile" / name
    graph = load_network(folder / f"{name}_capa.tab")
    for kind, load in (("traffic", load_demands), ("tunnel", load_tunnels), ("scenario", load_scenarios)):
        paths = list(folder.glob(f"{name}_{kind}*.tab"))
        assert paths and all(load(path, graph) for path in paths)


def test_repetita_abilene_can_be_carried_at_ninety_percent(datasets):
    graph = load_network(datasets / "repetita/Abilene.graph")
    demands = load_demands(datasets / "repetita/Abilene.0000.demands", graph)
    assert least_utilization(graph, demands) == pytest.approx(0.9, abs=5e-4)


@pytest.mark.parametrize(
    ("topology", "demands", "nodes"),
    [
        ("repetita/rf1755_real_hard.graph", "repetita/rf1755_real_hard.0000.demands", 87),
        ("teavar/B4/topology.txt", "teavar/B4/demand.txt", 12),
        ("yates/abilene.dot", "yates/abilene_demands.txt", 12),
        ("yates/3cycle.dot", "yates/3cycle_demands.txt", 3),
    ],
)
def test_networks_with_their_matrices(datasets, topology, demands, nodes):
    graph = load_network(datasets / topology)
    assert len(graph.nodes) == nodes and load_series(datasets / demands, graph)[0].total > 0


def test_teavars_ibm_has_matrices_of_the_wrong_size(datasets):
    graph = load_network(datasets / "teavar/IBM")
    with pytest.raises(InputError, match=r"demand.txt: line 1: .*18 × 18.* 17 nodes"):
        load_demands(datasets / "teavar/IBM/demand.txt", graph)


@pytest.mark.parametrize(("system", "nodes"), [("1221", 104), ("1239", 315), ("1755", 87), ("6461", 138)])
@pytest.mark.parametrize("file", ["weights.intra", "latencies.intra"])
def test_rocketfuel(datasets, system, nodes, file):
    graph = load_network(datasets / "rocketfuel" / system / file).largest_component()
    assert len(graph.nodes) == nodes and set(graph.capacities) == {2488, 9953}


def test_node_link_files(datasets):
    assert len(load_network(datasets / "node-link/b4-teavar.json").pairs) == 19
    assert load_network(datasets / "node-link/toy-network.json").links
