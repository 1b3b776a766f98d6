"""Files in the forms that other projects publish. The small ones under cases/reading were each once misread."""

import os
import pickle
from pathlib import Path

import numpy as np
import pytest

from tests.support import capacities, network, noted
from wanlab.experiments import load_experiment
from wanlab.topologies import InputError, load_demands, load_network, load_series, load_tunnels

CASES = Path(__file__).parents[1] / "cases/reading"
LINE = network("AB BC")


def flows(demands):
    return {flow.pair: pytest.approx(flow.demand) for flow in demands}


def said(loaded, words):
    return words in noted(loaded)


@pytest.mark.parametrize(
    ("file", "links", "note"),
    [
        (
            "both-directions-doubled/net.txt",
            {("0", "1", 40, 5), ("2", "0", 10, 90)},
            "each entry is taken as one",
        ),
        ("json-units-unstated/net.json", {("0", "1", 2.5e9, 1)}, "implausible; if the file is in bit/s"),
        ("metric-read-as-capacity/fibres.txt", {("1", "2", 1000, 640), ("3", "2", 1000, 75)}, "no capacity"),
        ("teavar-from-zero/topology.txt", {("0", "1", 700, 1), ("2", "1", 300, 1)}, "counted from 0"),
    ],
)
def test_networks(file, links, note):
    graph = load_network(CASES / file)
    assert links <= set(graph.links) and said(graph, note)


@pytest.mark.parametrize(
    ("case", "topology", "demands", "expected", "note"),
    [
        ("abilene-five-per-pair", "net.csv", "X99", {("Ash", "Birch"): 1}, "100 bytes per 5 minutes"),
        ("numbered-nodes-matrix-order", "net.nnet", "day.hist", {("0", "2"): 60}, "taken to be 0, 1, 2, 3"),
        ("teavar-demand-list", "topology.txt", "list.txt", {("Ash", "Birch"): 9}, "by the numbers"),
        (
            "teavar-demand-list-transposed",
            "topology.txt",
            "list.txt",
            {("1", "2"): 9},
            "first column is the source",
        ),
        ("totem-xml", "net.csv", "totem.xml", {("0", "1"): 1200.5}, "no units"),
        ("folder-of-series", "net.csv", "days", {("Ash", "Birch"): 11}, "holds 6 matrices"),
        *(
            ("yates-units-by-shape", "net.dot", file, {("s1", "s2"): 300}, "no names")
            for file in ("flat.txt", "square.txt", "square.npy")
        ),
    ],
)
def test_demands(case, topology, demands, expected, note):
    found = load_demands(CASES / case / demands, load_network(CASES / case / topology))
    assert expected == flows(found) and said(found, note)


@pytest.mark.parametrize(
    ("case", "routes"), [("numbered-tunnels", ["02", "012"]), ("yates-paths-numbered-nodes", ["02"])]
)
def test_tunnels(case, routes):
    assert load_experiment(CASES / case / "exp.yaml").problem.tunnels.routes == list(map(tuple, routes))


def test_a_numbered_tunnel_must_join_its_pair(write):
    with pytest.raises(InputError, match="t: line 2: A-B is not a path from A to C"):
        load_tunnels(write("t", "A B:A-B\nA C:A-B\n"), LINE)


def test_a_table_with_only_some_links_in_both_directions_says_what_it_took_them_for(write):
    graph = load_network(write("n.csv", "from,to,capacity,Weights\nA,B,1,7\nB,A,2,7\nB,C,4,9\n"))
    assert ("B", "A", 3, 7) in graph.links and said(graph, "lists 1 link in both directions and 1 in one")


def test_a_table_that_says_which_links_are_directed_is_believed(write):
    graph = load_network(write("n.csv", "from,to,capacity,directed\nA,B,1,no\nB,A,2,no\n"))
    assert capacities(graph) == {("A", "B"): 3, ("B", "A"): 3}


def test_a_row_of_units_under_the_header(write):
    graph = load_network(write("n.csv", "source,target,capacity,delay\n,,[Gbps],us\nA,B,10,500\n"))
    assert (graph.capacities[0], graph.delays[0]) == (10_000, 0.0005)


