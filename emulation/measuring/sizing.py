"""How large a window with queues is: its scale, and how long it lasts. Cheap to work out, so it serves forecasts too.

A queue hides overload until it is full, and TCP takes time to find its rate. So traffic starts before the
measured time, and goes on after it until the last measured packet has had time to arrive.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wanlab.common.arrays import Floats, ratio
from wanlab.emulation.frames import MAX_METERED_BYTES
from wanlab.emulation.hosts.schedule import make_schedule
from wanlab.emulation.hosts.tcp_formulas import MAY_BE_HELD_BACK, headroom, sawtooth_seconds
from wanlab.emulation.links.interface import Limit
from wanlab.emulation.links.scale import USUAL_QUEUE_SECONDS
from wanlab.emulation.measuring import scaling
from wanlab.emulation.measuring.scaling import Scaled
from wanlab.emulation.measuring.timetable import LONGEST_QUEUE_SECONDS, Timetable
from wanlab.emulation.offer import MAX_STRETCH, Offer, Pace
from wanlab.emulation.traffic import MAX_RELIABLE_CONNECTIONS, SAMPLED_CONNECTIONS
from wanlab.topologies.network import Network

_REASONABLE_WORK = 3_600_000
"""Packets through all switches in one window, at `stretch: 1`. That takes an ordinary machine up to two minutes."""
_MOST_PACKETS = 5_000_000
"""Each takes a few hundred bytes of memory."""
_LONGEST_SPAN = 300.0
UNSEEN_OVERLOAD = 0.005
"""Of a link's capacity. A queue is not waited for that fills more slowly than this."""
_FILLING_MARGIN = 1.3
_LOSSES_TO_WARM_UP, _LOSSES_TO_MEASURE = 3, 60
"""Under random loss: of each connection, and of each flow. Sixty give a flow's rate within an eighth."""
_TEETH_TO_WARM_UP, _TEETH_TO_MEASURE = 2, 60
"""The same where flows contend for a full link, in teeth of TCP's sawtooth."""
_LONGEST_UNASKED = 45.0


@dataclass(frozen=True, eq=False)
class Sizing:
    """Times are the input's own."""

    scaled: Scaled
    warm_up: float
    seconds: float
    cool_down: float
    most_work: float
    doubts: tuple[str, ...] = ()
    """Why its answer may not be the input's."""

    @property
    def span(self) -> float:
        return self.warm_up + self.seconds + self.cool_down

    @property
    def work(self) -> float:
        return self.scaled.work * self.span

    @property
    def fits(self) -> bool:
        offer, packing = self.scaled.offer, self.scaled.packing
        return (
            self.work <= self.most_work
            and packing.counts.sum() * self.span / packing.seconds <= _MOST_PACKETS
            and offer.connections[offer.is_reliable].sum() <= MAX_RELIABLE_CONNECTIONS
        )

    def longer(self, warm_up: float, seconds: float) -> "Sizing | None":
        """None if that would take unreasonably long. What has been begun may take twice the usual work."""
        wanted = replace(self, warm_up=warm_up, seconds=seconds)
        return (
            wanted
            if replace(wanted, most_work=2 * self.most_work).fits and wanted.span <= _LONGEST_SPAN
            else None
        )

    def timetable(self) -> Timetable:
        offer, links = self.scaled.offer, self.scaled.links
        schedule = make_schedule(offer, self.scaled.packing.lasting(offer, self.span), is_steady=True)
        measured = self.warm_up, self.warm_up + self.seconds
        return Timetable(
            offer, schedule, Limit.QUEUES, links, measured, least_stretch=self.scaled.least_stretch()
        )


def size_window(network: Network, offer: Offer, pace: Pace, budget: float) -> Sizing:
    """`budget` is packets through all switches, for a second of the input's time."""
    return _sized(network, offer, pace, budget, lambda scaled: _timed(scaled, pace))


def size_timeline(network: Network, offer: Offer, pace: Pace, budget: float) -> Sizing:
    """It lasts just `pace.seconds`."""
    most = _REASONABLE_WORK * pace.stretch
    return _sized(network, offer, pace, budget, lambda scaled: Sizing(scaled, 0.0, pace.seconds, 0.0, most))


def foresee_timeline(network: Network, offer: Offer, pace: Pace, budget: float, seconds: float) -> Sizing:
    """Before it is played, from the plan for the intact network. Its events will change the links' loads."""
    return size_timeline(
        network, replace(offer, link_loads=None), replace(pace, seconds=seconds, min_packets=0), budget
    )


