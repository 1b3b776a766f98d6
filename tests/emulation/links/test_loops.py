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


def test_a_frame_that_a_host_sends_again_has_not_gone_round():
    """Though a copy of each comes back to a port that is blocked."""
    watch, frame = LoopWatch(RING), b"\xff" * 6 + bytes(54)
    for _ in range(200):
        watch.note_sent(frame)
        assert all(watch.lets_pass(link, frame) for link in range(len(RING)))
    assert not all(watch.lets_pass(0, frame) for _ in range(41)) and watch.flooded_link == 0
    assert watch.give_back() == (0, frame) and watch.lets_pass(0, frame)


def test_a_packet_that_a_router_sends_back_the_way_it_came_is_in_no_loop():
    watch = LoopWatch([("h", "A"), ("A", "B"), ("B", "r"), ("r", "B"), ("B", "A")], {"h", "r"})
    frame = template("02:00:00:00:00:01", "02:00:00:00:00:00", "10.0.0.1", "10.0.16.1", 0)
    assert all(watch.lets_pass(link, frame) for link in range(5)) and watch.looped == 0
