import numpy as np

from wanlab.algorithms import Problem, Routing
from wanlab.algorithms.planning.spare_routes import with_spare_routes
from wanlab.topologies import Demands, Flow, Link, Network, Scenario


def test_a_spare_route_is_the_shortest_by_weight():
    weights = {"AB": 10, "AC": 1, "BC": 1}
    links = tuple(Link(*ends, 10, weight) for pair, weight in weights.items() for ends in (pair, pair[::-1]))
    problem = Problem(Network(("A", "B", "C"), links), Demands((Flow("A", "C", 1),)))
    routing = with_spare_routes(Routing(np.zeros(1), []), problem, Scenario())
    (split,) = (each for each in routing.splits if each.node == "B" and each.match.target == "A")
    assert split.segments[0].route[:2] == ("B", "C")
