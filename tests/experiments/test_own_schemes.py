import pytest

from wanlab.experiments import run_experiment
from wanlab.topologies import InputError, WanlabError

SCHEME = """from dataclasses import dataclass
from wanlab.algorithms import TunnelScheme

@dataclass
class Fixed(TunnelScheme):
    rate: float = 1.0

    def allocate(self, scenario):
        return self.tunnels.routing([4 / self.rate], scenario)
"""


def run(folder, scheme):
    experiment = {"topology": [["A", "B", 10]], "demands": [["A", "B", 8]], "schemes": [scheme]}
    return run_experiment(experiment, folder / "out", model_only=True)


def test_a_file_with_options(tmp_path, write):
    results = run(tmp_path, {"file": str(write("controller.py", SCHEME)), "rate": 2})
    assert results.summary["schemes"]["controller"]["total_flow"] == 2


def test_an_entry_point(tmp_path, write, monkeypatch):
    write("fixed_rate.py", SCHEME)
    (tmp_path / "fixed-1.dist-info").mkdir()
    write("fixed-1.dist-info/METADATA", "Name: fixed\nVersion: 1\n")
    write("fixed-1.dist-info/entry_points.txt", "[wanlab.schemes]\nfixed = fixed_rate:Fixed\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert run(tmp_path, "fixed").summary["schemes"]["fixed"]["total_flow"] == 4


def test_an_exception_is_reported_at_its_line(tmp_path, write):
    with pytest.raises(InputError, match=r"mine\.py: line 9: ZeroDivisionError"):
        run(tmp_path, {"file": str(write("mine.py", SCHEME)), "rate": 0})


def test_it_is_validated_like_any_other(tmp_path, write):
    with pytest.raises(WanlabError, match="scheme 'mine', scenario 'none': demand"):
        run(tmp_path, {"file": str(write("mine.py", SCHEME)), "rate": 0.1})
