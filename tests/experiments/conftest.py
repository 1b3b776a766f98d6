import pytest

from wanlab.experiments import load_experiment

BASE = {"topology": "[[A, B, 10], [B, C, 10], [C, A, 10]]", "demands": "[[A, B, 4]]", "schemes": "[ecmp]"}


@pytest.fixture
def load(write):
    """A triangle's experiment file, with these keys in YAML. One that is None is left out."""

    def loaded(**keys):
        lines = [f"{key}: {value}" for key, value in (BASE | keys).items() if value is not None]
        experiment = load_experiment(write("e.yaml", "\n".join(lines)))
        experiment.points()[0].check()
        return experiment

    return loaded
