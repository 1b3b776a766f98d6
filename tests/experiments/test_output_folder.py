import pandas as pd
import pytest

from wanlab.experiments import run_experiment
from wanlab.experiments.execution.journal import Journal
from wanlab.experiments.recording.files import write_table
from wanlab.experiments.recording.folder import output_folder
from wanlab.reports.reading.results import JOURNAL
from wanlab.topologies import InputError

LINK = {"topology": [["A", "B", 1]], "demands": [["A", "B", 2]], "schemes": ["ecmp"]}

pytestmark = pytest.mark.usefixtures("no_report")


def resume(folder, experiment=LINK, **options):
    return run_experiment(experiment, folder, model_only=True, resume=True, **options)


def test_resuming_a_finished_run_computes_nothing(tmp_path, monkeypatch):
    first = resume(tmp_path).summary
    monkeypatch.delattr("wanlab.experiments.runner.Worker")
    assert resume(tmp_path).summary == first
    assert not (tmp_path / JOURNAL).exists()


def test_another_experiment_does_not_resume_a_finished_run(tmp_path):
    flows = resume(tmp_path).table("flows")
    with pytest.raises(InputError, match="has changed: the key 'demands'"):
        resume(tmp_path, LINK | {"demands": [["A", "B", 3]]})
    assert resume(tmp_path).table("flows").equals(flows)


def test_tables_of_no_known_run_are_kept(tmp_path, write):
    flows = write("flows.csv", "mine")
    with pytest.raises(InputError, match="holds results, but no run to resume"):
        resume(tmp_path)
    assert flows.read_text() == "mine"


def test_resume_does_not_go_with_overwrite(tmp_path):
    with pytest.raises(InputError, match="--overwrite and --resume do not go together"):
        resume(tmp_path, overwrite=True)


def test_two_runs_do_not_share_a_folder(tmp_path):
    with output_folder(tmp_path, True), pytest.raises(InputError, match="another run is writing there"):
        resume(tmp_path)


def test_a_folder_that_cannot_be_made_is_named(write):
    with pytest.raises(InputError, match="out: the output folder cannot be made"):
        resume(write("file", "") / "out")


def test_a_damaged_journal_is_not_resumed(tmp_path):
    Journal(tmp_path).begin({})
    (identity,) = (tmp_path / JOURNAL).glob("*.json")
    identity.write_text("{")
    with pytest.raises(InputError, match="is damaged; start again with --overwrite"):
        resume(tmp_path)


def test_zero_is_written_without_a_sign(tmp_path):
    write_table(tmp_path, "flows", pd.DataFrame({"part": [-0.25 * 0, 0.0, -0.25]}))
    assert (tmp_path / "flows.csv").read_text().split() == ["part", "0", "0", "-0.25"]
