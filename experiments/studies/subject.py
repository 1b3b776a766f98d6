"""What a study is given."""

from typing import NamedTuple

from wanlab.algorithms.planning.planner import Planner
from wanlab.experiments.experiment import Experiment


class Subject(NamedTuple):
    experiment: Experiment
    place: int
    """Of the scheme, among the experiment's."""
    planner: Planner
