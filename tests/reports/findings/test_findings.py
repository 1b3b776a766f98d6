from pathlib import Path

import pytest

from wanlab.experiments import run_experiment
from wanlab.experiments.reporting import outline_of
from wanlab.reports.reading.causes import telling_scenarios
from wanlab.reports.reading.scheme_rows import rows_by_scheme

pytestmark = pytest.mark.usefixtures("no_report")
CASES = Path(__file__).parents[2] / "cases/reports"


def findings(results):
    return "\n".join(" ".join(each).strip() for each in outline_of(results).findings())


def test_who_set_the_loss(tmp_path):
    results = run_experiment(CASES / "who-set-the-loss/e.yaml", tmp_path, model_only=True)
    said, cut = findings(results), "Kansas City-Indianapolis"
    assert said.startswith(
        "ecmp, smore and flexile did best, with a modelled PercLoss of 28.57%: each flow stays within that for "
        "99% of the time."
    )
    (smore,) = [line for line in said.splitlines() if line.startswith("Under smore, the worst")]
    assert (
        f"when {cut} fails (1.4% of the time): its link " in smore and "Houston" in smore.split("its link")[1]
    )
    assert "ffc admits nothing for 18 of 110 flows" in said
    assert rows_by_scheme(results)[1].scenarios[telling_scenarios(results)["smore"]] == cut
    flows = results.table("flows").set_index(["scheme", "source", "target", "scenario"])["model_loss"]
    for label, scheme in results.summary["schemes"].items():
        loss = scheme["perc_loss"]["default"]
        assert flows[label, *loss["set_by"].values()] == pytest.approx(loss["model"])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (
            {"admission": "open"},
            "It loses 50.00%: its link B → C is offered 200% of its capacity. Its packets",
        ),
        (
            {"failures": [{"links": [["A", "B"]], "probability": 0.1}]},
            "(10% of the time): no path is left between",
        ),
        ({"failures": [{"links": [], "probability": 0.9}]}, "the scenarios cover only 90% of the time"),
        ({"table_size": 20}, "Within the table limits, ecmp carries 1 of 2 Mbit/s"),
        ({"schemes": ["large-flows"]}, "large-flows moves 0 of "),
    ],
)
def test_each_kind_of_cause(tmp_path, keys, expected):
    line = {"topology": [["A", "B", 5], ["B", "C", 1]], "demands": [["A", "C", 2]], "schemes": ["ecmp"]}
    assert expected in findings(run_experiment(line | keys, tmp_path, model_only=True))


def test_a_router_leads_with_its_overload(tmp_path):
    said = findings(run_experiment("clos", tmp_path, model_only=True))
    assert (
        said.startswith("baseline-ecmp offers a link 200% of its capacity")
        and "wcmp overloads no link" in said
    )


@pytest.mark.emulation
def test_a_timeline_says_what_each_class_was_delivered(tmp_path):
    classes = [{"name": "gold", "demands": [["A", "B", 30]]}, {"name": "bulk", "demands": [["A", "B", 120]]}]
    events = [{"at": 0.5, "fail": [["A", "B"]]}, {"at": 1.5, "degrade": [["C", "B"]], "to": 0.5}]
    keys = {
        "topology": [["A", "B", 100], ["A", "C", 100], ["C", "B", 100]],
        "classes": classes,
        "priority": "strict",
        "timeline": {"seconds": 2.5, "events": events},
        "schemes": ["smore"],
        "emulation": {"seconds": 0.2, "warm_up": 0},
    }
    results = run_experiment(keys, tmp_path)
    smore, cut = results.summary["schemes"]["smore"], results.summary["events"][0]
    assert smore["delivered_share"] == pytest.approx({"gold": 0.97, "bulk": 0.5}, abs=0.04)
    assert smore["seconds_short"]["bulk"] == pytest.approx(2, abs=0.1)
    assert cut["recover_seconds"] is None and cut["held_back"] == pytest.approx(1 / 3)
    assert next(outline_of(results).tables()).header[3] == "Delivered, measured"
    assert "worst error" not in findings(results)
    degraded = results.table("link_timeline").query("source == 'C' and target == 'B' and seconds > 1.8")
    assert (degraded["measured_load"] / degraded["capacity"]).mean() == pytest.approx(1, abs=0.05)


def test_the_capacity_to_add_is_the_first_finding(tmp_path):
    keys = {"topology": [["A", "B", 5], ["B", "C", 1]], "demands": [["A", "C", 3]], "schemes": ["smore"]}
    results = run_experiment(keys | {"augment": {"loss": 0}}, tmp_path, model_only=True)
    assert findings(results).startswith("To meet the loss target, add 2 Mbit/s between B and C.")
