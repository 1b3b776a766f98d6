from scapy.layers.l2 import LLC, STP, Dot3

from wanlab.emulation.hosts.probe import template
from wanlab.emulation.links.loops import LoopWatch

RING = [("A", "B"), ("B", "C"), ("C", "A")]


def test_a_packet_that_comes_round_is_counted_once_and_taken_off():
    watch = LoopWatch(RING)
    frame = template("02:00:00:00:00:01", "02:00:00:00:00:00", "10.0.0.1", "10.0.16.1", 0)
    assert watch.lets_pass(0, frame) and watch.lets_pass(1, frame) and watch.looped == 0
    laps = [watch.lets_pass(2, frame[:22] + bytes([ttl]) + frame[23:]) for ttl in range(50)]
    assert watch.looped == 1 and laps[0] and not laps[-1] and watch.flooded_link is None


def test_bridges_that_say_the_same_to_each_other_make_no_loop():
    watch = LoopWatch(RING)
    frame = bytes(Dot3(src="02:00:00:00:00:01", dst="01:80:c2:00:00:00") / LLC() / STP())
    assert all(watch.lets_pass(link, frame) for link in range(len(RING))) and watch.looped == 0
