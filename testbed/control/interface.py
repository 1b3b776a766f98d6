"""Who steers the switches. The worker, the player and the shell know no more of it than this."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from enum import Enum, auto
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypedDict

from wanlab.algorithms.planning.planner import Planner
from wanlab.controller.explain import Explainer
from wanlab.controller.reactions.failures import Reaction
from wanlab.emulation.links.interface import Ability
from wanlab.emulation.offer import Offer
from wanlab.emulation.routers.router import Router
from wanlab.emulation.traffic import Traffic
from wanlab.topologies.addresses import Addressing
from wanlab.topologies.network import Arc
from wanlab.topologies.scenarios import Scenario

if TYPE_CHECKING:
    from wanlab.controller.app import Controller
    from wanlab.emulation.data_plane import DataPlane

BFD_MILLISECONDS = 50
_BFD_START_SECONDS = 0.5
"""Until every port has begun its session, and so counts as dead."""
_BFD_QUICKENING_SECONDS = 1.2
"""A session starts at one message a second, and takes up its quick pace only with the message after it is up."""


class Use(Enum):
    """What the network is started for."""

    SCENARIOS = auto()
    TIMELINE = auto()
    SHELL = auto()


class Notes(TypedDict, total=False):
    log: list[str]
    warnings: list[str]
    lsas: int
    capture: list[tuple[float, str]]
    """Frames in hexadecimal, each with its time."""
    next_hops: dict[str, dict[str, list[str]]]
    """By router and target."""


class Conduct(NamedTuple):
    """What it did in a timeline, of which our own reactions know nothing."""

    route_changes: list[float] | None = None
    """When new routes were on a switch, on the monotonic clock."""
    acl_rules: int | None = None


class Control(ABC):
    """It is made outside the sandbox, and a copy is started inside. Equal ones can share a running network."""

    needs: ClassVar[Ability] = Ability.NONE
    """Of the links."""
    reacts_by_itself: ClassVar[bool] = True
    """Otherwise a timeline's reaction tells it what to do."""
    packet_rate: ClassVar[float | None] = None
    """What the switches may be given a second, if that cannot be measured with a burst."""
    settling_seconds: ClassVar[float] = 0.0
    """About how long it takes to follow a change, for the forecast."""
    routers: Mapping[str, Router] = MappingProxyType({})
    is_watched = False
    """Whether someone at a prompt is told of its faults, and waits for it as long as they like."""

    # Outside the sandbox, or in.

    def require_machine(self) -> None:  # noqa: B027 - the methods with a body are for those that need them
        pass

    def versions(self) -> dict[str, str]:
        """Of the programs that it brings."""
        return {}

    def orders(self, planner: Planner, scenario: Scenario, traffic: Mapping[str, Traffic], last: Any) -> Any:
        """What `steer` is told of a scenario. `last` is what it was told before, or None."""
        return None

    # Inside the sandbox.

    def lay_out(self, addresses: Addressing) -> None:  # noqa: B027
        """Before the cables are laid."""

    def prepare(self, data_plane: "DataPlane") -> None:  # noqa: B027
        """Before the switches start."""

    def start(self, data_plane: "DataPlane", controller: "Controller") -> None:
        self._data_plane, self._controller, self._addresses = data_plane, controller, data_plane.addresses

    def fail(self, failed: frozenset[Arc]) -> None:
        """Make just these directions fail, and wait for nobody."""
        self._data_plane.links.fail(failed)
        self._data_plane.links.open()

    @abstractmethod
    def steer(self, failed: frozenset[Arc], orders: Any) -> None:
        """Make just these directions fail, and return once the switches forward as they then should."""

    def faults(self) -> list[str]:
        """Why what was measured since the last call is not to be trusted. It raises what ends the run."""
        return []

    def may_hold_packets(self) -> bool:
        """Whether a packet that a switch handed it could still be sent on."""
        return False

    def suit(self, offer: Offer, is_steady: bool) -> Offer:
        """The traffic as it should be sent. `is_steady` is whether only its steady loss will be measured."""
        return offer

    def scale_to(self, scale: float | None) -> None:  # noqa: B027
        """As the data plane's `Outside` has it."""

    def doubts(self) -> list[str]:
        """As `faults`, for what no repeat would mend."""
        return []

    def rule_counts(self) -> dict[str, int]:
        """As the switches report them."""
        return self._controller.rule_counts()

    def notes(self) -> Notes:
        return {}

    def stop(self) -> None:  # noqa: B027
        """The network is about to end."""

    # In a timeline.

    def begin_timeline(self, reaction: Reaction) -> None:
        self.steer(frozenset(), None)

    def detect_silence(self, stretch: float) -> None:
        """Until the timeline ends, notice a link that drops everything while its ports stay up."""
        self._data_plane.devices.watch_links(round(BFD_MILLISECONDS * stretch))
        time.sleep(_BFD_START_SECONDS)
        self._controller.wait_for_links(frozenset())
        time.sleep(_BFD_QUICKENING_SECONDS)

    def drain(self, arcs: frozenset[Arc]) -> None:  # noqa: B027
        """An operator asks to have just these links free of traffic."""

    def conduct(self) -> Conduct:
        return Conduct()

    def end_timeline(self) -> None:
        self._data_plane.devices.watch_links(None)
        self.fail(frozenset())
        self.drain(frozenset())

    # In the shell.

    def rules(self, node: str, wanted: str) -> list[str]:
        """A switch's rules in words; only those that say what is `wanted`."""
        return list(Explainer(self._addresses, node).lines(self._controller.intended.switches[node], wanted))

    def prompts(self, say: Callable[[str], None]) -> Iterator[Any]:
        """Stops each time that the user is to get one; with a script's own `CLI`, or None."""
        if not self._addresses.is_flat:
            self._controller.answer_expired_packets()
        yield None

    def expect_traffic(self) -> None:  # noqa: B027
        """Packets are about to be sent that no ARP goes before."""

    def follow_log(self, on_line: Callable[[str], None]) -> list[str] | None:
        """Have each further line of its log handed over. Returns those so far, or None if it keeps no log."""
        return None

    def news(self) -> list[str]:
        """What has gone wrong since the last call, and has not ended the run. Each says how grave it is."""
        return []
