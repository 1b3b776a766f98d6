"""From a routing to OpenFlow 1.5: a pure compiler, and the os-ken application that installs its output."""

from wanlab.controller.errors import ControllerError

__all__ = ["ControllerError"]
