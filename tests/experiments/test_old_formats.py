"""Files as each format wrote them, less their reports. They are never rewritten: a new format gets a new folder."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from wanlab.experiments import Results, run_experiment, write_report
from wanlab.experiments.execution.journal import Journal
from wanlab.experiments.execution.tasks import Task

each_experiment = pytest.mark.parametrize(
    "file", sorted(Path(__file__).parent.glob("format-*/*.yaml")), ids=lambda f: f"{f.parent.name}/{f.stem}"
)


@each_experiment
def test_a_result_folder_opens_whole(tmp_path, file):
    folder = shutil.copytree(file.with_suffix(""), tmp_path / "old")
    page, results = write_report(folder).read_text(encoding="utf-8"), Results(folder)
    assert results.trusted and all(scheme in page for scheme in results.table("flows")["scheme"])
    for table in folder.glob("*.csv"):
        header, *rows = table.read_text().splitlines()
        opened = results.table(table.stem)
        assert set(header.split(",")) <= set(opened) and len(opened) == len(rows)


@each_experiment
@pytest.mark.usefixtures("no_report")
def test_an_experiment_file_still_means_the_same(tmp_path, file):
    old, new = Results(file.with_suffix("")), run_experiment(file, tmp_path, model_only=True)
    columns = ["scheme", "scenario", "probability", "class", "source", "target", "demand", "model_loss"]
    pd.testing.assert_frame_equal(new.table("flows")[columns], old.table("flows")[columns], atol=1e-6)
    assert set(old.summary) <= set(new.summary)


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize(
    ("name", "model_only"),
    [("sweep", True), pytest.param("scenarios", False, marks=pytest.mark.emulation), ("timeline", False)],
)
def test_a_run_that_was_cut_short_is_resumed(tmp_path, monkeypatch, name, model_only):
    """The timeline was cut after its last task, so it needs no network."""
    monkeypatch.setattr("wanlab.experiments.runner.require_machine", lambda: None)
    samples = Path(__file__).with_name("format-1")
    folder = shutil.copytree(samples / f"{name}-cut-short", tmp_path / "old")
    saved = Journal(folder).load(Task(0, 0, 0))
    new = run_experiment(samples / f"{name}.yaml", folder, model_only=model_only, resume=True)
    old, columns = Results(samples / name), ["scheme", "scenario", "demand", "model_loss"]
    pd.testing.assert_frame_equal(new.table("flows")[columns], old.table("flows")[columns], atol=1e-6)
    assert new.table("scenarios")["allocate_seconds"][0] == pytest.approx(saved.allocate_seconds, rel=1e-9)
    assert model_only or new.table("flows")["measured_loss"].notna().all()
    assert new.summary["name"] in write_report(folder).read_text(encoding="utf-8")
