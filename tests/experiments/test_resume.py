import errno
import json
import subprocess
import time

import numpy as np
import pandas as pd
import pytest

from tests.support import WANLAB
from wanlab.experiments import run_experiment
from wanlab.topologies import InputError

EXPERIMENT = {
    "topology": "zoo/Abilene",
    "demands": {"model": "gravity", "utilization": 0.9},
    "failures": "weibull",
    "schemes": ["smore", "ecmp"],
}


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return run_experiment(EXPERIMENT, tmp_path_factory.mktemp("unbroken"), model_only=True).table("flows")


def fill_the_disk(monkeypatch, after):
    real, saved = np.savez, iter(range(after))

    def save(file, **arrays):
        if next(saved, None) is None:
            file.write(b"PK half a file")
            raise OSError(errno.ENOSPC, "No space left on device")
        real(file, **arrays)

    monkeypatch.setattr(np, "savez", save)


def test_kills_lose_and_double_nothing(tmp_path, write, unbroken):
    file, out = write("e.yaml", json.dumps(EXPERIMENT)), tmp_path / "out"
    for tasks in (4, 30):
        with subprocess.Popen([WANLAB, "run", file, "--out", out, "--model-only", "--resume"]) as process:
            while len(list(out.glob("unfinished/*.npz"))) < tasks:
                assert process.poll() is None
                time.sleep(0.002)
            process.kill()
    resumed = run_experiment(file, out, model_only=True, resume=True)
    pd.testing.assert_frame_equal(resumed.table("flows"), unbroken)


def test_a_full_disk_loses_only_the_task_at_hand(tmp_path, monkeypatch, unbroken):
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        fill_the_disk(patch, after=10)
        run_experiment(EXPERIMENT, tmp_path, model_only=True)
    assert len(list(tmp_path.glob("unfinished/*.npz"))) == 10
    with pytest.raises(InputError, match="add --resume"):
        run_experiment(EXPERIMENT, tmp_path, model_only=True)
    resumed = run_experiment(EXPERIMENT, tmp_path, model_only=True, resume=True)
    pd.testing.assert_frame_equal(resumed.table("flows"), unbroken)


def test_a_changed_experiment_is_not_resumed(tmp_path, write, monkeypatch):
    demands = write("d.csv", "source,target,demand\nDenver,Atlanta,5\n")
    experiment, out = EXPERIMENT | {"demands": str(demands)}, tmp_path / "out"
    fill_the_disk(monkeypatch, after=3)
    with pytest.raises(OSError, match="No space"):
        run_experiment(experiment, out, model_only=True)
    with pytest.raises(InputError, match="has changed: the key 'beta'"):
        run_experiment(experiment | {"beta": 0.9}, out, model_only=True, resume=True)
    demands.write_text("source,target,demand\nDenver,Atlanta,6\n")
    with pytest.raises(InputError, match=r"has changed: the file .*d\.csv"):
        run_experiment(experiment, out, model_only=True, resume=True)
