import dataclasses

import pytest

from tests.support import network
from wanlab.common.units import parse_rate
from wanlab.topologies import InputError, Link, Network, load_network
from wanlab.topologies.addresses import Addressing


def test_zoo_ibm_without_its_leaf_is_the_papers_network():
    ibm = load_network("zoo/Ibm", capacity=10).without_leaves()
    assert (len(ibm.nodes), len(ibm.pairs), set(ibm.capacities)) == (17, 23, {10})
    assert "Vancouver" in ibm.notes[-1]


def test_a_misspelt_builtin_gets_the_nearest_name():
    with pytest.raises(InputError, match="did you mean 'zoo/Abilene'"):
        load_network("zoo/Abilen")


def test_parallel_links_are_summed_and_loops_dropped(write):
    read = load_network(
        write("net.csv", "source,target,capacity\nA,B,10\nB,A,1G\nB,B,3\nB,C,\n"), default_capacity=7
    )
    assert [link[:3] for link in read.links] == [
        ("A", "B", 1010),
        ("B", "A", 1010),
        ("B", "C", 7),
        ("C", "B", 7),
    ]
    assert len(read.notes) == 3


def test_leaves_are_pruned_until_none_is_left():
    assert network("AB BC CA CD DE").without_leaves().nodes == ("A", "B", "C")
    with pytest.raises(InputError, match="tree"):
        network("AB BC").without_leaves()


def test_largest_component():
    assert network("XY AB BC").largest_component().nodes == ("A", "B", "C")


def test_a_network_cannot_be_changed():
    graph = network("AB")
    with pytest.raises(dataclasses.FrozenInstanceError):
        graph.links = ()
    with pytest.raises(ValueError, match="read-only"):
        graph.capacities[0] = 5


@pytest.mark.parametrize(
    "link", [Link("A", "Z", 1), Link("A", "A", 1), Link("A", "B", -1), Link("A", "B", 1, 0)]
)
def test_impossible_links_are_refused(link):
    with pytest.raises(InputError):
        Network(("A", "B"), (link,))


@pytest.mark.parametrize(("text", "rate"), [("10G", 1e4), ("10 Gbps", 1e4), ("1e3", 1e3), ("500kbit/s", 0.5)])
def test_rates(text, rate):
    assert parse_rate(text) == rate


@pytest.mark.parametrize("text", ["-1", "nan", "inf", "fast", "10 GB/s", "1.2.3G"])
def test_what_is_not_a_rate(text):
    with pytest.raises(InputError):
        parse_rate(text)


def test_addresses_and_ports_do_not_overlap():
    plan = Addressing(network("AB BC CA"), ("high", "low"))
    assert not plan.sites["A"].overlaps(plan.sites["B"])
    assert sorted(plan.ports["A", other] for other in "BC") == [2, 3]
    assert (plan.dscp("high"), plan.dscp("low")) == (8, 0)
