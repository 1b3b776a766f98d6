"""Experiment files, the runs they describe, and their results."""

from typing import TYPE_CHECKING

from wanlab.common.lazy import offer_lazily

__all__ = ["Results", "example_names", "load_experiment", "run_experiment", "write_report"]

if TYPE_CHECKING:
    from wanlab.experiments.experiment import example_names, load_experiment
    from wanlab.experiments.reporting import write_report
    from wanlab.experiments.runner import run_experiment
    from wanlab.reports.reading.results import Results
else:
    # Imported on first use: the sandbox loads studies, and has no need of pandas or matplotlib.
    _MODULES = {
        "Results": "reports.reading.results",
        "example_names": "experiments.experiment",
        "load_experiment": "experiments.experiment",
        "run_experiment": "experiments.runner",
        "write_report": "experiments.reporting",
    }
    offer_lazily(__name__, _MODULES)
