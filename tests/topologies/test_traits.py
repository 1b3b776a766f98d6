import pytest

from wanlab.experiments import load_experiment
from wanlab.topologies import InputError, LinkTraits, export_network, load_network

STATED = LinkTraits(0.0025, queue_packets=10, loss=0.01)
FILES = {
    "plain.csv": "source,target,capacity,delay,queue,loss\nA,B,10,2.5,10,1%\n",
    "units.csv": "From,To,Gbps,Latency (us),Queue (packets),Loss (%)\nA,B,10,2500,10,1\n",
    "cells.csv": "source,target,capacity,latency_ms,queue,loss\nA,B,10,0.0025 s,10 packets,0.01\n",
    "commas.csv": "source;target;capacity;delay [ms];queue;loss %\nA;B;10;2,5;10;1,0\n",
    "a.graphml": '<graphml><graph><node id="A"/><node id="B"/><edge source="A" target="B"><data key="delay">2.5</data>'
    '<data key="queue">10</data><data key="loss">1%</data></edge></graph></graphml>',
    "topo.py": "from mininet.topo import Topo\nclass T(Topo):\n    def build(self):\n"
    "        self.addLink(self.addSwitch('A'), self.addSwitch('B'), delay='2.5ms', loss=1, max_queue_size=10)\n",
}


def network_of(topology):
    keys = {"topology": topology, "demands": "uniform", "schemes": ["ecmp"]}
    return load_experiment(keys).problem.network


@pytest.mark.parametrize("name", FILES)
def test_files_give_delay_queue_and_loss_and_export_keeps_them(write, tmp_path, name):
    network = load_network(write(name, FILES[name]))
    assert network.link_traits == (STATED, STATED)
    for copy in (tmp_path / "copy.csv", tmp_path / "copy.graphml"):
        export_network(network, copy)
        assert load_network(copy).traits == network.traits


@pytest.mark.parametrize(("place", "delay", "seconds"), [("1 1", 913, 913e-6), ("0 0", 29, 0.029)])
def test_repetitas_delays(write, place, delay, seconds):
    text = f"NODES 2\nlabel x y\nA 0 0\nB {place}\nEDGES 1\nlabel src dest weight bw delay\ne 0 1 1 1000 {delay}\n"
    network = load_network(write("n.graph", text))
    assert network.delays[0] == pytest.approx(seconds) and "delays are read as" in network.notes[0]


def test_keys_set_every_link_and_a_listed_link_keeps_its_own_delay():
    network = network_of(
        {"links": [["A", "B", 1, "20 ms"], ["B", "C", 1]], "delay": 3, "queue": "50 ms", "loss": "1%"}
    )
    assert network.link_traits[::2] == tuple(LinkTraits(each, None, 0.05, 0.01) for each in (0.02, 0.003))


def test_geographic_delay_is_the_great_circle_at_200_km_a_millisecond():
    network = network_of({"file": "zoo/Abilene", "delay": "geographic"})
    assert network.traits["New York", "Chicago"].delay == pytest.approx(1145 / 200_000, rel=0.01)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"delay": "fast"}, "topology.delay: 'fast' is not a time"),
        ({"loss": 1}, "topology.loss: '1' is not a share"),
        ({"queue": "0 packets"}, "topology.queue: '0 packets' is not a queue"),
        ({"delay": "geographic"}, "needs a file or a built-in network"),
        ({"links": [["A", "B", 1, -2]]}, r"links\[0\]\[3\]: '-2' is not a time"),
    ],
)
def test_bad_keys(keys, words):
    with pytest.raises(InputError, match=words):
        network_of({"links": [["A", "B", 1]]} | keys)


def test_a_bad_cell_is_named_by_its_line(write):
    with pytest.raises(InputError, match=r"n\.csv: line 3: 'slow' is not a time"):
        load_network(write("n.csv", "source,target,capacity,delay\nA,B,1,2\nB,C,1,slow\n"))
