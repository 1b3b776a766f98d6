import pytest

from wanlab.experiments import load_experiment, run_experiment


@pytest.mark.emulation
def test_figures_2_and_3_on_the_wire(tmp_path):
    summary = run_experiment("clos", tmp_path).summary
    loss = {name: each["perc_loss"]["default"]["measured"] for name, each in summary["schemes"].items()}
    assert loss["baseline-ecmp"] == pytest.approx(0.5, abs=0.02) and loss["optimal-wcmp"] < 0.01
    assert [row["measured"] for row in summary["clos"]] == pytest.approx([0.5, 1], abs=0.03)
    assert all(row["egress_imbalance"] < 0.03 and 0 < row["noise"] < 0.03 for row in summary["clos"])


def test_a_router_in_a_wan_scales_its_links():
    router = {"radix": 4, "trunks": [2, 2, 4], "wiring": "baseline", "routing": "ecmp", "fail": {"links": 1}}
    experiment = {"topology": [["A", "B", 10], ["B", "C", 10]], "demands": "uniform", "schemes": ["ecmp"]}
    network = load_experiment(experiment | {"routers": {"A": router}}).problem.network
    assert network.capacities.tolist() == [5, 5, 10, 10]


def test_a_survey_covers_every_trunk_set(tmp_path):
    experiment = {"clos": {"radix": 4, "survey": {"trunks": 2, "step": 2}}, "schemes": ["optimal-wcmp"]}
    assert set(run_experiment(experiment, tmp_path).table("clos_survey")["trunks"]) == {"2 6", "4 4"}
