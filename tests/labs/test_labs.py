import pytest

from tests import manual
from wanlab.experiments import Results
from wanlab.labs.catalog import LABS, lab_named
from wanlab.labs.grading import grade
from wanlab.topologies import InputError


@pytest.mark.parametrize(
    "lab",
    [pytest.param(lab, id=lab.name, marks=[pytest.mark.emulation] * ("ryu" in lab.name)) for lab in LABS],
)
def test_the_solution_gets_full_marks(tmp_path, lab):
    lab.start(tmp_path, solved=True)
    assert [mark for mark in grade(lab, tmp_path, lab.parts, seed=3) if not mark.is_full] == []


@pytest.mark.parametrize("lab", LABS, ids=lambda lab: lab.name)
@pytest.mark.emulation
def test_the_steps_print_what_the_text_says_and_the_starter_does_not_pass(tmp_path, lab):
    lab.start(tmp_path)
    steps = list(manual.commands(tmp_path / "README.md"))
    assert any(
        "lab check" in command and expected[0].startswith("Not yet:") for command, _, expected in steps
    )
    manual.follow(tmp_path / "README.md", tmp_path)
    if "large-flows" in lab.name:  # its text leaves this figure out, since students are to predict it
        found = Results(tmp_path / "abilene").summary["large_flows"]
        after = [found["model_utilization_after"], found["utilization_after"]]
        assert after == pytest.approx([0.32, 0.32], abs=0.015)


@pytest.mark.parametrize("lab", LABS, ids=lambda lab: lab.name)
def test_the_text_asks_every_question_that_is_marked(lab):
    text, keys = ((lab.home / name).read_text() for name in ("README.md", "starter/answers.yaml"))
    asked = [line.removesuffix(":") for line in keys.splitlines()[1:]]
    assert [part.name for part in lab.parts[-4:]] == asked and all(f"`{key}`" in text for key in asked)


def test_starting_again_keeps_the_students_work(tmp_path):
    (tmp_path / "wiring.py").write_text("mine")
    with pytest.raises(InputError, match="may be your work"):
        lab_named("clos").start(tmp_path)
    assert (tmp_path / "wiring.py").read_text() == "mine"
