"""Linux's ARP table is one for all namespaces. tests/kernel has the check under its usual limit."""

import pytest

from tests.support import shell

STAR = """
from mininet.net import Mininet
from mininet.topo import SingleSwitchTopo
from mininet.cli import CLI
from mininet.node import OVSBridge
net = Mininet(SingleSwitchTopo({hosts}), switch=OVSBridge, controller=None)
net.start()
CLI(net)
net.stop()
"""


def arp_entries(write, hosts, word="lladdr", **options):
    """How many the hosts hold, once each has called all others."""
    call = f"for n in $(seq {hosts}); do echo >/dev/udp/10.0.0.$n/9; done 2>/dev/null; sleep 0.05"
    commands = [f"h{n} {each}" for each in (call, "ip -4 neighbour") for n in range(1, hosts + 1)]
    said = shell(write("star.py", STAR.format(hosts=hosts)), commands=commands, **options)
    return said.count(f" {word} ")


@pytest.mark.emulation
def test_the_entries_of_many_hosts_do_not_count_against_the_limit(write):
    assert arp_entries(write, 20, "extern_learn") == 20 * 19
