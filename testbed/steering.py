"""Which schemes steer the switches by themselves."""

from wanlab.algorithms.baselines.ospf import QUICK_TIMERS, Ospf
from wanlab.algorithms.planning.application import Application
from wanlab.algorithms.planning.planner import Contender
from wanlab.testbed.applications import AppSteering
from wanlab.testbed.ospf import OspfSteering
from wanlab.testbed.pilot import Steering


def steering_of(contender: Contender, is_timed: bool = True) -> Steering | None:
    """Unless it `is_timed`, only what it settles on is measured, so routers need not keep to their timers."""
    scheme = contender.scheme
    if isinstance(scheme, Application):
        return AppSteering(scheme, contender.problem)
    if contender.has_routers:
        return OspfSteering(scheme.timers() if is_timed and isinstance(scheme, Ospf) else QUICK_TIMERS)
    return None
