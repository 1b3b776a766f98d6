"""Files as each release wrote them, less their reports. They are never rewritten: a release gets a new folder."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from wanlab.experiments import Results, run_experiment, write_report

SAMPLES = Path(__file__).parent
DESCRIPTION, STUDIES = -2, -1
"""As the released journals number these tasks. Scenarios count from 0."""
each_experiment = pytest.mark.parametrize(
    "file", sorted(SAMPLES.glob("*/*.yaml")), ids=lambda f: f"{f.parent.name}/{f.stem}"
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
    once = old.table("flows")
    if "repeat" in once:  # the model alone is not repeated
        once = once[~(once["repeat"] > 1)].reset_index(drop=True)
    pd.testing.assert_frame_equal(new.table("flows")[columns], once[columns], atol=1e-6)
    assert set(old.summary) <= set(new.summary)


def assert_kept(saved, results):
    """One file of a journal, from a sweep's first point. No run repeats another's times, so they tell."""
    _, scheme, task = map(int, saved.stem.split("_"))
    with np.load(saved) as stored:
        arrays = dict(stored)
    record = json.loads(arrays["record"].tobytes())
    scenarios, flows = results.table("scenarios"), results.table("flows")
    label = scenarios["scheme"].unique()[scheme]
    if task == DESCRIPTION:
        if not results.has("sweep"):
            assert results.summary["schemes"][label]["prepare_seconds"] == record["scheme"]["prepare_seconds"]
    elif task == STUDIES:
        for event in record.get("summary", {}).get("events", ()):
            assert any(event.items() <= each.items() for each in results.summary["events"])
        for name, columns in record.get("tables", {}).items():
            rows = results.table(name).query("scheme == @label")
            for column, values in pd.DataFrame(columns).select_dtypes("number").items():
                assert list(rows[column]) == pytest.approx(list(values), rel=1e-9, nan_ok=True), column
    else:
        row = scenarios.query("scheme == @label").iloc[task]
        assert row["allocate_seconds"] == pytest.approx(record["allocate_seconds"], rel=1e-9)
        rows = flows[(flows["scheme"] == label) & (flows["scenario"] == row["scenario"])]
        for column in ("sent", "received") if record["measurements"] else ():
            counts = np.concatenate([arrays[each[column]] for each in record["measurements"]])
            assert list(rows[column]) == list(counts)


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize(
    ("name", "model_only"),
    [
        ("4f8f0f3/sweep", True),
        pytest.param("4f8f0f3/scenarios", False, marks=pytest.mark.emulation),
        ("4f8f0f3/timeline", False),
        pytest.param("3907f0a/udp", False, marks=pytest.mark.emulation),
    ],
)
def test_a_run_that_was_cut_short_is_resumed(tmp_path, monkeypatch, name, model_only):
    """`timeline` was cut after its last task, so it needs no network. `udp` was cut within its second scheme."""
    monkeypatch.setattr("wanlab.experiments.runner.require_machine", lambda: None)
    cut_short = SAMPLES / f"{name}-cut-short"
    folder = shutil.copytree(cut_short, tmp_path / "old")
    new = run_experiment(SAMPLES / f"{name}.yaml", folder, model_only=model_only, resume=True)
    old, columns = Results(SAMPLES / name), ["scheme", "scenario", "demand", "model_loss"]
    pd.testing.assert_frame_equal(new.table("flows")[columns], old.table("flows")[columns], atol=1e-6)
    journal = sorted(cut_short.glob("unfinished/*.npz"))
    assert journal
    for saved in journal:
        assert_kept(saved, new)
    if old.has("timeline"):
        assert list(new.table("timeline")["scheme"]) == list(old.table("timeline")["scheme"])
    assert model_only or new.table("flows")["measured_loss"].notna().all()
    assert new.summary["name"] in write_report(folder).read_text(encoding="utf-8")
