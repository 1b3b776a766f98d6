"""Files as each format wrote them, less their reports. They are never rewritten: a new format gets a new folder."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from wanlab.experiments import Results, run_experiment, write_report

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
