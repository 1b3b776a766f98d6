"""Experiment files, the runs they describe, and their results."""

from wanlab.experiments.experiment import example_names, load_experiment
from wanlab.experiments.report.page import write_report
from wanlab.experiments.results import Results
from wanlab.experiments.runner import run_experiment

__all__ = ["Results", "example_names", "load_experiment", "run_experiment", "write_report"]
