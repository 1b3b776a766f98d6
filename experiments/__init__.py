"""Experiment files, the runs they describe, and their results."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["Results", "example_names", "load_experiment", "run_experiment", "write_report"]

if TYPE_CHECKING:
    from wanlab.experiments.experiment import example_names, load_experiment
    from wanlab.experiments.report.page import write_report
    from wanlab.experiments.results import Results
    from wanlab.experiments.runner import run_experiment
else:
    # Imported on first use: the sandbox loads the rig, and has no need of pandas or matplotlib.
    _MODULES = {
        "Results": "results",
        "example_names": "experiment",
        "load_experiment": "experiment",
        "run_experiment": "runner",
        "write_report": "report.page",
    }

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return [*globals(), *__all__]
