"""Measured figures come with their intervals, and only schemes that can be told apart are ranked."""

import pytest

from tests.reports.measured import as_modelled, released
from wanlab.cli.terminal import print_table
from wanlab.experiments.reporting import outline_of
from wanlab.reports.reading.traffic import traffic_of

pytestmark = pytest.mark.usefixtures("no_report")
LINE = {
    "topology": [["A", "B", 10, 5]],
    "demands": [["A", "B", 15]],
    "schemes": ["ecmp", "smore", "max-flow"],
}
TWO_KINDS = [{"name": "smore", "label": "a"}, {"name": "smore", "label": "b", "traffic": "tcp"}]


@pytest.fixture
def line(tmp_path):
    folder = as_modelled(LINE, tmp_path)
    folder.set_perc_loss("ecmp", 0.331, [0.312, 0.35])
    folder.set_perc_loss("smore", 0.36, [0.34, 0.38])
    folder.set_perc_loss("max-flow", 0.5, [0.48, 0.52])
    return folder


def test_the_first_row_ends_with_model_measurement_and_interval(line, capsys):
    schemes, delays = outline_of(line.open()).tables()
    print_table(schemes)
    printed = capsys.readouterr().out.splitlines()
    assert max(map(len, printed)) <= 80
    assert any(
        each.startswith("ecmp") and " ".join(each.split()).endswith("33.33% 33.10% 31.2 to 35.0%")
        for each in printed
    )
    assert schemes.header[1] == "Total flow, model, Mbit/s" and "4.5 to 5.5" in delays.rows[0]


def test_two_classes_still_fit_the_terminal(tmp_path, capsys):
    classes = [{"name": name, "demands": [["A", "B", 8]]} for name in ("gold", "silver")]
    folder = as_modelled({"topology": LINE["topology"], "classes": classes, "schemes": ["smore"]}, tmp_path)
    print_table(next(outline_of(folder.open()).tables()))
    assert max(map(len, capsys.readouterr().out.splitlines())) <= 80


def test_overlapping_intervals_are_a_tie(line):
    assert line.findings()[0] == (
        "ecmp and smore tie for best, with a measured PercLoss of 33.10% (31.2 to 35.0%) and 36.00% (34.0 to 38.0%): "
        "their 95% intervals overlap. Then comes max-flow with 50.00% (48.0 to 52.0%)."
    )
    line.set_perc_loss("smore", 0.37, [0.36, 0.38])
    assert line.findings()[0].startswith("ecmp did best, with a measured PercLoss of 33.10% (31.2 to 35.0%)")


def test_schemes_under_different_traffic_are_no_contest(tmp_path):
    folder = as_modelled(LINE | {"schemes": TWO_KINDS}, tmp_path)
    folder.summary["schemes"]["b"]["traffic"] = {"default": "tcp (reno, 2 connections)"}
    folder.set_perc_loss("b", 0.6, [0.55, 0.65])
    first, second, *_ = folder.findings()
    assert first.startswith("With probes, a has a measured PercLoss of 33.33%")
    assert second.startswith(
        "With TCP (reno, 2 connections), b has a measured PercLoss of 60.00% (55.0 to 65.0%)"
    )


def test_an_old_folders_traffic_is_read_from_its_experiment(tmp_path):
    assert traffic_of(released("3907f0a/tcp", tmp_path).summary, "ecmp") == {
        "default": "tcp (cubic, 2 connections)"
    }


def test_sampling_is_named_only_where_it_raises_perc_loss(line):
    line.set_perc_loss("ecmp", 0.35, [0.32, 0.36], by_sampling_alone=0.35)
    line.set_perc_loss("smore", 0.34, [0.32, 0.36], by_sampling_alone=0.334)
    assert "the measured PercLoss would be about 35.00% for ecmp (model 33.33%)." in line.findings()[1]


def test_the_cause_of_a_perc_loss_is_found_in_the_pooled_repeats(tmp_path):
    folder = released("3907f0a/tcp", tmp_path)
    folder.tables["flows"]["pooled_loss"] = folder.tables["flows"]["measured_loss"]
    folder.change("flows", "scenario == 'A-B' and source == 'C'", pooled_loss=0.3)
    folder.set_perc_loss("ecmp", 0.3, [0.25, 0.35])
    assert folder.findings()[1].startswith("Under ecmp, the worst flow is C to B. It loses 30.00%")


def test_the_figures_draw_the_intervals(line):
    line.set_perc_loss("ecmp", 0.4, [0.312, 0.35])  # sampling can put it outside its interval
    sections = line.sections()

    def segments(name, panel):
        drawn = sections[name].figure.axes[panel].collections
        return [each.round(6) for own in drawn if hasattr(own, "get_segments") for each in own.get_segments()]

    assert segments("perc-loss", 0)[0][:, 0].tolist() == [31.2, 35]
    assert segments("fidelity", 0)[0][:, 1].tolist() == [32.3, 34.3]
    assert segments("gap", 0)[0][:, 0] == pytest.approx([32.33, 34.33], abs=0.01)
    assert sections["delay"].figure.axes[1].lines[0].get_ydata() == pytest.approx([4.5, 5.5])
    band = sections["flow-loss"].figure.axes[0].collections[0].get_paths()[0].get_extents()
    assert band.intervalx == pytest.approx([32.33, 34.33], abs=0.01)
    assert sections["scenarios"].table.rows[0][-1] == "0.00% (0.00 to 1.00%)"


def test_a_scheme_that_is_labelled_after_its_traffic_keeps_its_name_only_among_rivals(tmp_path):
    schemes = [{"name": "smore", "label": "probes"}, "ecmp", "max-flow", TWO_KINDS[1] | {"label": "tcp"}]
    folder = as_modelled(LINE | {"schemes": schemes}, tmp_path)
    folder.summary["schemes"]["tcp"]["traffic"] = {"default": "tcp"}
    first, second, *_ = folder.findings()
    assert first.startswith("With probes, the schemes probes, ecmp and max-flow tie")
    assert second.startswith("With TCP, the plan has a measured PercLoss")
