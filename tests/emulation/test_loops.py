from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import LLC, STP, Dot3, Ether

from wanlab.emulation.loops import LoopWatch

RING = [("A", "B"), ("B", "C"), ("C", "A")]
ADDRESSES = {"src": "02:00:00:00:00:01", "dst": "01:80:c2:00:00:00"}


def loops_after_one_lap(frame):
    watch = LoopWatch(RING)
    assert all(watch.lets_pass(link, bytes(frame)) for link in range(len(RING)))
    return watch.looped


def test_a_packet_that_comes_back_has_looped():
    assert loops_after_one_lap(Ether(**ADDRESSES) / IP(src="10.0.0.1", dst="10.0.1.1") / UDP()) == 1


def test_bridges_that_say_the_same_to_each_other_make_no_loop():
    assert loops_after_one_lap(Dot3(**ADDRESSES) / LLC() / STP()) == 0
