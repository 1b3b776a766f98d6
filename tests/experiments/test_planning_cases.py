from pathlib import Path

import pytest
import yaml

from wanlab.algorithms import Routing
from wanlab.algorithms.baselines.ecmp import Ecmp
from wanlab.cli.status import Status
from wanlab.experiments import run_experiment

CASES = Path(__file__).parents[1] / "cases/planning"
pytestmark = pytest.mark.usefixtures("no_report")


def planned(case, folder, **changes):
    keys = yaml.safe_load((CASES / case / "experiment.yaml").read_text())
    return run_experiment(keys | changes, folder, model_only=True).summary


def perc_losses(scheme):
    return [each["model"] for each in scheme["perc_loss"].values()]


def test_flexile_leaves_the_low_class_what_the_high_one_does_not_need(tmp_path):
    summary = planned("flexile-two-class", tmp_path)
    assert perc_losses(summary["schemes"]["flexile"]) == pytest.approx([0.5, 0], abs=1e-6)
    assert not summary["warnings"]


@pytest.mark.parametrize("case", ["wide-capacities-smore", "wide-capacities-edge-flow"])
def test_wide_capacities_are_planned_for(case, tmp_path):
    schemes = planned(case, tmp_path, schemes=["smore", "flexile", "cvar-flow-ad", "edge-flow"])["schemes"]
    for each in schemes.values():
        assert 0 < each["total_flow"] <= schemes["edge-flow"]["upper_bound"] * (1 + 1e-6)


def test_demands_below_the_solvers_tolerance_make_no_loop(tmp_path):
    scheme = planned("edge-flow-tolerance", tmp_path)["schemes"]["edge-flow"]
    assert scheme["total_flow"] == pytest.approx(730 + 310 + 2 + 0.0001 + 0.011 + 0.00019, abs=1e-4)


def test_ncflow_is_not_cut_off_and_the_published_form_is_named_when_it_is(tmp_path):
    forms = [{"name": "ncflow", "form": form, "label": form} for form in ("auto", "priced", "paper")]
    summary = planned("ncflow-cut-off", tmp_path, schemes=forms)
    assert [perc_losses(each)[0] for each in summary["schemes"].values()] == pytest.approx(
        [0, 0, 1], abs=1e-6
    )
    (warning,) = summary["warnings"]
    assert (
        warning.startswith("paper: beta") and "this scheme's paths, though the network has others" in warning
    )


def test_with_few_flows_ncflow_carries_what_the_path_program_does_and_all_have_a_bound(tmp_path):
    names = ["max-flow", "ncflow", "edge-flow", "pop", "lp-top", "fleischer"]
    schemes = planned("ncflow-below-99", tmp_path, schemes=[*names, "smore"])["schemes"]
    assert schemes["ncflow"]["total_flow"] == pytest.approx(30_261, abs=1)
    for name in names:
        assert schemes[name]["upper_bound"] == pytest.approx(schemes["edge-flow"]["total_flow"], rel=1e-5)
    assert "upper_bound" not in schemes["smore"]


def test_a_wrong_plan_of_ours_is_not_called_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr(Ecmp, "allocate", lambda self, _: Routing(self.problem.demands.rates, []))
    with pytest.raises(Exception, match="a fault of wanlab") as caught:
        planned("edge-flow-tolerance", tmp_path, schemes=["ecmp"])
    assert Status.of(caught.value) == Status.FAILED