def test_a_unit_that_is_not_known_is_never_passed_over(write):
    assert said(load_network(write("n.csv", "from,to,capacity (waves)\nA,B,10\n")), "(waves) in the heading")
    with pytest.raises(InputError, match="line 2: 'waves' is not a unit for the capacity"):
        load_network(write("n.csv", "source,target,capacity,delay\n,,waves,ms\nA,B,10,5\n"))


def test_numbers_that_a_spreadsheet_gave_a_point_still_go_by_number(write):
    assert load_network(write("n.csv", "10.0,9.0,5\n")).matrix_order == ("9.0", "10.0")


def test_routers_and_links_in_sections(write):
    text = "router\nB b 40 -74\nA a 34 -84\nlink\n# x y capacity(kbps) OSPF\nA B 2500 7\nB A 2500 7\n"
    graph = load_network(write("topo.txt", text))
    assert graph.links == (("A", "B", 2.5, 7), ("B", "A", 2.5, 7))
    assert (graph.matrix_order, graph.positions["B"]) == (("B", "A"), (-74, 40))


def test_totems_topology_and_its_units(write):
    info = '<info><units><unit type="bandwidth" value="kbps"/></units></info>'
    topology = (
        f'<domain>{info}<topology><nodes><node id="2"/><node id="1"/></nodes><links><link id="l"><from node="1"/>'
        '<to node="2"/><bw>9000</bw></link></links></topology>'
        '<igp><links><link id="l"><static><metric>4</metric></static></link></links></igp></domain>'
    )
    graph = load_network(write("n.xml", topology))
    assert graph.links == (("1", "2", 9, 4),)
    matrix = f'<TrafficMatrixFile>{info}<IntraTM><src id="1"><dst id="2">500</dst></src></IntraTM></TrafficMatrixFile>'
    assert flows(load_demands(write("m.xml", matrix), graph)) == {("1", "2"): 0.5}


@pytest.mark.parametrize(
    "text",
    [
        '{"nodes": [{"id": 0}, {"id": 1}], "links": [{"source": 0, "target": 1, "capacity": 5e9}]}',
        "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 bandwidth 5e9 ] ]",
        "source,target,capacity\n0,1,5e9\n",
        "source,target,capacity (Gbps)\n0,1,5\n",
        "to_node from_node capacity\n0 1 5e9\n",
        "i j cap\n0 1 5e9\n",
    ],
)
def test_a_unit_is_for_the_numbers_that_have_none(write, text):
    graph = load_network(write("n", text), unit="bit/s")
    assert graph.capacities[0] == pytest.approx(5000) and not said(graph, "implausible")


@pytest.mark.parametrize(
    "text", ["source,target,demand\nA,B,2\n", ",A,B\nA,0,2\nB,0,0\n", "0 2 0 0 0 0 0 0 0\n"]
)
def test_a_unit_of_demands_holds_for_every_shape(write, text):
    assert load_demands(write("d", text), LINE, unit="MB/s").total == 16


@pytest.mark.parametrize(("names", "encoding"), [(("北京", "上海"), "gbk"), (("Уфа", "Омск"), "cp1251")])
def test_an_encoding_can_be_named_and_the_guess_says_so(write, names, encoding):
    file = write("n.csv", f"source,target,capacity\n{','.join(names)},1\n".encode(encoding))
    demands = write("d.csv", f"source,target,demand\n{','.join(names)},1\n".encode(encoding))
    assert said(load_network(file), "'encoding' or --encoding")
    keys = {
        key: {"file": str(each), "encoding": encoding}
        for key, each in (("topology", file), ("demands", demands))
    }
    assert load_experiment(keys | {"schemes": ["ecmp"]}).problem.demands.flows[0].pair == names
    with pytest.raises(InputError, match="line 2: this is not ascii text"):
        load_network(file, encoding="ascii")


