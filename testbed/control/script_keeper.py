"""Lets a user's Mininet script go on from where it starts its network, on links that have its true rates."""

from collections.abc import Callable, Iterator
from typing import Any

from wanlab.emulation.data_plane import DataPlane
from wanlab.emulation.frames import MEGABIT
from wanlab.emulation.links.scale import LinkScale
from wanlab.emulation.switches.scripted import ScriptedDevices
from wanlab.topologies.readers.unused import listed
from wanlab.topologies.scripted import Wire


class ScriptKeeper:
    def __init__(
        self, data_plane: DataPlane, wait_for: Callable[[set[int]], None], warn: Callable[[str], None]
    ) -> None:
        """`wait_for` returns once the switches with those datapath ids have their controller."""
        assert isinstance(data_plane.devices, ScriptedDevices)
        self._data_plane, self._devices, self._run = data_plane, data_plane.devices, data_plane.devices.run
        self._wait_for, self._warn, self.said = wait_for, warn, self._run.said
        self._run.after_start = self._wait_for_switches

    def run_alone(self, seconds: float) -> None:
        """Up to its prompt or its end."""
        self._devices.on_config = self._retune
        self._shape()
        self._devices.go_on(seconds)
        self._after_a_stage(seconds)

    def prompts(self, seconds: float | None, say: Callable[[str], None]) -> Iterator[Any]:
        for line in self.said():
            say(line)
        while not self._run.is_over:
            self._run.go_on(seconds, is_unattended=False)
            if not self._run.is_over or self._run.stuck_at is not None:
                self._after_a_stage(seconds)
                yield self._run.prompt

    def _after_a_stage(self, seconds: float | None) -> None:
        run = self._run
        if run.stuck_at is not None:
            self._warn(
                f"{run.script} was left at line {run.stuck_at}, where it still was {seconds:g} s after it had started "
                "its network; raise script_seconds to wait longer for it"
            )
        if late := [str(each) for each in run.late_links if getattr(each, "intf1", None)]:
            self._warn(
                f"links made after the network has started have no rate, delay or loss: {listed(late)}"
            )
        self._wait_for_switches()

    def _wait_for_switches(self) -> None:
        self._data_plane.daemons.enlarge_buffers()
        self._wait_for({int(each.dpid, 16) for each in self._run.steered if each.shell})

    def _retune(self, wire: Wire | None, settings: dict[str, Any]) -> None:
        if wire and self._data_plane.links.configure(wire, settings):
            self._shape()
            self._warn(
                f"the script changes the link from {wire.arc[0]!r} to {wire.arc[1]!r} after it has started its "
                "network. The link is measured as changed, but tables and maps show it as it was"
            )

    def _shape(self) -> None:
        self._data_plane.links.shape(LinkScale(self._data_plane.network, MEGABIT, free_bytes=0))
