import pytest

from tests import manual
from wanlab.labs.catalog import LABS, lab_named
from wanlab.topologies import InputError

each_lab = pytest.mark.parametrize("lab", LABS, ids=lambda lab: lab.name)


@each_lab
def test_the_starter_fails_and_the_solution_passes(tmp_path, lab):
    lab.start(tmp_path / "starter")
    lab.start(tmp_path / "solution", solved=True)
    assert lab.check(tmp_path / "starter") and lab.check(tmp_path / "solution") == []


@each_lab
@pytest.mark.emulation
def test_the_steps_print_what_the_text_says(tmp_path, lab):
    lab.start(tmp_path)
    assert list(manual.commands(tmp_path / "README.md"))
    manual.follow(tmp_path / "README.md", tmp_path)


def test_starting_again_keeps_the_students_work(tmp_path):
    (tmp_path / "wiring.py").write_text("mine")
    with pytest.raises(InputError, match="may be your work"):
        lab_named("clos").start(tmp_path)
    assert (tmp_path / "wiring.py").read_text() == "mine"


def test_a_larger_table_is_no_solution(tmp_path):
    lab_named("3").start(tmp_path, solved=True)
    file = tmp_path / "small-tables.yaml"
    file.write_text(file.read_text().replace("table_size: 14", "table_size: 99"))
    assert "'table_size' has changed" in lab_named("3").check(tmp_path)[0]


def test_a_syntax_error_is_explained(tmp_path):
    lab_named("4").start(tmp_path)
    (tmp_path / "detector.py").write_text("\ndef count_flows(:\n")
    assert "detector.py: line 2" in lab_named("4").check(tmp_path)[0]
