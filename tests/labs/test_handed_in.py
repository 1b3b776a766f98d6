"""From an export to each student's files. Nothing is run here."""

from pathlib import PurePosixPath

import pytest

from tests.labs.classes import (
    ANSWERS,
    CODE,
    FORMS,
    KINDS,
    LAB,
    RIGHT,
    WRONG,
    exported,
    inside,
    tarred,
    zipped,
)
from wanlab.labs.catalog import lab_named
from wanlab.labs.handed_in import entries
from wanlab.labs.handed_in.choosing import NotGradedError, chosen_work
from wanlab.labs.handed_in.platforms import submissions_in
from wanlab.topologies import InputError


def work_of(submission):
    try:
        return chosen_work(entries.contents_of(submission.folder), LAB)
    except NotGradedError as error:
        return error


def handed_in(tmp_path, files):
    for name, content in files.items():
        (path := tmp_path / "class" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return submissions_in(tmp_path / "class")


@pytest.mark.parametrize("form", FORMS)
def test_every_student_of_an_export_has_a_row_an_id_and_the_right_files(tmp_path, form):
    found = handed_in(tmp_path, {"export.zip": exported(form, KINDS)})
    assert [each[:2] for each in submissions_in(tmp_path / "class/export.zip")] == [
        each[:2] for each in found
    ]
    by_id = {int(each.student_id): each for each in found}
    assert len(by_id) == len(KINDS) and by_id[1001].is_late == (form == "canvas")
    assert by_id[1000].name == ("mullerplain" if form == "canvas" else "plain Müller")
    for place, (name, kind) in enumerate(KINDS.items()):
        work = work_of(by_id[1000 + place])
        assert getattr(work, "standing", "graded") == kind.status, name
        if kind.score == "10":
            assert CODE.encode() in work.files.values() and PurePosixPath("answers.yaml") in work.files, name


def test_namesakes_and_loose_files_have_rows_of_their_own(tmp_path):
    moodle = {
        f"Li Wei_{n}_assignsubmission_{kind}/a.txt": "" for n in (7, 8) for kind in ("file", "onlinetext")
    }
    found = handed_in(
        tmp_path, moodle | {"ada.py": CODE, "bo.zip": zipped(RIGHT), "bo/a.txt": "", ".DS_Store": ""}
    )
    assert [each.name for each in found] == ["Li Wei (7)", "Li Wei (8)", "ada.py", "bo", "bo.zip"]


def test_a_class_may_be_zipped_by_hand(tmp_path):
    (file := tmp_path / "class.zip").write_bytes(
        zipped(inside("class/ada", RIGHT) | {"class/bo.zip": zipped(RIGHT)})
    )
    assert [each.name for each in submissions_in(file)] == ["ada", "bo"]
    file.write_text("nothing")
    with pytest.raises(InputError, match=r"class\.zip cannot be read"):
        submissions_in(file)


def test_the_name_that_the_lab_asks_for_wins_and_the_other_is_named(tmp_path):
    more = {
        "percloss_old.py": WRONG,
        "test_percloss.py": "import percloss\n",
        "copy/percloss.py": CODE + "\r\n",
    }
    work = work_of(handed_in(tmp_path, inside("ada", RIGHT | more))[0])
    assert (work.graded, work.passed_over) == (("answers.yaml", "percloss.py"), ("percloss_old.py",))


def test_a_result_folder_holds_no_work(tmp_path):
    results = inside("out", {"summary.json": "{}", "flows.csv": "", "links.csv": "scheme,scenario"})
    (submission,) = handed_in(tmp_path, inside("ada", results | {"links.csv": "mine"}))
    assert chosen_work(entries.contents_of(submission.folder), lab_named("ospf")).graded == ("links.csv",)


def nested(depth):
    return {"a.zip": zipped(nested(depth - 1))} if depth else RIGHT


@pytest.mark.parametrize(
    ("files", "why"),
    [
        (nested(4), "lies too deep"),
        (inside("/".join("abcdefghi"), RIGHT), "lies too deep"),
        ({"percloss.py": CODE + "#" * 10**6, "answers.yaml": ANSWERS}, "percloss.py is over 1,000,000 bytes"),
        ({"a.tgz": tarred({"large": "0" * 3 * 10**6} | RIGHT)}, "a.tgz holds over"),
        ({"a.zip": zipped({"large": "0" * 3 * 10**6} | RIGHT)}, "too much in it"),
    ],
)
def test_work_beyond_a_limit_is_left_for_the_instructor(tmp_path, monkeypatch, files, why):
    monkeypatch.setattr(entries, "MOST_UNPACKED_BYTES", 2 * 10**6)
    error = work_of(handed_in(tmp_path, inside("ada", files))[0])
    assert why in str(error) and not error.standing.has_score
