from dataclasses import replace

import numpy as np
import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether

from wanlab.emulation import packets
from wanlab.emulation.fates import Fates
from wanlab.emulation.goodput import delivered_writes
from wanlab.emulation.schedule import plan_schedule
from wanlab.emulation.traffic import Offer, Traffic
from wanlab.emulation.window import WindowRecord, next_seconds
from wanlab.topologies import Flow


def offer(*rates, labels=1.0, is_split=False):
    same = np.ones(len(rates))
    return Offer((), np.array(rates), 3 * same, labels * same, same * is_split > 0)


def test_flows_keep_their_proportions_within_the_budget():
    schedule = plan_schedule(offer(1, 0.01, 0.0001, 0), 2, 100, 40_000)
    volume = np.bincount(schedule.flow_of, schedule.metered_bytes, 4)
    assert volume / schedule.bytes_per_unit == pytest.approx([1, 0.01, 0.0001, 0], rel=0.002)
    assert np.bincount(schedule.flow_of).min() == 100
    assert 4 * len(schedule.times) <= 2 * 40_000
    assert schedule.frame_bytes.max() + packets.LABEL_BYTES <= 1514


def test_the_window_grows_when_the_minimum_does_not_fit():
    assert plan_schedule(offer(*[1.0] * 500), 2, 100, 10_000).seconds > 20


@pytest.mark.parametrize("labels", [0, 1, 1.5, 2])
def test_links_meter_the_same_bytes_whatever_the_labels(labels):
    schedule = plan_schedule(offer(1.0, labels=labels), 1, 100, 4000)
    on_link = schedule.frame_bytes + labels * packets.LABEL_BYTES
    assert (on_link - packets.FREE_BYTES).sum() == pytest.approx(schedule.metered_bytes.sum(), abs=1)


def test_stamped_frames_are_what_scapy_would_build():
    sizes = np.arange(60, 1469, 64)
    template = packets.template("02:00:00:00:00:01", "02:00:00:00:00:00", "10.0.0.0", "10.0.16.0", 8)
    for row, size in zip(
        packets.stamped_headers(
            [template], sizes * 0, sizes, sizes + 2000, np.stack([sizes, sizes * 2], axis=1), 7
        ),
        sizes,
        strict=True,
    ):
        frame = row.tobytes().ljust(size, b"\0")
        decoded = Ether(frame)
        assert (decoded[UDP].sport, decoded[IP].tos) == (size + 2000, 32)
        assert decoded[IP].src == f"10.0.{size // 256}.{size % 256}"
        del decoded[IP].len, decoded[IP].chksum, decoded[UDP].len
        assert bytes(decoded) == frame


def clean_window():
    schedule = plan_schedule(offer(1.0), 2, 100, 8000)
    quota = np.array([schedule.bytes_per_unit])
    left_at, nothing = 2 * schedule.times, np.zeros(1)
    fates = Fates(left_at > 0, 0 * left_at, left_at, left_at + 0.002, nothing, nothing)
    return WindowRecord(schedule, 2, fates, quota, quota, nothing, nothing, 0.002, 2.01, 0)


def changed(window, **fields):
    fates = replace(window.fates, **{key: fields.pop(key) for key in vars(window.fates) if key in fields})
    return replace(window, fates=fates, **fields)


def test_backlog_on_a_link_is_loss_and_no_disturbance():
    clean = clean_window()
    stretched = np.where(clean.fates.arrived_at * 1.25 < 2.01, clean.fates.arrived_at * 1.25, np.inf)
    found = changed(
        clean, arrived_at=stretched, quota=clean.quota / 1.25, carried=clean.quota / 1.25 * 1.005
    ).measurement(1)
    assert found.disturbances == ()
    assert found.received[0] / found.sent[0] == pytest.approx(0.8, abs=0.005)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"own_drops": 1}, "dropped 1 packets itself"),
        ({"stale_packets": 2}, "earlier window"),
        ({"lag": np.array([0.5])}, "behind"),
        ({"clock_jump": 1}, "clock"),
        ({"send_buffer_use": 0.99}, "send buffer"),
        ({"arrived_at": clean_window().fates.arrived_at + 0.05}, "still inside the emulator"),
    ],
)
def test_the_emulators_own_faults_are_noticed(fault, words):
    assert not list(clean_window().disturbances())
    (found,) = changed(clean_window(), **fault).disturbances()
    assert words in found


def test_links_that_are_always_slow_to_open_get_the_window_that_they_need():
    slow = replace(clean_window(), carried=clean_window().quota * 1.004, head_start=0.06)
    assert list(slow.disturbances()) == ["opening or closing the links took too long"]
    needed = slow.shortest_seconds()
    assert next_seconds(2, [needed]) == next_seconds(2, [needed, 0]) == 4
    assert next_seconds(4, [needed, needed]) > needed > 8


@pytest.mark.parametrize(("slowness", "share"), [(1.0, 1.0), (1.03, 1 / 1.03), (2, 0.5), (np.inf, 0)])
def test_tcp_is_judged_by_its_goodput_however_small_its_backlog(slowness, share):
    due = np.arange(1, 6000) / 1000
    arrived_at = due * slowness + 0.04 + 0.03 * (slowness == 1) * np.sin(due) ** 2
    found = delivered_writes(np.zeros(len(due), dtype=int), due, arrived_at, (2, 5), 0.1)
    assert found.sum() / 3000 == pytest.approx(share, abs=0.0005)


def connected(arrivals, rate=1.0):
    own = replace(
        offer(rate), flows=(Flow("A", "B", rate),), traffic={"default": Traffic("udp", arrivals, 3, burst=5)}
    )
    return plan_schedule(own, 5, 100, 8000, is_steady=True)


@pytest.mark.parametrize(("arrivals", "variation"), [("even", 0), ("poisson", 1), ("bursts", 3)])
def test_arrivals_have_the_gaps_of_their_kind_on_few_five_tuples(arrivals, variation):
    schedule = connected(arrivals)
    gaps = np.diff(schedule.times)
    assert gaps.std() / gaps.mean() == pytest.approx(variation, abs=0.15)
    assert (
        len(set(schedule.source_ports)) == 3 and schedule.metered_bytes.min() >= packets.MAX_METERED_BYTES - 2
    )
