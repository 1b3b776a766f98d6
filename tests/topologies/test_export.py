import tempfile
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wanlab.topologies import Link, LinkTraits, Network, export_network, load_demands, load_network

CASE = Path(__file__).parents[1] / "cases/reading/export-reorders-matrix"
NAMES = st.one_of(
    st.lists(st.integers(0, 30).map(str), min_size=2, max_size=6, unique=True),
    st.lists(
        st.sampled_from(["A", "10", "9", "New York", "=1+1", "a,b", 'q"', "北京", "#1"]),
        min_size=2,
        unique=True,
    ),
)
TRAITS = st.sampled_from([LinkTraits(), LinkTraits(0.0125), LinkTraits(queue_packets=5, loss=0.01)])


@st.composite
def odd_networks(draw):
    names, links = draw(NAMES), {}
    for place, name in enumerate(names[1:], start=1):
        link = Link(
            *draw(st.permutations([name, draw(st.sampled_from(names[:place]))])), draw(st.floats(0, 1e6))
        )
        back = draw(
            st.sampled_from([[link.reversed()], [], [link.reversed()._replace(capacity=3.0, weight=2.5)]])
        )
        links |= {each.arc: each for each in (link, *back)}
    order = draw(st.one_of(st.just([]), st.permutations(names), st.lists(st.sampled_from(names), min_size=1)))
    graph = Network(tuple(draw(st.permutations(names))), tuple(links.values()), matrix_nodes=tuple(order))
    traits = {arc: own for arc in links if (own := draw(TRAITS)) != LinkTraits()}
    return replace(graph, traits=traits, matrix_unit=draw(st.sampled_from([1.0, 1e-6])))


@pytest.mark.parametrize("name", ["n.csv", "n.graphml"])
@given(odd_networks())
def test_nothing_is_lost_by_export_and_reading(name, graph):
    with tempfile.TemporaryDirectory() as folder:
        assert export_network(graph, Path(folder, name)) == []
        again = load_network(Path(folder, name))
    assert (set(again.links), again.traits) == (set(graph.links), graph.traits)
    assert (again.matrix_order, again.matrix_unit) == (graph.matrix_order, graph.matrix_unit)


def test_a_matrix_means_the_same_after_export(tmp_path):
    export_network(load_network(CASE / "net.json"), tmp_path / "n.csv")
    assert load_demands(CASE / "day.hist", load_network(tmp_path / "n.csv")).flows[0].pair == ("0", "2")
