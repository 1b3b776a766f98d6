from dataclasses import replace

import numpy as np
import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether

from wanlab.emulation.frames import FREE_BYTES, LABEL_BYTES, MAX_METERED_BYTES
from wanlab.emulation.hosts.fates import Fates
from wanlab.emulation.hosts.packing import packed_within
from wanlab.emulation.hosts.probe import stamped_headers, template
from wanlab.emulation.hosts.schedule import make_schedule
from wanlab.emulation.hosts.tcp import writes_counted_at
from wanlab.emulation.links.quota import without_grace
from wanlab.emulation.measuring.slow_motion import next_seconds
from wanlab.emulation.measuring.window import MAX_LAG
from wanlab.emulation.offer import Offer
from wanlab.emulation.traffic import Udp
from wanlab.topologies import Flow


def offer(*rates, labels=1.0, is_split=False):
    same = np.ones(len(rates))
    return Offer((), np.array(rates), 3 * same, labels * same, same * is_split > 0)


def schedule_for(own, seconds, min_packets, budget, is_steady=False):
    return make_schedule(own, packed_within(own, seconds, min_packets, budget), is_steady)


def test_flows_keep_their_proportions_within_the_budget():
    schedule = schedule_for(offer(1, 0.01, 0.0001, 0), 2, 100, 40_000)
    volume = np.bincount(schedule.flow_of, schedule.metered_bytes, 4)
    assert volume / schedule.bytes_per_unit == pytest.approx([1, 0.01, 0.0001, 0], rel=0.002)
    assert np.bincount(schedule.flow_of).min() == 100
    assert 4 * len(schedule.times) <= 2 * 40_000
    assert schedule.frame_bytes.max() + LABEL_BYTES <= 1514


def test_the_window_grows_when_the_minimum_does_not_fit():
    assert schedule_for(offer(*[1.0] * 500), 2, 100, 10_000).seconds > 20


@pytest.mark.parametrize("labels", [0, 1, 1.5, 2])
def test_links_meter_the_same_bytes_whatever_the_labels(labels):
    schedule = schedule_for(offer(1.0, labels=labels), 1, 100, 4000)
    on_link = schedule.frame_bytes + labels * LABEL_BYTES
    assert (on_link - FREE_BYTES).sum() == pytest.approx(schedule.metered_bytes.sum(), abs=1)


def test_stamped_frames_are_what_scapy_would_build():
    sizes = np.arange(60, 1469, 64)
    first = template("02:00:00:00:00:01", "02:00:00:00:00:00", "10.0.0.0", "10.0.16.0", 8)
    for row, size in zip(
        stamped_headers([first], sizes * 0, sizes, sizes + 2000, np.stack([sizes, sizes * 2], axis=1), 7),
        sizes,
        strict=True,
    ):
        frame = row.tobytes().ljust(size, b"\0")
        decoded = Ether(frame)
        assert (decoded[UDP].sport, decoded[IP].tos) == (size + 2000, 32)
        assert decoded[IP].src == f"10.0.{size // 256}.{size % 256}"
        del decoded[IP].len, decoded[IP].chksum, decoded[UDP].len
        assert bytes(decoded) == frame


def disturbances(**changes):
    """Of a clean window, with these of its fates changed."""
    schedule = schedule_for(offer(1.0), 2, 100, 8000)
    due = 2 * schedule.times
    fates = replace(
        Fates(schedule, 2, due > 0, 0 * due, due + 0.002, due < 0, np.zeros(1), np.zeros(1)), **changes
    )
    return [*fates.faults(), *fates.lapses(MAX_LAG * fates.seconds)]


def test_a_spent_quota_is_read_without_its_grace():
    assert list(without_grace(np.array([100.4, 100, 60]), np.full(3, 100))) == pytest.approx([100, 100, 60])


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"own_drops": 1}, "dropped 1 packets itself"),
        ({"stale_packets": 2}, "earlier window"),
        ({"lag": np.array([0.5])}, "behind"),
        ({"clock_jump": 1}, "clock"),
    ],
)
def test_the_emulators_own_faults_are_noticed(fault, words):
    assert not disturbances()
    (found,) = disturbances(**fault)
    assert words in found


def test_links_that_are_always_slow_get_the_window_that_they_need():
    needed = 10
    assert next_seconds(2, [needed]) == next_seconds(2, [needed, 0]) == 4
    assert next_seconds(4, [needed, needed]) > needed > 8


@pytest.mark.parametrize(("slowness", "share"), [(1.0, 1.0), (1.03, 1 / 1.03), (2, 0.5), (np.inf, 0)])
def test_tcp_is_judged_by_its_goodput_however_small_its_backlog(slowness, share):
    due = np.arange(1, 6000) / 1000
    arrived_at = due * slowness + 0.04 + 0.03 * (slowness == 1) * np.sin(due) ** 2
    counted_at = writes_counted_at(np.zeros(len(due), dtype=int), due, arrived_at, (2, 5), 0.1)
    assert ((counted_at >= 2) & (counted_at < 5)).sum() / 3000 == pytest.approx(share, abs=0.0005)


def connected(arrivals, rate=1.0):
    own = replace(offer(rate), flows=(Flow("A", "B", rate),), traffic={"default": Udp(arrivals, 3, burst=5)})
    return schedule_for(own, 5, 100, 8000, is_steady=True)


@pytest.mark.parametrize(("arrivals", "variation"), [("even", 0), ("poisson", 1), ("bursts", 3)])
def test_arrivals_have_the_gaps_of_their_kind_on_few_five_tuples(arrivals, variation):
    schedule = connected(arrivals)
    gaps = np.diff(schedule.times)
    assert gaps.std() / gaps.mean() == pytest.approx(variation, abs=0.15)
    assert len(set(schedule.source_ports)) == 3 and schedule.metered_bytes.min() >= MAX_METERED_BYTES - 2
