"""Which of wanlab's schemes plan by which keys of an experiment file. Any other key binds them all."""

from collections.abc import Callable
from typing import NamedTuple

from wanlab.algorithms.baselines.fleischer import Fleischer
from wanlab.algorithms.baselines.max_flow import MaxFlow
from wanlab.algorithms.baselines.smore import Smore
from wanlab.algorithms.baselines.teavar import Teavar, TeavarStar
from wanlab.algorithms.bounded_tables.scheme import BoundedTables, BoundedTablesGreedy
from wanlab.algorithms.flexile.cvar import CvarFlowAdaptive
from wanlab.algorithms.flexile.scheme import Flexile, FlexileIp
from wanlab.algorithms.ncflow.scheme import NcFlow
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.programs.reservation import ReservingScheme
from wanlab.algorithms.scheme import Scheme, TunnelScheme

_FOR_TABLES = BoundedTables | BoundedTablesGreedy


class Key(NamedTuple):
    is_heeded: Callable[[Scheme, Problem], bool]
    otherwise: str
    """What is said after the names of the schemes that do not heed it."""
    is_grave: bool = False
    """Whether their result may then be the opposite of what the file asks."""


def _heeds_priority(scheme: Scheme, _problem: Problem) -> bool:
    if isinstance(scheme, MaxFlow):
        return scheme.budget is None
    return not isinstance(scheme, ReservingScheme | CvarFlowAdaptive | FlexileIp | _FOR_TABLES)


def _heeds_tunnels(scheme: Scheme, problem: Problem) -> bool:
    if isinstance(scheme, NcFlow):
        return scheme.form_for(problem) == "tunnels"
    if isinstance(scheme, Fleischer):
        return scheme.form == "path"
    if isinstance(scheme, BoundedTables):
        return scheme.paths == "tunnels"
    return isinstance(scheme, TunnelScheme | BoundedTablesGreedy)


KEYS = {
    "priority": Key(
        _heeds_priority,
        "'priority: strict' is not planned for, so a higher class may be held back at its source while a lower one "
        "sends. The links still serve the classes in order",
        is_grave=True,
    ),
    "loss": Key(
        lambda scheme, _: isinstance(scheme, Flexile | FlexileIp | CvarFlowAdaptive),
        "paths are chosen without regard to the links' random loss. The results count that loss",
    ),
    "tunnels": Key(_heeds_tunnels, "the key 'tunnels' is not used, since such a scheme finds its own paths"),
    "classes.weight": Key(
        lambda scheme, problem: isinstance(scheme, Smore | Flexile | FlexileIp) and len(problem.turns) == 1,
        "the classes' weights are not planned for",
    ),
    "classes.beta": Key(
        lambda scheme, _: not isinstance(scheme, Teavar | TeavarStar),
        "all classes are planned for at the highest of their betas. Each is judged at its own",
    ),
    "demands.weight": Key(
        lambda scheme, _: isinstance(scheme, _FOR_TABLES), "the flows' weights are not planned for"
    ),
    "past_demands": Key(
        lambda scheme, _: isinstance(scheme, NcFlow) and scheme.clustering == "search",
        "'past_demands' are not used. Only ncflow with 'clustering: search' learns from them",
    ),
}
