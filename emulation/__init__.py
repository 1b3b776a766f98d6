"""Real switches and real packets: Mininet on a private Open vSwitch, inside namespaces of its own.

Only what is safe to import on any system is imported here.
"""

from wanlab.emulation.errors import EmulationError
from wanlab.emulation.system.requirements import check_machine

__all__ = ["EmulationError", "check_machine"]
