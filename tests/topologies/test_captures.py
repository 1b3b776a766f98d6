import json
from pathlib import Path

import numpy as np
import pytest
from scapy.contrib.mpls import MPLS
from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrHopByHop
from scapy.layers.l2 import ARP, Dot1Q, Ether
from scapy.layers.ppp import PPP, PPPoE
from scapy.utils import wrpcap, wrpcapng

from tests.support import network, wanlab
from wanlab.algorithms.large_flows.analysis import analyse
from wanlab.topologies import InputError, load_demands
from wanlab.topologies.readers.capture import Capture

CASES = Path(__file__).parents[1] / "cases/reading"
LINK = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
NOT_IP = LINK / ARP(hwsrc="02:00:00:00:00:01", psrc="192.0.2.1", pdst="192.0.2.2")


def frames():
    large = IP(src="192.0.2.1", dst="198.51.100.7") / UDP(sport=5, dport=6) / bytes(972)
    small = IP(src="203.0.113.9", dst="198.51.100.8") / TCP(sport=7, dport=80)
    made = [LINK / large, LINK / Dot1Q() / large, LINK / MPLS(label=20) / large, LINK / small, NOT_IP.copy()]
    for second, frame in enumerate(made):
        frame.time = 100 + second
    return made


@pytest.mark.parametrize("save", [wrpcap, wrpcapng])
def test_packets_are_read_through_tags_and_labels(tmp_path, save):
    save(str(tmp_path / "c"), frames())
    capture = Capture(tmp_path / "c")
    packets = np.concatenate(list(capture))
    assert packets["size"].tolist() == [1000, 1000, 1000, 40] and capture.skipped == 1
    assert packets["target_port"].tolist() == [6, 6, 6, 80]
    assert packets["time"].tolist() == pytest.approx([100, 101, 102, 103])


@pytest.mark.parametrize("save", [wrpcap, wrpcapng])
def test_a_truncated_capture_says_how_far_it_is_sound(tmp_path, write, save):
    save(str(tmp_path / "c"), frames())
    with pytest.raises(InputError, match=r"cut\.pcap: the capture is truncated or damaged after packet 4"):
        list(Capture(write("cut.pcap", (tmp_path / "c").read_bytes()[:-9])))


def test_a_capture_without_ip_is_refused(tmp_path):
    wrpcap(str(tmp_path / "c"), [NOT_IP])
    with pytest.raises(InputError, match="none of its 1 packets is IPv4"):
        list(Capture(tmp_path / "c"))


def test_the_command_names_the_largest_flow(tmp_path):
    wrpcap(str(tmp_path / "c"), frames())
    found = json.loads(wanlab("capture", tmp_path / "c", "--json", "--draw", tmp_path / "c.png").stdout)
    assert found["keys"]["destination"]["largest"][0] == {"flow": "to 198.51.100.7", "bytes": 3000}


def test_a_capture_serves_as_demands(tmp_path):
    wrpcap(str(tmp_path / "c"), frames())
    assert load_demands(tmp_path / "c", network("AB BC")).total == pytest.approx(3040 * 8 / 3e6)


@pytest.mark.parametrize(
    ("file", "count", "size"),
    [
        ("pcap-tso-zero-length/host.pcap", 20, 201_000),
        ("pcap-ppp/link.pcap", 10, 10_000),
        ("pcap-ipv6-dropped/mixed.pcap", 10, 10_000),
    ],
)
def test_every_packet_counts_with_its_size(file, count, size):
    (packets,) = Capture(CASES / file)
    assert (len(packets), packets["size"].sum()) == (count, size)


def test_an_interfaces_time_offset_is_added():
    (packets,) = Capture(CASES / "pcapng-tsoffset/two-interfaces.pcapng")
    assert packets["time"].tolist() == [1_700_000_000, 1_700_000_001]


def test_ipv6_is_among_the_demands():
    found = load_demands(CASES / "pcap-ipv6-dropped/mixed.pcap", network("AB BC"))
    assert found.total == pytest.approx(0.08) and "8 of its 10 IP packets are IPv6" in found.notes


def test_ipv6_flows_are_named_through_extension_headers_and_pppoe(tmp_path):
    large = (
        IPv6(src="2001:db8:1:2::9", dst="2001:db8::7")
        / IPv6ExtHdrHopByHop()
        / UDP(sport=5, dport=6)
        / bytes(4000)
    )
    wrpcap(str(tmp_path / "c"), [LINK / large, LINK / PPPoE() / PPP() / large, *frames()])
    found = analyse(Capture(tmp_path / "c"))
    assert {key: own["largest"][0] for key, own in found["keys"].items()} == {
        "destination": {"flow": "to 2001:db8::7", "bytes": 8112},
        "source-destination": {"flow": "2001:db8:1:2::9 to 2001:db8::7", "bytes": 8112},
        "source-prefix": {"flow": "2001:db8:1::/48 to 2001:db8::7", "bytes": 8112},
        "five-tuple": {"flow": "[2001:db8:1:2::9]:5 to [2001:db8::7]:6, protocol 17", "bytes": 8112},
    }
