"""One scheme's failure does not cost the others their results."""

import pytest

from tests.support import listening, wanlab
from wanlab.algorithms.baselines.smore import Smore
from wanlab.algorithms.errors import SolverError
from wanlab.algorithms.flexile import joint
from wanlab.algorithms.flexile.scheme import Flexile
from wanlab.experiments import Results, run_experiment
from wanlab.topologies import InputError

KEYS = {
    "topology": [["A", "B", 10], ["B", "C", 10], ["A", "C", 10]],
    "demands": [["A", "C", 15]],
    "failures": {"model": "single-link", "probability": 0.01},
}
FAILS_LATE = """
from wanlab.algorithms import TunnelScheme

class Late(TunnelScheme):
    def allocate(self, scenario):
        return self.tunnels.routing([0, 0 / (not scenario.failed)], scenario)
"""


def test_a_solver_that_gives_up_costs_only_its_scheme_which_is_tried_again_on_resuming(
    tmp_path, monkeypatch, no_report
):
    def giving_up(self, scenario, allocate=Smore.allocate):
        if scenario.failed:
            raise SolverError("it ended with 'Unknown'")
        return allocate(self, scenario)

    keys = KEYS | {"schemes": ["smore", "ecmp"]}
    with monkeypatch.context() as patched, pytest.raises(SolverError, match="Unknown"):
        patched.setattr(Smore, "allocate", giving_up)
        run_experiment(keys, tmp_path, model_only=True, workers=1)
    summary = Results(tmp_path).summary
    assert list(summary["schemes"]) == ["ecmp"] and len(Results(tmp_path).table("flows")) == 4
    assert summary["warnings"] == ["smore has no result: it ended with 'Unknown'"]
    summary = run_experiment(keys, tmp_path, model_only=True, resume=True).summary
    assert list(summary["schemes"]) == ["smore", "ecmp"] and not summary["failed_schemes"]


def test_a_scheme_that_fails_at_one_point_of_a_sweep_keeps_the_others(tmp_path, monkeypatch):
    monkeypatch.setattr(joint, "MAX_VARIABLES", 0)
    keys = KEYS | {"schemes": ["flexile-ip", "ecmp"], "sweep": {"demands.scale": [1, 0.1]}}
    with pytest.raises(InputError, match="over its limit"):
        run_experiment(keys, tmp_path, model_only=True, workers=1)
    results = Results(tmp_path)
    assert results.table("sweep")["scheme"].tolist() == ["ecmp", "flexile-ip", "ecmp"]
    assert "flexile-ip has no result at demands.scale = 1: " in results.report.read_text()


def test_the_command_shows_the_others_and_then_the_error(tmp_path, write):
    write("late.py", FAILS_LATE)
    file = write("e.yaml", str(KEYS | {"schemes": ["late.py", "smore"]}))
    done = wanlab("run", file, "--out", tmp_path / "out", "--model-only", "--workers", 2)
    assert done.returncode == 2 and "smore has a modelled PercLoss of 33.33%" in done.stdout
    assert "late.py: line 6" in done.stderr.splitlines()[-1]


def test_a_beta_out_of_reach_is_said_before_the_offline_step(tmp_path, monkeypatch, no_report):
    monkeypatch.setattr(
        Flexile, "prepare", lambda *given, own=Flexile.prepare: said.append("solving") or own(*given)
    )
    keys = KEYS | {"failures": [{"nodes": ["C"], "probability": 0.01}], "schemes": ["flexile"]}
    with listening() as said:
        run_experiment(keys, tmp_path, model_only=True, workers=1)
    assert [each[:33] for each in said] == ["flexile: beta 0.999 cannot be met", "solving"]
