"""Ryu's own spanning tree, untouched, on a ring before and after a cut (3 minutes)."""

import json
import subprocess
import tempfile
from pathlib import Path

from benchmarks.tools import WANLAB, dataset

RING = {
    "topology": [[*pair, 10] for pair in ("AB", "BC", "CD", "DA")],
    "demands": [["A", "C", 1]],
    "schemes": ["ecmp"],
}
COMMANDS = ["log off", "sh sleep 45", "pingall 1", "fail A B", "sh sleep 70", "pingall 1"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "ring.yaml")).write_text(json.dumps(RING))
        command = [*WANLAB, "shell", str(file), "--app", str(dataset("ryu/simple_switch_stp_13.py"))]
        said = subprocess.run(
            command, input="\n".join(COMMANDS), text=True, capture_output=True, check=True
        ).stdout
    print(*(line for line in said.splitlines() if not line.startswith("app |")), sep="\n")
