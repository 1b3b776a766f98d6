"""Pure mathematics: a problem in, a routing out, and the model of what that routing loses."""

from wanlab.algorithms.errors import InvalidRoutingError, SolverError
from wanlab.algorithms.models.fluid import Prediction, predict
from wanlab.algorithms.models.percentile import flow_loss, perc_loss
from wanlab.algorithms.models.validation import validate
from wanlab.algorithms.paths.rules import TunnelRule
from wanlab.algorithms.planning.catalog import builtin_schemes
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.pulp_scheme import PulpModel, PulpScheme
from wanlab.algorithms.routing import Match, Routing, Segment, Split, Within
from wanlab.algorithms.scheme import Scheme, TunnelScheme

__all__ = [
    "InvalidRoutingError",
    "Match",
    "Prediction",
    "Problem",
    "PulpModel",
    "PulpScheme",
    "Routing",
    "Scheme",
    "Segment",
    "SolverError",
    "Split",
    "TunnelRule",
    "TunnelScheme",
    "Within",
    "builtin_schemes",
    "flow_loss",
    "perc_loss",
    "predict",
    "validate",
]
