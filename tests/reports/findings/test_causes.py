"""A gap to the model, and a PercLoss, are put down to what caused them."""

import pytest

from tests.reports.measured import as_modelled, released
from wanlab.reports.findings.drops import drop_sections
from wanlab.reports.findings.fidelity import fidelity_sentence

pytestmark = pytest.mark.usefixtures("no_report")
LOSSY = {
    "topology": {"links": [["A", "B", 10, 5], ["B", "C", 10, 5]], "loss": "1%"},
    "demands": [["A", "C", 8], ["B", "A", 1]],
    "traffic": "tcp",
    "schemes": ["ecmp"],
}
FIRST_LINK = "source == 'A' and target == 'B'"


@pytest.fixture
def lossy(tmp_path):
    return as_modelled(LOSSY, tmp_path)


def test_random_loss_that_holds_tcp_back_is_named_and_no_link_is(lossy):
    lossy.lose("source == 'A'", 0.32, random_loss_part=0.29)
    lossy.change("links", FIRST_LINK, dropped_packets=4, random_drops=4)
    lossy.summary["schemes"]["ecmp"]["gap"]["random_loss"] = 0.26
    said, sections = lossy.findings(), lossy.sections()
    assert said[1].endswith("32.00%: the links' random loss makes TCP slow down.")
    assert said[-1] == (
        "With TCP, A to C lost 32.0% of its traffic (31.0 to 33.0%), where the model predicted 2.0%. "
        "The main cause is the links' random loss, which TCP takes for congestion."
    )
    gap = sections["gap"]
    assert (
        dict(zip(gap.table.header, *gap.table.rows, strict=True))["Beyond the model, by random loss"]
        == "26.00%"
    )
    bars = {each.get_label(): each[0].get_width() for each in gap.figure.axes[0].containers[:6]}
    assert bars["Random loss"] == pytest.approx(29 * 8 / 9) and bars["Queues or TCP"] < 1


def test_a_link_is_named_for_its_queues_drops(lossy):
    lossy.lose("source == 'A'", 0.32, hashed_loss=0.3)
    lossy.change("links", FIRST_LINK, dropped_packets=90, random_drops=90)
    lossy.change("links", "target == 'C'", dropped_packets=84, random_drops=4, measured_offered=12)
    assert "The main cause is hashing" in (said := lossy.findings()[-1]) and "link B → C overflowed" in said
    assert [row[2:] for row in lossy.sections()["drops"].table.rows] == [
        ["B", "C", "80", "4"],
        ["A", "B", "0", "90"],
    ]


def test_a_perc_loss_that_hashing_sets_is_not_put_down_to_bursts(lossy):
    lossy.lose("source == 'A'", 0.32, hashed_loss=0.3)
    lossy.change("links", "target == 'C'", dropped_packets=84, random_drops=4)
    assert lossy.findings()[1].endswith("hashing puts more on one of its paths than the plan does.")


def test_a_gap_within_the_flows_interval_is_not_worth_a_sentence(lossy):
    lossy.lose("source == 'A'", 0.1, margin=0.09)
    assert not any("where the model predicted" in each for each in lossy.findings())


def test_a_few_random_drops_do_not_blame_a_link_for_a_perc_loss(lossy):
    lossy.change("links", FIRST_LINK, dropped_packets=4, random_drops=4)
    assert "random loss" in (said := lossy.findings()[1]) and "→" not in said


@pytest.mark.parametrize(
    ("admission", "words"), [("open", "though no link is full."), ("throttle", "is full in the plan.")]
)
def test_a_link_that_was_measured_to_have_room_is_not_called_full(tmp_path, admission, words):
    folder = as_modelled(LOSSY | {"demands": [["A", "C", 12]], "admission": admission}, tmp_path)
    folder.tables["links"] = folder.tables["links"].assign(measured_offered=None, measured_load=6)
    assert words in folder.findings()[1]


def test_a_flow_is_held_back_for_the_link_that_is_full_in_the_plan(tmp_path):
    folder = as_modelled(LOSSY | {"topology": [["A", "B", 4], ["B", "C", 10]]}, tmp_path)
    folder.change("links", FIRST_LINK, measured_offered=3.7)
    folder.change("links", "source == 'B' and target == 'A'", measured_offered=4.3)
    assert "50.00%: its link A → B is full in the plan." in folder.findings()[1]


def test_a_link_that_a_flow_never_meets_is_not_blamed_for_its_drops(tmp_path):
    folder = as_modelled(LOSSY | {"topology": [["A", "B", 10], ["B", "C", 10]]}, tmp_path)
    folder.lose("source == 'A'", 0.32)
    folder.set_perc_loss("ecmp", 0.32, [0.31, 0.33])
    folder.change("links", "source == 'B' and target == 'A'", measured_offered=11)
    assert "32.00%, though no link on its paths is full." in folder.findings()[1]


def test_no_drops_confirm_the_rules_only_if_the_model_has_none(lossy, tmp_path):
    assert "None of 1,000 packets was dropped, though the model predicts drops." in lossy.findings()[-1]
    held_back = as_modelled(LOSSY | {"topology": [["A", "B", 5], ["B", "C", 5]]}, tmp_path / "held")
    assert "shows only that the switches forward" in held_back.findings()[-1]
    assert "sources held back" in held_back.findings()[-1] and "held back" not in lossy.findings()[-1]


def test_a_gap_in_one_of_several_repeats_is_said_to_be(lossy):
    lossy.summary["fidelity"] |= {"max_error": 0.5, "within_half_point": 0.75}
    assert "50.00 percentage points. The gap is at most half a point in 3 of every 4 " in lossy.findings()[-1]
    lossy.tables["scenarios"]["repeat"] = 2
    assert "50.00 percentage points, in a single repeat." in fidelity_sentence(lossy.open())


def test_an_old_folder_does_not_claim_to_tell_drops_apart(tmp_path):
    sections = released("3907f0a/tcp", tmp_path).sections()
    assert sections["drops"].table.header[-1] == "Packets dropped" and len(sections["gap"].table.header) == 4


def test_what_dies_with_a_link_is_not_put_down_to_its_being_full(tmp_path):
    events = [{"at": 0.48, "silence": [["A", "B"]]}, {"at": 1.02, "restore": [["A", "B"]]}]
    keys = LOSSY | {"traffic": "probes", "timeline": {"seconds": 2, "events": events}}
    folder = as_modelled(keys, tmp_path)
    folder.change("link_timeline", FIRST_LINK, dropped_packets=0, random_drops=0)
    folder.change("link_timeline", f"{FIRST_LINK} and 0.39 < seconds < 1.01", dropped_packets=10)
    folder.change("link_timeline", f"{FIRST_LINK} and 1.49 < seconds < 1.51", dropped_packets=3)
    (section,) = drop_sections(folder.open())
    assert section.table.header[-1] == "Lost on a failed link" and section.table.rows[0][4:] == [
        "3",
        "0",
        "70",
    ]