@pytest.mark.parametrize("key", ["unit", "encoding"])
def test_a_wrong_unit_or_encoding_is_refused(key):
    with pytest.raises(InputError, match=f"topology.{key}: .*'rot13'"):
        load_experiment(
            {"topology": {"file": "n.csv", key: "rot13"}, "demands": "gravity", "schemes": ["ecmp"]}
        )


def test_a_folder_is_read_by_number_and_other_files_are_named(write, tmp_path):
    for name, text in {
        "10.hist": "0 10 0 0 0 0 0 0 0\n",
        "2.hist": "0 0 0 0 0 0 0 0 0\n0 2 0 0 0 0 0 0 0\n",
        "2.opt": "0.5\n0.7\n",
        "net.nnet": "A,B,100\nB,C,100\n",
        "README": "Two days.\n",
    }.items():
        write(name, text)
    assert [each.total for each in load_series(tmp_path, LINE)] == [0, 2, 10]
    first = load_demands(tmp_path, LINE)
    assert first.total == 2 and said(first, "matrix 1, the first that is not empty")
    assert said(first, "3 files") and said(first, "2.opt, README, net.nnet")
    write("3.hist", "cut short\n")
    with pytest.raises(InputError, match=r"3\.hist: line 1"):
        load_series(tmp_path, LINE)


def test_tracking_follows_a_file_to_its_end_or_says_what_it_left():
    experiment = load_experiment(CASES / "tracking-stops-at-24/exp.yaml")
    assert len(experiment.tracked_rates) == 30
    files = {
        key: str(experiment.folder / name) for key, name in (("topology", "net.csv"), ("demands", "day.hist"))
    }
    cut = load_experiment(
        files | {"schemes": ["ecmp"], "tracking": {"demands": files["demands"], "steps": 24}}
    )
    assert len(cut.tracked_rates) == 24 and said(cut.problem.demands, "6 matrices are left out")


@pytest.mark.parametrize(
    ("failures", "is_said"),
    [("single-link", True), ([[["A", "B"]]], True), ({"model": "single-link", "probability": 0.01}, False)],
)
def test_failures_without_a_probability_are_noted(failures, is_said):
    keys = {"topology": [["A", "B", 1]], "demands": "gravity", "failures": failures, "schemes": ["ecmp"]}
    assert said(load_experiment(keys).problem.demands, "holds only 50% of the time") == is_said


def test_what_a_graph_holds_beyond_what_is_used_is_counted(write):
    links = '[{"source": 0, "target": 1, "cap": 5}, {"source": 1, "target": 2, "cap": 5}]'
    text = f'{{"graph": {{"year": 9}}, "nodes": [{{"id": 0, "asn": 7}}, {{"id": 1}}, {{"id": 2}}], "links": {links}}}'
    assert load_network(write("n.json", text)).notes[:3] == (
        "node attribute not used: asn",
        "link attribute not used: cap (2 times)",
        "graph attribute not used: year",
    )


@pytest.mark.parametrize("protocol", range(6))
@pytest.mark.parametrize(("kind", "order"), [("<f4", "C"), (">f8", "F"), ("<i8", "C")])
def test_a_pickled_matrix(write, protocol, kind, order):
    array = np.array([[0, 3, 0], [0, 0, 0], [5, 0, 0]], dtype=kind, order=order)
    found = load_demands(write("m.pkl", pickle.dumps(array, protocol)), LINE)
    assert flows(found) == {("A", "B"): 3, ("C", "A"): 5}


class MakesAFolder:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_no_other_pickle_is_read_or_run(write, tmp_path):
    acting, array = MakesAFolder(str(tmp_path / "made")), pickle.dumps(np.eye(3))
    others = [
        acting,
        np.array([acting]),
        [np.eye(3)],
        np.eye(3).astype(complex),
        np.array([["a"] * 3] * 3),
        1,
    ]
    for data in (*map(pickle.dumps, others), array[:-20], b"\x80\x04Nr\xff\xff\xff\x7f."):
        with pytest.raises(InputError, match="this is a pickle of something other than one array"):
            load_demands(write("m.pkl", data), LINE)
    assert not (tmp_path / "made").exists()
