"""Which schemes steer the switches by themselves."""

from wanlab.algorithms.planning.application import Application
from wanlab.algorithms.planning.planner import Contender
from wanlab.testbed.applications import AppSteering
from wanlab.testbed.pilot import Steering


def steering_of(contender: Contender) -> Steering | None:
    if isinstance(contender.scheme, Application):
        return AppSteering(contender.scheme, contender.problem)
    return None
