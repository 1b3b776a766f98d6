import csv

import pytest

from wanlab.experiments import Results, run_experiment, write_report
from wanlab.topologies import InputError

ODD = ["=1+1", '<b>Zürich & "co"</b>', "$x^{$ '; rm"]
EXPERIMENT = {
    "topology": [[ODD[0], ODD[1], 10], [ODD[1], ODD[2], 10], [ODD[2], ODD[0], 10]],
    "demands": [[ODD[0], ODD[1], 8], [ODD[0], ODD[2], 8]],
    "failures": [{"links": [ODD[:2]], "probability": 0.01}],
    "schemes": ["ecmp", "smore"],
}
FLOW_COLUMNS = (
    "scheme,scenario,probability,class,source,target,demand,allocated,model_loss,sent,received,measured_loss"
)


@pytest.fixture(scope="module")
def modelled(tmp_path_factory):
    return run_experiment(EXPERIMENT, tmp_path_factory.mktemp("run"), model_only=True)


def test_the_folder_follows_the_contract(modelled):
    assert (modelled.folder / "flows.csv").read_text().startswith(FLOW_COLUMNS)
    assert (
        (modelled.folder / "links.csv")
        .read_text()
        .startswith("scheme,scenario,source,target,capacity,model_load,measured_load")
    )
    smore = modelled.summary["schemes"]["smore"]
    assert (smore["objective"], smore["total_flow"], smore["max_utilization"]) == pytest.approx(
        (0.8, 16, 0.8)
    )
    assert smore["perc_loss"]["default"]["model"] == pytest.approx(0.375)
    assert (smore["rules_total"], smore["rules_max"]) == (3 * 3 + 2 + 6, 3 + 3)
    assert {path.suffix for path in (modelled.folder / "figures").iterdir()} == {".png", ".pdf"}


def test_nothing_is_measured_without_packets(modelled):
    assert modelled.table("flows")[["sent", "received", "measured_loss"]].isna().all(axis=None)
    assert modelled.table("links")["measured_load"].isna().all()
    assert modelled.summary["schemes"]["ecmp"]["perc_loss"]["default"]["measured"] is None
    assert modelled.summary["fidelity"]["max_error"] is None


def test_names_stay_text(modelled):
    with (modelled.folder / "flows.csv").open(encoding="utf-8") as file:
        assert not any(cell.startswith("=") for row in csv.reader(file) for cell in row)
    assert list(modelled.table("nodes")["node"]) == ODD
    page = modelled.report.read_text(encoding="utf-8")
    assert "<b>" not in page
    assert "&lt;b&gt;Zürich" in page
    assert "http" not in page.replace("data:image", "").split("base64")[0]


def test_results_are_not_overwritten_unasked(modelled):
    before = (modelled.folder / "summary.json").read_bytes()
    with pytest.raises(InputError, match="already holds results"):
        run_experiment(EXPERIMENT, modelled.folder, model_only=True)
    assert (modelled.folder / "summary.json").read_bytes() == before


def test_overwriting_spares_other_files(tmp_path, write):
    write("flows.csv", "old")
    notes = write("notes.txt", "mine")
    run_experiment(EXPERIMENT | {"schemes": ["ecmp"]}, tmp_path, model_only=True, overwrite=True)
    assert (notes.read_text(), len(Results(tmp_path).table("flows"))) == ("mine", 4)


def test_the_report_can_be_drawn_again(modelled):
    page = modelled.report.read_bytes()
    modelled.report.unlink()
    assert write_report(modelled.folder).read_bytes() == page


@pytest.mark.emulation
def test_measurement_follows_the_model_through_a_failure(tmp_path):
    results = run_experiment(
        EXPERIMENT | {"schemes": ["smore"], "emulation": {"seconds": 1.5, "retries": 3}}, tmp_path
    )
    flows, links = results.table("flows"), results.table("links")
    assert results.trusted
    assert flows["received"].min() > 1000
    assert list(flows["measured_loss"]) == pytest.approx([0, 0, 0.375, 0.375], abs=0.005)
    assert list(links["measured_load"]) == pytest.approx(list(links["model_load"]), abs=0.1)
    assert (
        results.table("scenarios")["rules_reported"][0] == results.summary["schemes"]["smore"]["rules_total"]
    )


