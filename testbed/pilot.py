"""What steers the switches by itself, in the place of a plan: a user's application, or routers."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Protocol, TypedDict

from wanlab.topologies.network import Arc

if TYPE_CHECKING:
    from wanlab.controller.app import Controller
    from wanlab.emulation.data_plane import DataPlane


class Notes(TypedDict, total=False):
    log: list[str]
    warnings: list[str]
    lsas: int
    capture: list[tuple[float, str]]
    """Frames in hexadecimal, each with its time."""
    next_hops: dict[str, dict[str, list[str]]]
    """By router and target."""


class Pilot(ABC):
    @abstractmethod
    def settle(self) -> None:
        """Wait until it has come to terms with the links as they now are."""

    def begin_timeline(self) -> None:  # noqa: B027 - these are for those that need them
        pass

    def drain(self, arcs: frozenset[Arc]) -> None:  # noqa: B027
        """An operator asks to have just these links free of traffic."""

    def faults(self) -> list[str]:
        """Why what was measured since the last call is not to be trusted. It raises what ends the run."""
        return []

    def notes(self) -> Notes:
        return {}


class Steering(Protocol):
    """A pilot's settings. Equal ones can share a running network."""

    @property
    def has_routers(self) -> bool: ...

    def prepare(self, data_plane: "DataPlane") -> None:
        """Before the switches start."""

    def start(self, data_plane: "DataPlane", controller: "Controller") -> Pilot: ...
