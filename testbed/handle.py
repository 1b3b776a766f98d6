"""A testbed as the runner sees it: from outside its sandbox."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, Self

from wanlab.algorithms.planning.planner import Planner
from wanlab.common.errors import WanlabError
from wanlab.common.progress import step
from wanlab.emulation.errors import EmulationError
from wanlab.emulation.links.catalog import cheapest_links
from wanlab.emulation.links.interface import Links
from wanlab.emulation.measurement import Measurement
from wanlab.emulation.offer import Offer, Pace
from wanlab.emulation.system.sandbox import Sandbox
from wanlab.emulation.traffic import Traffic
from wanlab.testbed.control.interface import Control, Notes
from wanlab.testbed.control.own_controller import OwnController
from wanlab.testbed.testbed import Testbed
from wanlab.topologies.addresses import Addressing
from wanlab.topologies.scenarios import Scenario


class TestbedHandle:
    """Starts one network, which serves all schemes and scenarios."""

    def __init__(
        self,
        addresses: Addressing,
        links: type[Links] | None = None,
        control: Control | None = None,
        daemons: int = 1,
    ) -> None:
        """Unless others are given, our own controller steers, and the links are the cheapest that will do for it.

        There may be no more daemons than switches.
        """
        self.addresses, self.control = addresses, control or OwnController()
        self.links = links or cheapest_links(self.control.needs)
        self.orders: Any = None
        """The last that were given."""
        self._prepared: tuple[Planner, Scenario, Mapping[str, Traffic], Any] | None = None
        nodes = len(addresses.switches)
        addresses.require_emulable()
        self.control.require_machine()
        self.daemons = daemons
        began = time.perf_counter()
        with step(f"Starting {nodes} switch{'es' * (nodes != 1)}"):
            self.sandbox = Sandbox(Testbed, addresses, self.links, self.control, self.daemons)
        seconds = time.perf_counter() - began
        self.facts: dict[str, Any] = {
            "start_seconds": seconds,
            "daemons": self.daemons,
            "open_vswitch": self.sandbox.call(Testbed.switch_version),
            **self.control.versions(),
        }

    def is_alive(self) -> bool:
        try:
            return self.sandbox.call(Testbed.is_alive)
        except EmulationError:
            return False

    def set_up(self, planner: Planner, scenario: Scenario, traffic: Mapping[str, Traffic]) -> dict[str, int]:
        """Break and mend links, have the switches steered, and return the rule counts that they report."""
        return self.steer(scenario, self.orders_for(planner, scenario, traffic))

    def orders_for(self, planner: Planner, scenario: Scenario, traffic: Mapping[str, Traffic]) -> Any:
        """They are kept for the next `set_up`, so they can be made ahead."""
        if self._prepared is None or self._prepared[:3] != (planner, scenario, traffic):
            self._prepared = (
                planner,
                scenario,
                traffic,
                self.control.orders(planner, scenario, traffic, self.orders),
            )
        return self._prepared[3]

    def steer(self, scenario: Scenario, orders: Any) -> dict[str, int]:
        """The same, with orders of the caller's making."""
        reported, self.orders = (
            self.sandbox.call(Testbed.steer, scenario.failed, scenario.kept, orders),
            orders,
        )
        self._prepared = None
        return reported

    def notes(self) -> Notes:
        return self.sandbox.call(Testbed.notes)

    def measure(self, offer: Offer, pace: Pace, meanwhile: Callable[[], object] | None = None) -> Measurement:
        """`meanwhile` is called only if the links keep no time, so that it can disturb nothing."""
        if meanwhile and not self.links.keeps_time:
            return self.sandbox.call_while(meanwhile, Testbed.measure, offer, pace)
        return self.sandbox.call(Testbed.measure, offer, pace)

    def close(self) -> None:
        try:
            if self.sandbox.is_idle:
                with suppress(WanlabError):
                    self.sandbox.call(Testbed.stop)
        finally:
            self.sandbox.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
