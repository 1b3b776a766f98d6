import json

import pandas as pd
import pytest

from wanlab.reports.figures.sweeps import sweep_sections
from wanlab.reports.reading.results import RESULT_FORMAT, Results

COLUMNS = ["network", "nodes", "size", "rules_total", "rules_max", "normalized_table_size", "total_flow"]
POINTS = [
    ["ring", 4, 32, 40, 12, 2.0, 10],
    ["ring", 4, 2, 20, 6, 0.5, 4],
    ["mesh", 9, 32, 90, 30, 1.0, 8],
    ["mesh", 9, 2, 70, 10, 0.25, 2],
]


@pytest.fixture(scope="module")
def panels(tmp_path_factory):
    folder, table = tmp_path_factory.mktemp("sweep"), pd.DataFrame(POINTS, columns=COLUMNS)
    table.assign(
        point=table.index,
        topology=table["network"] + ".csv",
        share_of_unlimited=table["total_flow"] / 10,
        scheme="ours",
        scenarios=1,
        total_demand=10,
        allocate_seconds=1,
    ).to_csv(folder / "sweep.csv", index=False)
    swept = {"topology": ["ring.csv", "mesh.csv"], "size": [32, 2]}
    summary = {"format": RESULT_FORMAT, "model_only": True, "experiment": {"sweep": swept}, "schemes": {}}
    (folder / "summary.json").write_text(json.dumps(summary))
    return {each.name: each.figure.axes for each in sweep_sections(Results(folder)) if each.figure}


def test_rules_are_the_median_for_each_network(panels):
    marks = [sorted(panel.collections[0].get_offsets().tolist()) for panel in panels["rules"]]
    assert marks == [[[4, 30], [9, 80]], [[4, 9], [9, 20]]]


def test_networks_are_named_under_their_own_means(panels):
    panel = panels["sweep-1"][0]
    names = [label.get_text() for label in panel.get_xticklabels()]
    means = {names[int(place)]: mean for place, mean in panel.lines[0].get_xydata()}
    assert means == pytest.approx({"ring": 0.7, "mesh": 0.5})


def test_a_wide_range_gets_a_logarithmic_axis(panels):
    assert [panels[name][0].get_xscale() for name in ("sweep-1", "sweep-2")] == ["linear", "log"]


def test_each_network_has_its_flow_in_order_of_table_size(panels):
    curves = {each.get_title(): each.lines[0].get_xydata().tolist() for each in panels["normalized-tables"]}
    assert curves == {"ring": [[0.5, 40], [2, 100]], "mesh": [[0.25, 20], [1, 80]]}
