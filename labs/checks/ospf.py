"""Lab 9: link weights under which OSPF's even splits fit the links."""

from dataclasses import replace
from pathlib import Path

from wanlab.algorithms.baselines.ospf import HIGHEST_COST, Ospf
from wanlab.algorithms.models.fluid import predict
from wanlab.algorithms.problem import Problem
from wanlab.labs import NotYetError, Part, Question, Work, answer_parts
from wanlab.topologies import Demands, Flow, Scenario, load_network

GIVEN = Path(__file__).parents[1] / "9-ospf/starter/links.csv"


def _loses_nothing(work: Work, demand: float) -> None:
    given, theirs = load_network(GIVEN), {(a, b): rest for a, b, *rest in work.run("links", GIVEN.name)}
    if {arc: capacity for arc, (capacity, _) in theirs.items()} != {
        link.arc: link.capacity for link in given.links
    }:
        raise NotYetError("The links or their capacities have changed. Change only the weights.")
    if not all(1 <= weight <= HIGHEST_COST and weight % 1 == 0 for _, weight in theirs.values()):
        raise NotYetError(f"OSPF's costs are whole numbers from 1 to {HIGHEST_COST:,}.")
    network = replace(given, links=tuple(link._replace(weight=theirs[link.arc][1]) for link in given.links))
    problem, scheme = Problem(network, Demands((Flow("S", "T", demand),))), Ospf()
    scheme.prepare(problem)
    offered = predict(problem, Scenario(), scheme.allocate(Scenario()), "open").offered
    for link, load in zip(network.links, offered, strict=True):
        if load > link.capacity + 1e-6:
            raise NotYetError(
                f"When S sends {demand:g} Mbit/s, {link.source} → {link.target} is offered {load:g}, "
                f"but its capacity is {link.capacity:g}. "
                "A router splits only among paths of exactly the same cost."
            )


PARTS = (
    Part("two-paths", 2, lambda work: _loses_nothing(work, 8.5)),
    Part("three-paths", 4, lambda work: _loses_nothing(work, 15)),
    *answer_parts(
        {
            "longest_silence_unnoticed": Question(
                40, 0, "It is the dead time: ospf S neighbours counts it down."
            ),
            "ospf_without_a_b": Question(11.5, 0.1, "S still splits evenly. How much does A–T carry?"),
            "central_without_a_b": Question(12, 0.1, "A controller may split in any proportion."),
        }
    ),
)
