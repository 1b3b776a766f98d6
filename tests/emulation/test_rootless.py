import json
import os
import subprocess
import sys

import pytest

from tests.support import wanlab

# In a mount namespace of its own, the test gives its user what Debian and Ubuntu do: a /dev/net/tun open to all.
AS_NOBODY = (
    "mount -t tmpfs tmpfs /dev/net && mknod -m 666 /dev/net/tun c 10 200 && "
    'exec setpriv --reuid 65534 --regid 65534 --clear-groups "$@"'
)
EXPERIMENT = {
    "topology": [["A", "B", 10], ["B", "C", 10]],
    "demands": [["A", "B", 15], ["C", "B", 9]],
    "schemes": ["ecmp"],
    "admission": "open",
    "emulation": {"seconds": 1.5, "packet_rate": 4000},
}


@pytest.mark.emulation
def test_an_ordinary_user_emulates_in_a_user_namespace(open_folder):
    prefix = ["unshare", "--mount", "sh", "-c", AS_NOBODY, "sh"] if os.geteuid() == 0 else []
    if subprocess.run([*prefix, "unshare", "-Urn", sys.executable, "-c", "import wanlab.cli"]).returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("nobody cannot run wanlab in a user namespace")
    (open_folder / "e.yaml").write_text(json.dumps(EXPERIMENT))
    own = {"HOME": str(open_folder), "WANLAB_CACHE": str(open_folder / "cache"), "PATH": os.defpath}
    done = wanlab("run", "e.yaml", "--out", "out", prefix=prefix, cwd=open_folder, env=own)
    assert done.returncode == 0, done.stderr
    summary = open_folder / "out/summary.json"
    assert summary.stat().st_uid != 0
    loss = json.loads(summary.read_text())["schemes"]["ecmp"]["perc_loss"]["default"]["measured"]
    assert loss == pytest.approx(1 / 3, abs=0.015)
