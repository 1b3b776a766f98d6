"""The links' own logic, on a clock of the test's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.theory import md1k_loss
from wanlab.emulation.frames import FREE_BYTES, TIMING, ends_and_number
from wanlab.emulation.hosts.probe import template
from wanlab.emulation.links.pulse import PULSE_SECONDS, SLOWEST_HOP, Pulses
from wanlab.emulation.links.queues import LinkQueues, LinkSetting

BFD = bytes.fromhex("002320000001").ljust(66, b"\0")


def frame(size=1000, dscp=0, labels=0):
    stack = bytes(4) * (labels - 1) + bytes([0, 0, 1, 0]) if labels else b""
    header = b"\2" + bytes(11) + (b"\x88\x47" if labels else b"\x08\0") + stack + bytes([0x45, dscp << 2])
    return header.ljust(FREE_BYTES + size, b"\0")


def segment(source):
    tcp = frame()
    return tcp[:23] + b"\6" + tcp[24:26] + source.to_bytes(4) + tcp[30:]


class Bench:
    def __init__(self, marks=(), **setting):
        self.arrived = []
        self.links = LinkQueues([self.arrived.append], [range(100, 200)])
        self.links.serve_in_order(marks, seed=1)
        self.links.change([LinkSetting(**setting)], 0)

    def send(self, data, at):
        self.links.advance(at)
        self.links.offer(0, data, at)

    def count(self, at):
        return self.links.counts(at)[0]


def test_the_formula_agrees_with_erlangs_and_with_the_fluid_limit():
    assert (md1k_loss(0.8, 1), md1k_loss(1.25, 150)) == pytest.approx((0.8 / 1.8, 0.2), abs=1e-6)


@pytest.mark.parametrize("places", [1, 3, 10])
@pytest.mark.parametrize("load", [0.8, 1.1])
def test_poisson_arrivals_lose_what_md1k_says(load, places):
    bench, data = Bench(rate=1000, room=(places - 1) * 1000), frame()
    for at in np.random.default_rng(0).exponential(1 / load, 40_000).cumsum().tolist():
        bench.send(data, at)
    assert bench.count(1e9).dropped / 40_000 == pytest.approx(md1k_loss(load, places), abs=0.007)


@given(
    st.lists(
        st.tuples(st.floats(0, 2), st.integers(0, 1400), st.sampled_from([None, 100, 5000])), max_size=30
    )
)
def test_a_link_never_carries_more_than_its_rate_and_loses_track_of_nothing(steps):
    bench, now, rate, carried = Bench(rate=1000, room=3000, delay=0.5), 0, 1000, 0
    for pause, size, new_rate in steps:
        now += pause
        assert -1e-6 <= bench.count(now).carried - carried <= rate * pause + 1e-6
        carried, rate = bench.count(now).carried, new_rate or rate
        bench.links.change([LinkSetting(rate=rate, room=3000, delay=0.5)], now)
        bench.send(frame(size), now)
    assert bench.count(now + 1e6).dropped + len(bench.arrived) == len(steps)


def test_a_frame_takes_its_delay_and_dies_with_the_link():
    bench = Bench(rate=1000, delay=5)
    for at in (0, 2, 2):
        bench.send(frame(), at)
    assert bench.count(4.99).dropped == len(bench.arrived) == 0
    bench.links.change([LinkSetting(rate=1000, delay=5, is_dead=True)], 5)
    bench.send(BFD, 5)
    bench.links.change([LinkSetting(rate=1000, delay=5)], 5.1)
    assert (bench.count(99).dropped, len(bench.arrived)) == (2, 1)


@pytest.mark.parametrize("labels", [0, 1, 2])
def test_a_high_class_overtakes_and_has_room_of_its_own(labels):
    bench, high, low = Bench([8, 0], rate=1000, room=2500), frame(dscp=8, labels=labels), frame(labels=labels)
    for data in (low, low, low, low, high):
        bench.send(data, 0)
    assert bench.count(99).overflowed == 1 and bench.arrived == [low, high, low, low]


@pytest.mark.parametrize("rate", [0, 1])
def test_the_switches_own_frames_pass_a_full_or_absent_link(rate):
    bench = Bench(rate=rate, room=0)
    for data in (frame(), frame(), BFD):
        bench.send(data, 0)
    assert bench.arrived[-1] == BFD


def test_a_quota_paces_an_overload_but_holds_up_no_burst_that_it_has_saved_for():
    bench = Bench(rate=1000, quota=100_000)
    for at in (0, *[5] * 7):
        bench.send(frame(), at)
    assert len(bench.arrived) == 6
    bench.count(7)
    assert len(bench.arrived) == 8


def test_the_emulators_own_lag_is_taken_off_the_delay_and_no_frame_overtakes():
    bench = Bench(delay=10)
    for at, lag, size in ((0, 1, 1), (1, 8, 2)):
        bench.links.lag = lag
        bench.send(frame(size), at)
    bench.count(8.9)
    assert not bench.arrived
    bench.count(9)
    assert bench.arrived == [frame(1), frame(2)]


def test_tcps_first_link_also_makes_up_for_the_last_switch():
    bench = Bench(delay=10)
    bench.links.lag, bench.links.last_lag = 2, 1
    for data in (segment(source=150), segment(source=250)):
        bench.send(data, 0)
    bench.count(7.5)
    assert bench.arrived == [segment(source=150)]


def test_a_sliver_of_delay_does_not_decide_whose_segments_find_a_full_queue():
    """Two senders each fill a link. One's segments come just before there is room, and the other's just after."""
    bench, early, late = Bench(rate=1000, room=5000), segment(source=1), segment(source=2)
    for _ in range(6):
        bench.send(frame(), 0)
    for second in range(1, 2000):
        bench.send(early, second - 0.01)
        bench.send(late, second + 0.01)
    assert bench.arrived.count(early) > 0.4 * len(bench.arrived)


def test_random_loss_and_quotas():
    lossy, limited = Bench(loss=0.1), Bench(quota=50_000)
    for at in range(5000):
        lossy.send(frame(), at)
        limited.send(frame(), at)
    assert (len(lossy.arrived), len(limited.arrived)) == (pytest.approx(4500, abs=80), 50)


@pytest.mark.parametrize(
    ("pause", "queue", "hop", "words"),
    [
        (0.03, None, 0, ""),
        (0.03, 0.1, 0, ""),
        (0.03, 0.006, 0, "paused for 24 ms more than a full queue of 6 ms"),
        (0.3, None, 0, "stood still for 0.30 s"),
        (0, None, 0.005, "added 5.0 ms of delay"),
    ],
)
def test_pauses_disturb_a_window_if_its_queues_cannot_take_them(pause, queue, hop, words):
    left_at = np.arange(500) * PULSE_SECONDS + pause * (np.arange(500) > 99)
    found = "; ".join(Pulses(left_at, left_at + hop).disturbances(np.zeros(0), queue, SLOWEST_HOP, 1.0))
    assert words in found and bool(found) == bool(words)


def datagram(number, due=0.0, size=1000):
    first = template("02:00:00:00:00:01", "02:00:00:00:00:02", "10.0.0.0", "10.0.16.0", 0)
    return (first[:46] + number.to_bytes(4) + TIMING.pack(due, 0)).ljust(FREE_BYTES + size, b"\0")


def test_the_seed_says_which_datagrams_are_lost_whatever_their_order():
    def lost(numbers, seed):
        bench = Bench(loss=0.1)
        bench.links.serve_in_order((), seed)
        for number in numbers:
            bench.send(datagram(number), 0)
        return set(bench.links.random_loss.datagrams)

    usual = lost(range(2000), 1)
    assert usual == lost(reversed(range(2000)), 1) != lost(range(2000), 2) and 160 < len(usual) < 240


def test_datagrams_that_come_in_bunches_meet_the_queue_as_they_were_due():
    due = np.sort(np.random.default_rng(0).random(1500))

    def passed(lead, comes_at):
        bench = Bench(rate=1e6, room=3000)
        bench.links.lead = lead
        for number in np.lexsort((np.arange(len(due)) % 2, comes_at)).tolist():  # one sender's come first
            bench.send(datagram(number, due[number]), comes_at[number])
        bench.count(2)
        return {ends_and_number(each)[1] for each in bench.arrived}

    in_rounds = np.ceil(due * 500) / 500
    assert passed(0.003, in_rounds) == passed(0, due) != passed(0, in_rounds)
