"""From a routing to OpenFlow 1.5: a pure compiler, and the os-ken application that installs its output."""

from typing import TYPE_CHECKING

from wanlab.controller.errors import ControllerError

__all__ = ["ControllerError", "Wan"]

if TYPE_CHECKING:
    from wanlab.controller.apps.wan import Wan
else:

    def __getattr__(name: str) -> object:
        """Imported on first use: most applications have no need of the algorithms, which take a second to load."""
        if name != "Wan":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from wanlab.controller.apps.wan import Wan

        return Wan
