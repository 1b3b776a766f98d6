from pathlib import Path

import numpy as np
import pytest
import yaml

from wanlab.algorithms import Routing
from wanlab.algorithms.baselines.ecmp import Ecmp
from wanlab.algorithms.baselines.pop import pieces_of
from wanlab.cli.status import Status
from wanlab.experiments import run_experiment
from wanlab.topologies import InputError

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


def run_case(case, folder):
    return run_experiment(CASES / case / "experiment.yaml", folder, model_only=True).summary


def test_any_path_reaches_the_optimum_and_so_does_its_bound(tmp_path):
    for each in run_case("any-path-short", tmp_path)["schemes"].values():
        assert (each["total_flow"], each["upper_bound"]) == pytest.approx((68_865, 68_865), abs=0.1)


def test_added_capacity_meets_its_target_under_random_loss(tmp_path):
    summary = run_case("augment-misses-target", tmp_path)
    assert perc_losses(summary["schemes"]["flexile"]) == pytest.approx([0.01], abs=1e-6)
    added = {each["source"] + each["target"]: each["added"] for each in summary["augmentation"]["links"]}
    assert added == pytest.approx({"AC": 125, "CB": 125}) and not summary["warnings"]


def test_a_scheme_that_misses_the_target_of_added_capacity_is_named(tmp_path):
    links = str(CASES / "augment-misses-target/links.csv")
    (warning,) = planned("augment-misses-target", tmp_path, topology=links, schemes=["ecmp"])["warnings"]
    assert warning.startswith("ecmp: its modelled PercLoss is 64.00%, though 'augment' asked for 1.00%")


def test_no_capacity_mends_random_loss(tmp_path):
    with pytest.raises(InputError, match=r"within 1\.00%: the links' random loss takes 10\.00%"):
        planned("augment-misses-target", tmp_path, topology={"links": [["A", "B", 100]], "loss": "10%"})


def test_flexile_goes_round_a_lossy_link(tmp_path):
    for each in run_case("flexile-ignores-random-loss", tmp_path)["schemes"].values():
        assert perc_losses(each) == pytest.approx([0], abs=1e-6)


def test_flexile_plans_for_links_six_million_times_apart(tmp_path):
    smore, flexile = map(perc_losses, run_case("flexile-wide-capacities", tmp_path)["schemes"].values())
    assert flexile <= smore


def test_ospf_is_said_to_be_given_its_rates(tmp_path):
    summary = run_case("ospf-has-a-rate-controller", tmp_path)
    losses = {label: each["perc_loss"]["default"] for label, each in summary["schemes"].items()}
    assert [each["model"] for each in losses.values()] == pytest.approx([0.5] * 3)
    assert [each.get("without_admission") for each in losses.values()] == pytest.approx([2 / 3, 2 / 3, None])
    assert [note.split(":")[0] for note in summary["assumptions"] if "66.67%" in note] == ["ospf", "ecmp"]


def test_pop_halves_equal_demands_one_at_a_time(tmp_path):
    assert (pieces_of(np.full(4, 80.0), 0.75).sum(), pieces_of(np.ones(100), 0.75).sum()) == (7, 175)
    split, unsplit = (
        each["total_flow"] for each in run_case("pop-ties-not-split", tmp_path)["schemes"].values()
    )
    assert split > unsplit == pytest.approx(200)


def test_strict_priority_serves_the_high_class_first(tmp_path):
    for each in run_case("strict-priority-inverted", tmp_path)["schemes"].values():
        assert perc_losses(each) == pytest.approx([0, 0.75], abs=1e-6)


def test_tracking_counts_random_loss(tmp_path):
    shares = run_case("tracking-ignores-loss", tmp_path)["schemes"]["max-flow"]["tracking"]
    assert (shares["satisfied"], shares["satisfied_if_instant"]) == pytest.approx((0.8, 0.8))
