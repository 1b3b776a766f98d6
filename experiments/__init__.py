"""Experiment files, the runs they describe, and their results."""

from importlib import import_module
from typing import TYPE_CHECKING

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

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"wanlab.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return [*globals(), *__all__]
