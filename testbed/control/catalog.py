"""Who steers under which scheme."""

from wanlab.algorithms.baselines.ospf import QUICK_TIMERS, Ospf
from wanlab.algorithms.planning.application import Application
from wanlab.algorithms.planning.planner import Contender
from wanlab.testbed.control.application import UsersApplication
from wanlab.testbed.control.interface import Control, Use
from wanlab.testbed.control.own_controller import OwnController
from wanlab.testbed.control.routers import Routers


def control_of(contender: Contender, use: Use) -> Control:
    scheme = contender.scheme
    if isinstance(scheme, Application):
        return UsersApplication(scheme, contender.problem, is_watched=use is Use.SHELL)
    if contender.has_routers:
        # Scenarios measure only what routers settle on, so there they need not keep to their timers.
        return Routers(
            scheme.timers() if use is not Use.SCENARIOS and isinstance(scheme, Ospf) else QUICK_TIMERS
        )
    return OwnController(has_spare_routes=use is Use.SHELL)
