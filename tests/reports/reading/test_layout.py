"""What a reviewer would send back."""

from itertools import combinations

import numpy as np

from wanlab.reports.reading.layout import lay_out, node_table
from wanlab.topologies import Network, load_network
from wanlab.topologies.generators import mesh

ALONG = np.linspace(0, 1, 200)


def layout_of(network):
    return lay_out(node_table(network), network.pairs)


def test_cities_are_where_they_belong():
    places = layout_of(load_network("zoo/Ibm", capacity=1)).places
    west_to_east = ["Vancouver", "Phoenix", "Dallas", "Chicago", "Detroit", "Toronto", "Montreal"]
    assert sorted(west_to_east, key=lambda city: places[city][0]) == west_to_east
    assert places["Montreal"][1] > places["Toronto"][1] > places["New York"][1]


def test_wrap_around_links_pass_no_node():
    layout = layout_of(mesh(6, 8, 1))
    for pair in layout.pairs:
        others = np.array([place for node, place in layout.places.items() if node not in pair])
        assert np.linalg.norm(layout.curve(pair, ALONG)[:, None] - others, axis=2).min() > 0.01


def test_a_failures_cross_is_on_no_other_link():
    layout = layout_of(Network.two_way((*pair, 1) for pair in combinations("ABCD", 2)))
    for pair in layout.pairs:
        others = np.concatenate([layout.curve(other, ALONG) for other in layout.pairs if other != pair])
        assert np.linalg.norm(others - layout.mark(pair), axis=1).min() > 0.02
