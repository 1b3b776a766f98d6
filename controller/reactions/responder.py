"""The controller's side of a timeline.

It hears of failures from the switches alone. The script hands over only what an operator would announce:
a drain, or new demands. It also stands in for a bundle's report of its members, since a bundle is one port here.
"""

import queue
import threading
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wanlab.algorithms.models.timeline import Phase, Script
from wanlab.common.arrays import Floats
from wanlab.common.processor import seconds_without_processor
from wanlab.controller.app import Controller
from wanlab.controller.control_delays import as_reached, control_delays
from wanlab.controller.reactions.failures import Reaction
from wanlab.controller.reactions.interface import Sources
from wanlab.controller.reactions.large_flows import DetectionLoop
from wanlab.topologies.network import Arc
from wanlab.topologies.scenarios import Scenario

_POLL_SECONDS = 0.1


class _News(NamedTuple):
    heard_at: float
    down: frozenset[Arc] | None = None
    announced: Phase | None = None


class Responder(threading.Thread):
    """Acts on each piece of news `script.delay` seconds after it was heard. `stretch` is the sources' clock's."""

    def __init__(
        self, controller: Controller, sources: Sources, reaction: Reaction, script: Script, stretch: float
    ) -> None:
        super().__init__(daemon=True)
        self._controller, self._sources, self._reaction = controller, sources, reaction
        self._delay, self._seat, self._stretch = script.delay, script.controller, stretch
        self._source_of = np.array([flow.source for flow in reaction.problem.demands])
        self.reports: list[tuple[float, frozenset[Arc]]] = []
        """When the switches' word arrived, and the links that were then held to be down."""
        self.longest_starved = 0.0
        """The most time that one response spent waiting for a processor."""
        self.computations: list[tuple[float, float]] = []
        """When each began, and the processor time that it took."""
        self._inbox: queue.SimpleQueue[_News | None] = queue.SimpleQueue()
        self._failure: BaseException | None = None
        self._allowance = reaction.allowance(reaction.intact)
        sources.allow(self._allowance)

    def start(self) -> None:
        self._controller.on_links = self._hear
        super().start()

    def announce(self, phase: Phase) -> None:
        announced = replace(phase.announced, event=phase.event)
        self._inbox.put(_News(self._sources.now(), announced=announced))

    def finish(self) -> None:
        self._controller.on_links = None
        self._inbox.put(None)
        self.join()
        self._controller.delays = {}
        if self._failure:
            raise self._failure

    def run(self) -> None:
        try:
            self._serve()
        except BaseException as error:
            self._failure = error

    def _hear(self, down: frozenset[Arc]) -> None:
        """On the controller's own thread, so that a report is timed even while a plan is being made."""
        if changed := down ^ (self.reports[-1][1] if self.reports else frozenset()):
            now, delays = self._sources.now(), self._delays(down)
            heard_at = now + min(delays.get(node, 0.0) for node, _ in changed)
            self.reports.append((max([heard_at, *(at for at, _ in self.reports[-1:])]), down))
            self._inbox.put(_News(self.reports[-1][0], down))

    def _delays(self, down: frozenset[Arc]) -> dict[str, float]:
        return control_delays(self._reaction.problem.network, self._seat, down)

    def _serve(self) -> None:
        reaction, now = self._reaction, self._sources.now
        down, announced, waiting = frozenset[Arc](), Phase(), list[_News]()
        while self._collect(waiting):
            began = self._begin()
            if isinstance(reaction, DetectionLoop) and reaction.listen():
                self._end(began)
                waiting.append(_News(now()))
            due = [news for news in waiting if news.heard_at + self._delay <= now()]
            for news in due:
                waiting.remove(news)
                down, announced = down if news.down is None else news.down, news.announced or announced
            if due:
                self._controller.delays = {
                    n: delay * self._stretch for n, delay in self._delays(down).items()
                }
                told = announced.told(reaction.problem, down)
                self._respond(replace(told, name=f"at {now():.2f} s"))

    def _collect(self, waiting: list[_News]) -> bool:
        """Until there is news, or something falls due. False once the timeline is over."""
        pauses = [_POLL_SECONDS, *(news.heard_at + self._delay - self._sources.now() for news in waiting)]
        if isinstance(self._reaction, DetectionLoop):
            pauses.append(self._reaction.seconds_to_report())
        try:
            news = self._inbox.get(timeout=max(0.0, min(pauses)) * self._stretch)
            while news is not None:
                waiting.append(news)
                news = self._inbox.get_nowait()
        except queue.Empty:
            return True
        return False

    def _respond(self, told: Scenario) -> None:
        """Sources that must slow down do so before the switches change, and the others speed up after."""
        reaction, allowance, starved = self._reaction, self._allowance, seconds_without_processor()
        began = self._begin()
        for routing in reaction.updates(told):
            allowance = reaction.allowance(routing)
            self._end(began)
            self._allow(np.minimum(self._allowance, allowance))
            began = self._begin()
            program = reaction.compile(routing, self._controller.intended, told.failed)
            self._end(began)
            self._controller.install(program)
            began = self._begin()
        self._allow(allowance)
        self.longest_starved = max(self.longest_starved, seconds_without_processor() - starved)

    def _begin(self) -> tuple[float, float]:
        return self._sources.now(), time.thread_time()

    def _end(self, began: tuple[float, float]) -> None:
        """Slow motion must not make the controller look quick, so a result waits out its computing time."""
        at, seconds = began[0], time.thread_time() - began[1]
        self.computations.append((at, seconds))
        time.sleep(max(0.0, at + seconds - self._sources.now()) * self._stretch)

    def _allow(self, allowance: Floats) -> None:
        """Each source learns its rates when the word reaches it."""
        told = dict.fromkeys(self._source_of[allowance != self._allowance].tolist())
        for node in as_reached({node: self._controller.delays.get(node, 0.0) for node in told}):
            self._allowance = np.where(self._source_of == node, allowance, self._allowance)
            self._sources.allow(self._allowance)
