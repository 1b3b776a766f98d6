from itertools import combinations

import pytest

from wanlab.experiments import run_experiment
from wanlab.experiments.reporting import outline_of


@pytest.mark.usefixtures("no_report")
def test_a_timelines_panels_share_their_scale_and_show_the_link_that_failed(tmp_path):
    keys = {
        "topology": [[*pair, 10] for pair in combinations("ABCDE", 2)],
        "demands": [["A", "B", 20], ["B", "C", 9]],
        "timeline": {"seconds": 2, "events": [{"at": 1, "fail": [["D", "E"]]}]},
        "schemes": ["smore", "ecmp"],
    }
    sections = outline_of(run_experiment(keys, tmp_path, model_only=True)).leading_sections()
    figures = {each.name: each.figure for each in sections if each.figure}
    names = {key: [text.get_text() for text in each.legends[0].texts] for key, each in figures.items()}
    assert names["timeline"] == ["model, once settled"] and names["link-timeline"][0] == "D → E"
    for figure in figures.values():
        assert len({panel.get_ylim() for panel in figure.axes}) == 1
