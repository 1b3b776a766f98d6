"""Small files in the layouts of TEAVAR, Rocketfuel, Flexile and YATES."""

import pytest

from tests.support import capacities, network
from wanlab.topologies import InputError, load_demands, load_network, load_scenarios, load_tunnels

TEAVAR = "to_node from_node capacity prob_failure\n"
TRIANGLE = network("01 12 20")


def test_a_teavar_folder_has_names_directions_and_failures(write, tmp_path):
    write("nodes.txt", "String_node_names\nOslo\nNew York\nRome\n")
    file = write("topology.txt", TEAVAR + "1 2 10 0.1\n2 1 20 0.1\n2 3 30 0.2\n3 2 30 0.2\n")
    graph = load_network(tmp_path)
    assert (graph.name, graph.nodes) == (tmp_path.name, ("Oslo", "New York", "Rome"))
    assert [capacities(graph)[arc] for arc in [("Oslo", "New York"), ("New York", "Oslo")]] == [10, 20]
    scenarios = load_scenarios(file, graph, 0.05)
    assert [each.probability for each in scenarios] == pytest.approx([0.72, 0.18, 0.08])
    assert scenarios[1].failed == {("New York", "Rome"), ("Rome", "New York")}


def test_rocketfuel_links_are_fast_only_between_well_connected_routers(write):
    pairs = [("a1", "b1"), *((hub, f"leaf{leaf}") for hub in ("a1", "b1") for leaf in range(5))]
    graph = load_network(write("weights.intra", "".join(f"{a} {b} 2.5\n{b} {a} 4\n" for a, b in pairs)))
    fast = {arc: rate for arc, rate in capacities(graph).items() if rate != 2488}
    assert fast == {("a1", "b1"): 9953, ("b1", "a1"): 9953}
    assert {link.arc: link.weight for link in graph.links if link.arc in fast} == {
        ("a1", "b1"): 2.5,
        ("b1", "a1"): 4,
    }


def test_flexile_nodes_are_in_numeric_order(write):
    graph = load_network(write("c.tab", "i j cap\n10 2 5\n2 10 7\n"))
    assert graph.nodes == ("2", "10")
    assert capacities(graph) == {("10", "2"): 5, ("2", "10"): 7}


def test_flexile_tunnels_are_in_the_order_of_k(write):
    tunnels = load_tunnels(write("t.tab", "s t k edges\n0 1 1 0-1 1\n0 1 0 0-2,2-1 2\n"), TRIANGLE)
    assert tunnels == {("0", "1"): (("0", "2", "1"), ("0", "1"))}


def test_flexile_scenarios_are_cut_off_and_named_apart(write):
    file = write("s.tab", "edges prob\nno 0.7\n0-1 0.15\n0-1 0.1\n1-2,2-1 0.05\n")
    assert [each.name for each in load_scenarios(file, TRIANGLE, 0.1)[1:]] == ["0>1", "0>1 (2)"]
    with pytest.raises(InputError, match=r"no scenario is as probable as the cutoff 0\.8"):
        load_scenarios(file, TRIANGLE, 0.8)


def test_a_hosts_file_orders_a_yates_matrix(write):
    dot = write(
        "n.dot",
        'graph { edge [capacity="1Gbps"]; s1 -- s2; h1 [type=host]; h2 [type=host]; h1 -- s1; h2 -- s2 }',
    )
    write("n.hosts", "h2\nh1\n")
    graph = load_network(dot)
    assert set(capacities(graph).values()) == {1000}
    (flow,) = load_demands(write("m.txt", "0 3000000 0 0\n"), graph)
    assert (flow.pair, flow.demand) == (("s2", "s1"), 3)
    write("n.hosts", "h2\nh3\n")
    with pytest.raises(InputError, match=r"n\.hosts: unknown host 'h3'"):
        load_network(dot)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("topology.txt", TEAVAR + "1 2\n", "line 2: expected source, target, .*; found 2 columns"),
        ("weights.intra", "a1 b1 1\nb1 a1\n", "line 2: expected 'node node weight', found 2"),
        ("weights.intra", "a1 b1 0\n", "line 1: a link's weight must be positive, not 0"),
        ("c.tab", "i j cap\n0 1\n", "line 2: expected the 3 columns 'i j capacity', found 2"),
    ],
)
def test_a_bad_link_is_named_by_its_line(write, name, text, cause):
    with pytest.raises(InputError, match=f"{name}: {cause}"):
        load_network(write(name, text))


@pytest.mark.parametrize(
    ("load", "text", "cause"),
    [
        (load_tunnels, "s t k edges\n", "it has no tunnel"),
        (load_tunnels, "0 1 0 0-2\n", "line 1: 0-2 is not a path from 0 to 1"),
        (load_tunnels, "0 1 0 0-2,0-1\n", "line 1: 0-2,0-1 is not a path from 0 to 1"),
        (load_tunnels, "0 1 0 01\n", "line 1: '01' is not a link; write it as a-b"),
        (load_tunnels, "h0 -> h1 :\nvia 2\n", "line 2: expected 'h1 -> h2 :' or a path"),
        (load_tunnels, "h0 -> h1 :\n[(0,2), (0,1)] @ 1\n", "line 2: the path's links do not follow"),
        (load_scenarios, "edges prob\n", "there is no scenario"),
        (load_scenarios, "0-1 often\n", "line 1: a probability must be a number from 0 to 1, not 'often'"),
        (load_scenarios, "0-1 1.5\n", "line 1: a probability must be a number from 0 to 1, not '1.5'"),
    ],
)
def test_bad_tunnels_and_scenarios_are_refused(write, load, text, cause):
    with pytest.raises(InputError, match=f"file: {cause}"):
        load(write("file", text), TRIANGLE)
