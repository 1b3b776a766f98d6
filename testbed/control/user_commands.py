"""Commands that users' scripts and controllers call, and that must be others in the sandbox."""

import os
import shlex
from pathlib import Path

from wanlab.controller.apps.runner import ryu_manager

_FOLDER = Path("/run/commands")
_FIRST = {
    # All is root here already, and the real one would forget where the sandbox's programs are.
    "sudo": 'while :; do case $1 in -u) shift 2;; -*) shift;; *) break;; esac; done; exec env "$@"',
    # The real one would delete files of the machine's, and end the switches.
    "mn": 'case $1 in -c|--clean) ;; *) echo "mn cannot start a network within another" >&2; exit 1;; esac',
}


def add_commands() -> None:
    """A `ryu-manager` that the user has installed goes before ours."""
    manager = shlex.join(ryu_manager())
    last = {"ryu-manager": f'exec {manager} "$@"', "osken-manager": f'exec {manager} "$@"'}
    for place, commands in (("first", _FIRST), ("last", last)):
        (_FOLDER / place).mkdir(parents=True)
        for name, line in commands.items():
            (file := _FOLDER / place / name).write_text(f"#!/bin/sh\n{line}\n")
            file.chmod(0o755)
    os.environ["PATH"] = os.pathsep.join([str(_FOLDER / "first"), os.environ["PATH"], str(_FOLDER / "last")])
