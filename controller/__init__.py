"""From a routing to OpenFlow 1.5: a pure compiler, and the os-ken application that installs its output."""

from wanlab.controller.compiler import compile_routing
from wanlab.controller.errors import ControllerError
from wanlab.controller.pipeline import Program

__all__ = ["ControllerError", "Program", "compile_routing"]
