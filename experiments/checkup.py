"""A small real run that shows whether this machine emulates, and how fast."""

from dataclasses import dataclass
from itertools import pairwise

from wanlab.algorithms.baselines.smore import Smore
from wanlab.algorithms.planning.planner import Contender, Planner
from wanlab.algorithms.problem import Problem
from wanlab.common.progress import step
from wanlab.emulation.offer import Pace
from wanlab.testbed.handle import TestbedHandle
from wanlab.testbed.offers import measured_loss, planned_offer
from wanlab.topologies.demands import Demands, Flow
from wanlab.topologies.network import Network
from wanlab.topologies.scenarios import Scenario

OVERLOAD = 1.25


@dataclass(frozen=True)
class Checkup:
    switch_version: str
    packet_rate: float
    model_loss: float
    measured_loss: float
    disturbances: tuple[str, ...]


def run_checkup() -> Checkup:
    """One tunnel over four switches, offered more than its links hold."""
    network = Network.two_way((one, other, 1.0) for one, other in pairwise("ABCD"))
    problem = Problem(network, Demands((Flow("A", "D", OVERLOAD),)))
    planner = Planner(Contender("smore", Smore(), problem), "open")
    plan = planner.plan(Scenario())
    offer = planned_offer(problem, plan, {})
    with TestbedHandle(planner.addresses) as testbed, step("Sending packets"):
        testbed.set_up(planner, Scenario(), {})
        measurement = testbed.measure(offer, Pace())
    rate = float(measurement.sent @ offer.work) / measurement.seconds
    loss = measured_loss(plan.prediction, measurement)[0]
    return Checkup(
        testbed.facts["open_vswitch"], rate, plan.prediction.loss[0], loss, measurement.disturbances
    )
