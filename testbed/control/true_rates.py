"""Traffic that suits a user's controller, and that it sees at the input's rates."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from wanlab.common.arrays import ratio
from wanlab.common.words import counted
from wanlab.controller.channel.rates import Conversion
from wanlab.controller.channel.relay import Relay
from wanlab.emulation.data_plane import DataPlane
from wanlab.emulation.frames import FREE_BYTES, MAX_METERED_BYTES
from wanlab.emulation.hosts.reachability import MARK, call_from
from wanlab.emulation.offer import Offer
from wanlab.emulation.traffic import PROBES, Udp
from wanlab.topologies.network import Arc

_CONNECTIONS, _MOST_A_FLOW = 1000, 64
"""Ryu sets up about so many in a second. Sixty-four spread over two buckets to within a fifth."""
_TRIED_PAIRS, _TRIED_PORT, _NOTICEABLE = 100, 9004, 0.005
_EVEN_BUCKET, _UNEVEN_BUCKET = 10, 40
"""Packets."""


class TrueRates:
    def __init__(self, data_plane: DataPlane, relay: Relay | None) -> None:
        """With no relay, nothing can be converted."""
        self._data_plane, self._relay = data_plane, relay
        self._sees_connections: bool | None = None
        self._bucket, self._scales = math.inf, list[float]()
        self._other_traffic: list[str] = []
        self.remarks: dict[str, None] = {}

    def look_for_other_traffic(self) -> None:
        """That of programs which a script or a user has left running on the hosts."""
        network, rates = self._data_plane.network, self._data_plane.other_traffic()
        shares = ratio(rates, network.capacities)
        link = network.links[place := int(shares.argmax())]
        self._other_traffic = [
            f"the hosts' own programs were sending {rates[place]:.2g} Mbit/s from {link.source!r} to {link.target!r} "
            "beside the demands, which is neither scaled nor counted: stop them, or state that traffic as a demand"
        ] * bool(shares[place] > _NOTICEABLE)

    def try_connections(self, pairs: list[Arc]) -> None:
        """Whether the controller gets a connection's first packet, and not its second. It first learns all else."""
        if (relay := self._relay) and self._sees_connections is None:

            def asked(port: int) -> int:
                relay.marked = 0
                call_from(self._data_plane.devices, port, pairs[:: 1 + len(pairs) // _TRIED_PAIRS])
                self._data_plane.wait_until_empty()
                if count := relay.marked:
                    self._data_plane.daemons.forget_cached_flows()
                return count

            relay.marker = MARK
            # Twice, since a switch that has just forgotten its addresses also asks about one packet and not the next.
            self._sees_connections = bool(asked(_TRIED_PORT)) and all(
                (first := asked(port)) and first > asked(port) for port in (_TRIED_PORT + 1, _TRIED_PORT + 2)
            )
            relay.marker = b""

    def suit(self, offer: Offer, is_steady: bool) -> Offer:
        """Packets are full, and come no faster than in life. Only a timeline's are cut small, to time its events."""
        has_meters = False
        if self._relay:
            self._relay.read_all()
            has_meters = any(each.meters for each in list(self._relay.rates.values()))
        is_even = all(each.arrivals == "even" for each in offer.kinds)
        is_settled = is_steady and not offer.is_reliable.any()
        self._bucket = math.inf if not is_settled else _EVEN_BUCKET if is_even else _UNEVEN_BUCKET
        is_cut = np.full(len(offer.flows), not (is_steady or has_meters))
        offer = replace(offer, most_scale=1.0, is_split=is_cut, must_settle=has_meters)
        if not (self._sees_connections and PROBES in offer.kinds):
            return offer
        few = Udp("even", int(np.clip(_CONNECTIONS // len(offer.flows), 1, _MOST_A_FLOW)))
        self.remarks[
            "the switches ask it about each new connection, so each flow's probes were sent as "
            f"{counted(few.connections, 'connection')}"
        ] = None
        kinds = {flow.traffic_class: offer.traffic.get(flow.traffic_class, PROBES) for flow in offer.flows}
        return replace(offer, traffic={name: few if kind == PROBES else kind for name, kind in kinds.items()})

    def scale_to(self, scale: float | None) -> None:
        self._scales += [scale] if scale else []
        if self._relay:
            self._data_plane.daemons.forget_cached_flows()  # which brings the rules' counters up to date
            self._relay.convert(
                Conversion(scale, FREE_BYTES, MAX_METERED_BYTES, self._bucket) if scale else None
            )

    def doubts(self) -> list[str]:
        """Since the last call."""
        names, found = self._data_plane.addresses.switch_of_datapath, list(self._other_traffic)
        for switch, rates in list(self._relay.rates.items()) if self._relay else ():
            found += [f"switch {names.get(switch, switch)!r} {each}" for each in rates.doubts]
            rates.doubts.clear()
        scale, self._scales = self._scales[-1] if self._scales else 1.0, []
        if not Conversion(scale, 0, 0).is_true and (unscaled := next(self._unscaled(names), None)):
            found.append(
                f"traffic ran at {scale:.2g} of its rates, and {unscaled} could not be scaled: lower the demands"
            )
        return found

    def _unscaled(self, switches: Mapping[int, str]) -> Iterator[str]:
        devices = self._data_plane.devices
        if interface := devices.shaped_by_hand():
            yield f"the queue that tc has on {interface}"
        for number in switches.keys() - (self._relay.connected if self._relay else ()):
            if any("meter:" in each for each in devices.dumped_rules(switches[number], ["flows"])):
                yield f"the meters of {switches[number]!r}"
