"""A small real run that shows whether this machine emulates, and how fast."""

from dataclasses import dataclass
from itertools import pairwise

from wanlab.algorithms.problem import Problem
from wanlab.algorithms.schemes.smore import Smore
from wanlab.emulation.traffic import Pace
from wanlab.experiments.emulator import Emulator
from wanlab.experiments.experiment import Contender
from wanlab.experiments.planner import Planner
from wanlab.experiments.rig import Rig
from wanlab.experiments.tables import measured_loss
from wanlab.topologies.demands import Demands, Flow
from wanlab.topologies.network import Network
from wanlab.topologies.progress import step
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
    offer = plan.offer()
    with Emulator(planner.addresses) as emulator, step("Sending packets"):
        emulator.set_up(Scenario(), planner.compile(plan))
        rate = emulator.sandbox.call(Rig.forwarding_rate, offer)
        measurement = emulator.measure(offer, Pace())
    loss = measured_loss(plan.prediction, measurement)[0]
    return Checkup(
        emulator.facts["open_vswitch"], rate, plan.prediction.loss[0], loss, measurement.disturbances
    )
