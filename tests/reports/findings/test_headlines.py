"""A measured run leads with its measurement, in every study."""

import pytest

from tests.reports.measured import as_modelled, released

pytestmark = pytest.mark.usefixtures("no_report")
LINE = {"topology": [["A", "B", 10]], "demands": [["A", "B", 8]], "schemes": ["ecmp"]}
SWEEP = LINE | {
    "sweep": {"demands.scale": [0.5, 1]},
    "failures": [{"links": [["A", "B"]], "probability": 1e-4}],
}
HALF = {"model": 1, "measured": 0.5, "interval": [0.48, 0.52]}


def test_a_sweep(tmp_path):
    folder = as_modelled(SWEEP, tmp_path)
    columns = {
        "model": 1,
        "measured": [0.9, 0.5],
        "interval.low": [0.88, 0.48],
        "interval.high": [0.92, 0.52],
    }
    for figure in ("delivered", "perc_loss.default"):
        folder.tables["sweep"] = folder.tables["sweep"].assign(
            **{f"{figure}.{k}": v for k, v in columns.items()}
        )
    assert folder.findings() == [
        "ecmp delivered between 50.0% (48.0 to 52.0%) and 90.0% (88.0 to 92.0%) of the demand over 2 points, "
        "where the model predicted 100.0%."
    ]
    delivered, perc_loss, *others = folder.sections()["sweep-1"].figure.axes
    assert not any("PercLoss" in each.get_ylabel() for each in others)
    for panel in (delivered, perc_loss):
        assert [each[:, 1].tolist() for each in panel.collections[0].get_segments()] == [[88, 92], [48, 52]]


def test_an_old_sweep_has_its_measurement_in_its_flows(tmp_path):
    folder = as_modelled(SWEEP, tmp_path)
    folder.tables["sweep"] = folder.tables["sweep"].filter(regex="^(?!delivered)")
    folder.lose("point == 1 and scenario == 'none'", 0.5)
    assert folder.findings()[0].startswith("ecmp delivered between 50.0% and 100.0% of the demand")


def test_a_modelled_sweep_says_so(tmp_path):
    assert all("n the model" in each for each in released("4f8f0f3/sweep", tmp_path).findings())


def test_table_limits(tmp_path):
    folder = as_modelled(LINE | {"table_size": 20, "schemes": ["ecmp", "smore"]}, tmp_path)
    folder.summary["schemes"]["ecmp"]["delivered"] = HALF
    assert folder.findings()[0] == (
        "Within the table limits, smore delivered most, a measured 8 Mbit/s (7.92 to 8). "
        "Then comes ecmp with 4 Mbit/s (3.84 to 4.16)."
    )
    folder.summary["schemes"]["smore"]["delivered"] = HALF | {"measured": 0.51}
    assert "ecmp and smore tie" in folder.findings()[0]


def test_large_flows_with_no_timeline(tmp_path):
    folder = as_modelled(LINE | {"schemes": ["large-flows"]}, tmp_path)
    folder.summary["schemes"]["large-flows"]["delivered"] = HALF
    assert folder.findings()[0].startswith(
        "large-flows delivered 50.00% (48.0 to 52.0%) of the demand, where"
    )


def test_a_closed_loop_says_how_exact_its_time_is(tmp_path):
    folder = as_modelled(LINE | {"schemes": ["large-flows"]}, tmp_path)
    loop = {"utilization_before": 0.8, "utilization_after": 0.5, "reroute_seconds": 0.04}
    folder.summary["schemes"]["large-flows"]["closed_loop"] = loop | {
        "uncertainty_seconds": 0.003,
        "compute_seconds": 0.01,
    }
    assert (
        "40 ms (37 to 43) after the detector's report. Of that, the controller computed for 10 ms"
        in folder.findings()[0]
    )


def test_a_router(tmp_path):
    folder = as_modelled("clos", tmp_path)
    for row in folder.summary["clos"]:
        row |= {"measured": 0.4, "noise": 0.01}
    assert folder.findings()[0].startswith(
        "baseline-ecmp has a measured effective capacity of 40.0% (38.0 to 43.0%)"
    )


def test_bounds(tmp_path):
    folder = as_modelled(LINE, tmp_path)
    folder.summary["schemes"]["ecmp"] |= {"delivered": HALF, "upper_bound": 8}
    bounds = folder.sections()["bounds"]
    assert bounds.table.rows[0][1] == "4 Mbit/s (3.84 to 4.16)"
    assert bounds.figure.axes[0].containers[2][0].get_width() == 4


def test_a_timeline_calls_a_tie_and_shows_how_exact_its_times_are(tmp_path):
    folder = released("3907f0a/udp", tmp_path)
    times = {"recover_seconds": 0.11, "detect_seconds": 0.004, "uncertainty_seconds": 0.025}
    folder.summary["events"][0] |= times | {"compute_seconds": 0.03, "reuse_seconds": 0.1}
    assert folder.findings()[0].startswith("smore delivered the largest share of the demand: 89.49% (")
    sections = folder.sections()
    assert sections["events"].table.rows[0][2:5] == ["4 ms (0 to 29)", "110 ms (85 to 135)", "30 ms"]
    assert "within 100 ms" in sections["events"].table.rows[0]
    assert "95% interval" in [each.get_text() for each in sections["timeline"].figure.legends[0].texts]
    folder.tables["class_timeline"]["sent"] //= 10
    assert (
        folder.findings()[0]
        == "smore and ecmp tie for delivering most of the demand: their 95% intervals overlap."
    )
    folder.summary["schemes"]["ecmp"]["traffic"] = {"default": "probes"}
    assert folder.findings()[1].startswith("Under ecmp with probes, 85.40% (")
