"""A class's work in one command, an instructor's own lab, and the process that work runs in."""

import csv
import json
import os
import re
import socket
from pathlib import Path
from xml.etree import ElementTree
from zipfile import ZipFile

import pytest

from tests.labs.classes import KINDS, exported
from tests.support import wanlab
from wanlab.labs import NotYetError, Work
from wanlab.labs.catalog import lab_named

RIGHT = "def hops(route):\n    return len(route) - 1\n"
ANSWERS = "prediction: 3\nring: 4\n"


@pytest.fixture
def own_lab(tmp_path):
    check = re.search(
        r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/teaching.md").read_text(), re.S
    )[1]
    files = {
        "README.md": "# Lab: Hops\n",
        "check.py": check + "PARTS.append(Part('wire', 5, lambda work: None, needs_switches=True))\n",
        "starter/hops.py": "def hops(route):\n    return 0\n",
        "starter/answers.yaml": "prediction:\nring:\n",
        "solution/hops.py": RIGHT,
    }
    for name, text in files.items():
        (path := tmp_path / "hops" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return tmp_path / "hops"


def test_a_class_is_graded_whatever_was_handed_in(own_lab, tmp_path):
    (handed := tmp_path / "class").mkdir()
    for name, work in (
        ("=ada", RIGHT),
        ("bo", "import os\nos._exit(0)\n"),
        ("empty", None),
        ("linked", None),
    ):
        (handed / name).mkdir()
        if work:
            (handed / name / "hops.py").write_text(work)
            (handed / name / "answers.yaml").write_text(ANSWERS)
    (handed / "linked/hops.py").symlink_to(own_lab / "solution/hops.py")
    with ZipFile(handed / "cy.zip", "w") as archive:
        for name, text in (("__MACOSX/hops.py", "?"), ("lab/work/hops.py", RIGHT), ("../../escaped", "")):
            archive.writestr(name, text)
    (handed / "broken.zip").write_text("not a zip")

    done = wanlab("lab", "grade", own_lab, handed, "--out", tmp_path / "out", "--no-switches")
    assert done.returncode == 0 and "Left out: wire." in done.stdout, done.stderr
    with (tmp_path / "out/grades.csv").open() as file:
        scores = {row["submission"]: (row["score"], row["max_score"]) for row in csv.DictReader(file)}
    assert {name: int(score) for name, (score, _) in scores.items()} == {
        "'=ada": 5,
        "bo": 2,
        "broken": 0,
        "cy": 3,
        "empty": 0,
        "linked": 0,
    }
    assert {most for _, most in scores.values()} == {"5"} and not list(tmp_path.parent.rglob("escaped"))
    assert "ended without an answer" in (tmp_path / "out/feedback/bo/feedback.txt").read_text()
    found = json.loads((tmp_path / "out/feedback/cy/results.json").read_text())
    assert found["score"] == 3 and [(each["score"], each["max_score"]) for each in found["tests"]] == [
        (3, 3),
        (0, 1),
        (0, 1),
    ]
    suites = ElementTree.parse(tmp_path / "out/junit.xml").getroot()
    assert [(each.get("failures"), each.get("skipped")) for each in suites][:2] == [("0", "1"), ("1", "1")]


def test_an_export_is_graded_as_it_is(tmp_path):
    kinds = ["two-modules", "package", "decimal-comma", "crashes", "two-versions", "essay"]
    (tmp_path / "export.zip").write_bytes(exported("canvas", kinds))
    done = wanlab(
        "lab", "grade", "2", "export.zip", "--out", "out", "--skip=edges", "--skip=unseen", cwd=tmp_path
    )
    assert done.returncode == 0 and "Left for you to mark: 1 of 6" in done.stdout, done.stderr
    with (tmp_path / "out/grades.csv").open() as file:
        rows = sorted(csv.DictReader(file), key=lambda row: row["student_id"])
    assert [row["score"] for row in rows] == ["6", "6", "6", "4", "", "0"]
    assert [row["status"] for row in rows] == [KINDS[each].status for each in kinds]
    assert rows[1]["remarks"] == "It was handed in late." and "It imports numpyy" in rows[3]["remarks"]
    feedback = tmp_path / "out/feedback"
    assert (
        (feedback / "mullertwo-modules/feedback.txt")
        .read_text()
        .startswith("Graded: answers.yaml, percloss.py, helpers-1.py.")
    )
    assert "score" not in json.loads((feedback / "mullertwo-versions/results.json").read_text())


def test_a_pack_has_no_solution(own_lab, tmp_path):
    lab_named(str(own_lab)).pack(tmp_path / "own.zip", with_check=True)
    lab_named("5").pack(tmp_path / "clos.zip", with_check=False)
    assert not [name for name in ZipFile(tmp_path / "own.zip").namelist() if "solution" in name]
    with ZipFile(tmp_path / "clos.zip") as archive:
        assert sorted(archive.namelist()) == ["5-clos/README.md", "5-clos/answers.yaml", "5-clos/wiring.py"]
        assert b'"AAA"' in archive.read("5-clos/wiring.py")


@pytest.mark.emulation
def test_work_has_no_network_no_root_no_solutions_and_no_endless_memory(own_lab, tmp_path):
    (folder := tmp_path / "copies/work").mkdir(parents=True)
    (folder / "nosy.py").write_text(
        "import os, socket\n"
        "def look(port, *paths):\n"
        "    connected = socket.socket().connect_ex(('127.0.0.1', port)) == 0\n"
        "    return os.getuid(), connected, [os.path.exists(each) for each in paths]\n"
        "def grow():\n"
        "    return len(bytearray(8 * 2**30))\n"
    )
    work, secrets = (
        Work(folder, 1, [own_lab]),
        [own_lab / "check.py", lab_named("2").home.resolve() / "solution/percloss.py"],
    )
    with socket.create_server(("127.0.0.1", 0)) as server:
        ((user, connected, visible),) = work.calls(
            "nosy.py", "look", [(server.getsockname()[1], *map(str, secrets))]
        )
    assert (user != 0 or os.getuid() != 0) and not connected and visible == [False, False]
    with pytest.raises(NotYetError, match="line 6: MemoryError"):
        work.calls("nosy.py", "grow", [()])