@pytest.mark.emulation
@pytest.mark.usefixtures("no_report")
def test_the_testbed_sees_overload_with_its_default_settings(tmp_path):
    results = run_experiment("overload", tmp_path)
    flows = results.table("flows").set_index("target")
    loss = flows["measured_loss"]
    assert results.trusted
    assert list(loss) == pytest.approx(list(1 - flows["received"] / flows["sent"]))
    assert loss["Over"] == pytest.approx(0.03, abs=0.01)
    assert loss["Flooded"] == pytest.approx(0.33, abs=0.015)
    assert loss["Under"] < 0.002
    assert loss["Quiet"] == 0


@pytest.mark.parametrize(
    ("failures", "cause"),
    [
        ([{"links": [], "probability": 0.996}], "cover only 0.996 "),
        ([{"nodes": [ODD[1]], "probability": 0.004}], "disconnected too often, under any scheme"),
    ],
)
def test_a_target_out_of_reach_is_said_with_the_highest_that_is_not(tmp_path, failures, cause):
    summary = run_experiment(
        EXPERIMENT | {"failures": failures, "schemes": ["flexile"]}, tmp_path, model_only=True
    ).summary
    (warning,) = summary["warnings"]
    assert warning.startswith("flexile: ") and cause in warning
    assert warning.endswith("highest reachable beta is 0.996.")
    assert summary["schemes"]["flexile"]["perc_loss"]["default"]["model"] == 1


def test_capacity_is_added_for_a_scenario_with_its_own_demands(tmp_path):
    surge = {"demands": [[ODD[1], ODD[2], 25]], "probability": 0.1, "name": "surge"}
    keys = {"failures": [surge], "augment": {}, "schemes": ["flexile"]}
    results = run_experiment(EXPERIMENT | keys, tmp_path, model_only=True)
    flows = results.table("flows")
    assert results.summary["augmentation"]["links"] == [
        {"source": ODD[1], "target": ODD[2], "added": pytest.approx(5)}
    ]
    assert list(flows["demand"]) == [8, 8, 0, 0, 0, 25]
    assert flows["model_loss"].max() == pytest.approx(0, abs=1e-6)


@pytest.mark.emulation
def test_classes_take_their_own_tunnels_and_are_measured_apart(tmp_path):
    experiment = {
        "topology": [["A", "B", 10], ["A", "C", 10], ["C", "B", 10]],
        "classes": [
            {"name": "high", "demands": [["A", "B", 15]], "tunnels": {"k": 1}},
            {"name": "low", "demands": [["A", "B", 5]]},
        ],
        "schemes": ["flexile"],
        "admission": "open",
        "emulation": {"seconds": 1, "repeats": 2, "retries": 3},
    }
    losses = run_experiment(experiment, tmp_path).summary["schemes"]["flexile"]["perc_loss"]
    assert losses["high"]["repeats"] == pytest.approx([1 / 3] * 2, abs=0.015)
    assert losses["low"]["repeats"] == pytest.approx([0, 0], abs=0.002)


def test_a_network_too_large_to_emulate_is_refused_before_it_is_planned(tmp_path, monkeypatch):
    monkeypatch.setattr("wanlab.experiments.execution.worker.Planner", None)
    keys = {
        "topology": {"links": [[f"n{each}", f"n{each + 1}", 10] for each in range(400)]},
        "demands": [["n0", "n1", 1]],
        "schemes": ["ecmp"],
    }
    with pytest.raises(InputError, match="401 nodes are more than the 400 that can be emulated"):
        run_experiment(keys, tmp_path / "out", workers=1)
    assert not (tmp_path / "out").exists()