def _sized(
    network: Network, offer: Offer, pace: Pace, budget: float, timed: Callable[[Scaled], Sizing]
) -> Sizing:
    wanted = (pace.seconds, pace.min_packets, budget * pace.stretch)
    if not offer.is_reliable[offer.rates > 0].any():
        return timed(scaling.to_budget(network, offer, *wanted))
    if (true := timed(scaling.to_true_rates(network, offer, *wanted))).fits:
        return true
    smaller = scaling.to_budget(network, offer, *wanted)
    if (
        smaller.links.sample > 1 - 1e-9
        and offer.connections[offer.is_reliable].sum() <= MAX_RELIABLE_CONNECTIONS
    ):
        return true  # it is long because the file asks for that
    sample = min(smaller.links.sample, SAMPLED_CONNECTIONS / offer.connections.sum())
    smaller = replace(smaller, offer=replace(offer, sample=sample))
    return replace(timed(smaller), doubts=(_too_large(true, smaller, pace),))


def _too_large(true: Sizing, smaller: Scaled, pace: Pace) -> str:
    offer, stretch = true.scaled.offer, math.ceil(true.work / _REASONABLE_WORK)
    is_sampled = all(each.connection_rate for each in offer.kinds if each.is_reliable)
    ways = [
        "a lower traffic.connection_rate, so that fewer packets make a fair sample"
        if is_sampled
        else "traffic.connection_rate, so that a sample of many small connections can be run"
    ]
    if pace.stretch < stretch <= MAX_STRETCH and replace(true, most_work=math.inf).fits:
        ways.append(f"emulation.stretch: {stretch}, to allow that long a run")
    return (
        f"TCP at its true rates would take {true.work / 1e6:,.0f} million packets, too many to emulate. At "
        f"{smaller.links.sample:.2g} of those rates it has an easier task, and may lose less. Set {'; or '.join(ways)}"
    )


def _timed(scaled: Scaled, pace: Pace) -> Sizing:
    offer, queues = scaled.offer, scaled.busy_queues()
    wait = offer.longest_delay + float(np.clip(queues.max(), USUAL_QUEUE_SECONDS, LONGEST_QUEUE_SECONDS))
    warm_up, cool_down = np.max(
        [each.margins(wait, offer.longest_delay) for each in offer.kinds], axis=0
    ).tolist()
    most_work = _REASONABLE_WORK * pace.stretch
    spare = min(_LONGEST_UNASKED, most_work / 2 / scaled.work)  # for what would be good to have
    overload = scaling.utilization(scaled.links.network, offer) - 1
    to_settle, to_measure = map(max, _under_random_loss(scaled), _in_contest(offer, queues, overload))
    to_fill = offer.longest_delay + filling_seconds(queues, overload)
    warm_up = (
        max(warm_up, min(max(to_fill, min(to_settle, spare / 2)), spare))
        if pace.warm_up is None
        else pace.warm_up
    )
    seconds = max(scaled.packing.seconds, min(to_measure, spare - warm_up) if pace.is_adaptive else 0)
    return Sizing(scaled, warm_up, seconds, cool_down, most_work)


def filling_seconds(queues: Floats, overload: Floats) -> float:
    """Until the last of the overloaded links has a full queue, with a margin."""
    return _FILLING_MARGIN * float(ratio(queues, overload * (overload > UNSEEN_OVERLOAD)).max())


def _under_random_loss(scaled: Scaled) -> tuple[float, float]:
    """TCP that random loss holds back finds its rate, and shows it, only over many losses. Seconds for each."""
    offer, room = scaled.offer, headroom(scaled.offer)
    packets = scaled.packing.volume * np.minimum(room, 1) / scaled.packing.seconds / MAX_METERED_BYTES
    losses = packets * offer.losses * (room < MAY_BE_HELD_BACK)
    between = ratio(np.ones(len(losses)), losses)
    return _LOSSES_TO_WARM_UP * float((between * offer.connections).max()), _LOSSES_TO_MEASURE * float(
        between.max()
    )


def _in_contest(offer: Offer, queues: Floats, overload: Floats) -> tuple[float, float]:
    """The same for TCP flows that share a full link: who has how much of it changes with every loss."""
    own = offer.is_reliable & (offer.rates > 0)
    if own.sum() < 2 or not (is_full := overload > UNSEEN_OVERLOAD).any():
        return 0.0, 0.0
    rates = ratio(offer.rates * offer.sample, offer.connections) / (1 + overload[is_full].min())
    teeth = sawtooth_seconds(rates, np.broadcast_to(2 * offer.delays + queues[is_full].max(), len(own)))[own]
    return _TEETH_TO_WARM_UP * float(teeth.max()), _TEETH_TO_MEASURE * float(
        (teeth / offer.connections[own]).max()
    )
