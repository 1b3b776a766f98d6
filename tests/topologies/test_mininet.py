import json
from pathlib import Path

import pytest

from tests.support import capacities, wanlab
from wanlab.topologies import InputError, LinkTraits, load_network
from wanlab.topologies.readers import mininet

CASES = Path(__file__).parents[1] / "cases/reading"
STARTS_A_NETWORK = """import os, subprocess
from functools import partial
from mininet.cli import CLI
from mininet.link import TCLink
from mininet.net import Mininet
from mininet.node import RemoteController

print("building")
os.system("touch {mark}")
subprocess.call(["touch", "{mark}"])
net = Mininet(link=partial(TCLink, bw=7), controller=None)
net.addController(RemoteController("c0", ip="127.0.0.1"))
one, other, host = net.addSwitch("s1"), net.addSwitch("s2"), net.addHost("h1")
host.cmd("touch {mark}")
net.addLink(one, other, jitter="1ms")
net.addLink(host, "s1")
net.start()
open("{mark}", "w")
CLI(net)
"""


@pytest.mark.parametrize(
    ("file", "there", "back", "nodes"),
    [
        ("miniedit/lab.mn", 25, 25, 2),
        ("miniedit/exported.py", 25, 25, 2),
        ("topo-argparse/lab.py", 12, 12, 2),
        ("topo-params-bw/lab.py", 8, 30, 2),
        ("topo-with-arguments/lab.py:ring,4", 15, 15, 4),
        ("topo-with-arguments/lab.py:ring,size=5", 15, 15, 5),
    ],
)
def test_scripts_and_saves(file, there, back, nodes):
    graph = load_network(CASES / file)
    assert (capacities(graph)["s1", "s2"], capacities(graph)["s2", "s1"], len(graph.nodes)) == (
        there,
        back,
        nodes,
    )


def test_a_link_keeps_its_delay_queue_and_loss():
    graph = load_network(CASES / "topo-loss-delay-ignored/lab.py")
    assert graph.link_traits == (LinkTraits(delay=0.035, queue_packets=40, loss=0.25),) * 2


def test_a_router_in_the_middle_of_a_path_is_kept():
    graph = load_network(CASES / "topo-routers-dropped/lab.py")
    assert (len(graph.pairs), capacities(graph)["r1", "s3"]) == (4, 50)


def test_a_missing_argument_says_how_to_give_one():
    with pytest.raises(InputError, match=r"size.*give arguments as in lab\.py:ring,4"):
        load_network(CASES / "topo-with-arguments/lab.py")


def test_a_script_is_read_without_starting_anything(write, tmp_path):
    script = write("net.py", STARTS_A_NETWORK.format(mark=tmp_path / "mark"))
    found = json.loads(wanlab("inspect", script, "--json").stdout)
    assert (found["nodes"], found["max_capacity"]) == (2, 7) and not (tmp_path / "mark").exists()
    assert {"link attribute not used: jitter", "2 system commands of the script not run"} <= {
        *found["assumptions"]
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "import sys\nsys.exit(sys.argv[1:] or 'give a size')\n",
            "it is run without arguments, and exits with 'give a size'",
        ),
        ("x = 1\n", "it defines no Mininet topology"),
        ("import os\nos._exit(0)\n", "it ended before it had built a topology"),
        ("import time\ntime.sleep(60)\n", "it had not built its topology after 3 s"),
    ],
)
def test_a_script_that_gives_no_topology(write, monkeypatch, text, cause):
    monkeypatch.setattr(mininet, "SCRIPT_SECONDS", 3 if "sleep" in text else 60)
    with pytest.raises(InputError, match=f"lab.py: .*{cause}"):
        load_network(write("lab.py", text))


@pytest.mark.parametrize(
    ("file", "rates"),
    [
        ("interface-bandwidth/net.py", {"s1-s2": 10, "s2-s3": 3}),
        ("mininet-script-misread/main_arguments.py", {f"s{n}-s{n + 1}": 10 for n in range(1, 6)}),
        ("mininet-script-misread/unknown_method.py", {"s1-s2": 5, "s2-s3": 5}),
        ("script-imports-ryu/net.py", {"s1-s2": 10}),
    ],
)
def test_a_script_is_read_as_mininet_would_build_it(file, rates):
    graph = load_network(CASES.with_name("mininet") / file)
    assert {"-".join(pair): capacities(graph)[pair] for pair in graph.pairs} == rates


def test_a_scripts_own_error_is_not_hidden(write):
    with pytest.raises(InputError, match=r"net.py: line 11: NameError: .*'xrange'.* This is Python 2"):
        load_network(CASES.with_name("mininet") / "script-error-hidden/net.py")
    write("helper.py", "def wire(net):\n    net.addLink('s1', 's2')\n")
    text = "import helper\nfrom mininet.net import Mininet\nnet = Mininet()\n"
    text += "try:\n    helper.wire(net)\nfinally:\n    net.stop()\n"
    with pytest.raises(InputError, match=r"lab.py: line 5: helper.py: line 2: KeyError: 's1'"):
        load_network(write("lab.py", text))
