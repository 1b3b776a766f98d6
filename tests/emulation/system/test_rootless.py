import json
import os
import subprocess

import pytest

from tests.support import wanlab

# Root without its privileges stands in for an ordinary user, who might not be able to read this Python.
# The one that it keeps only lets it map its own user id.
UNPRIVILEGED = ["setpriv", "--bounding-set", "-all,+setfcap", "--inh-caps", "-all"]
EXPERIMENT = {
    "topology": [["A", "B", 10], ["B", "C", 10]],
    "demands": [["A", "B", 15], ["C", "B", 9]],
    "schemes": ["ecmp"],
    "admission": "open",
    "emulation": {"seconds": 1.5},
}


@pytest.mark.emulation
def test_emulation_in_a_user_namespace(tmp_path, write):
    prefix = UNPRIVILEGED if os.geteuid() == 0 else []
    assert subprocess.run([*prefix, "unshare", "--net", "true"], capture_output=True).returncode != 0
    done = wanlab("run", write("e.yaml", json.dumps(EXPERIMENT)), "--out", tmp_path / "out", prefix=prefix)
    assert done.returncode == 0, done.stderr
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["schemes"]["ecmp"]["perc_loss"]["default"]["measured"] == pytest.approx(1 / 3, abs=0.015)
