"""Runs the `console` blocks of a Markdown page, and checks the output that they show.

A line after `$` is a command, and one after `wanlab>` is typed into it. Every other line must appear in what
it prints, with `…` for any text. A number after `~` may be off by a tenth of itself, or by 2.
A block after "Save this as `NAME`:" or "Add this to `NAME`:" goes into that file.
"""

import os
import re
import subprocess
from pathlib import Path

from tests.support import WANLAB

_BLOCK = re.compile(r"(?:(Save \w+ as|Add this to) `([^`]+)`:\n\n)?```(\w*)\n(.*?)```", re.S)


def commands(page, folder=None):
    """With a folder, the page's files are written there as the reader comes to them."""
    for verb, name, language, block in _BLOCK.findall(page.read_text()):
        if name and folder:
            with (folder / name).open("a" if verb.startswith("Add") else "w") as file:
                file.write(block)
        if language != "console":
            continue
        for step in re.split(r"^\$ ", block, flags=re.M)[1:]:
            command, *lines = step.splitlines()
            typed = [line.removeprefix("wanlab> ") for line in lines if line.startswith("wanlab> ")]
            yield command, typed, [line for line in lines if line.strip(" …")]


def follow(page, folder):
    path = os.pathsep.join([str(Path(WANLAB).parent), os.environ["PATH"]])
    # Tracing so many starts would add minutes, and other tests reach the same lines.
    untraced = {name: value for name, value in os.environ.items() if not name.startswith("COVERAGE_")}
    for command, typed, expected in commands(page, folder):
        done = subprocess.run(
            command.removeprefix("sudo "),
            shell=True,
            cwd=folder,
            input="".join(f"{line}\n" for line in typed),
            env=untraced | {"PATH": path},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=200,
        )
        may_fail = any(line.startswith(("error:", "Not yet:")) for line in expected)
        assert bool(done.returncode) == may_fail, f"{command}\n{done.stdout}"
        printed = iter(done.stdout.splitlines())
        for line in expected:
            assert any(shows(line, each) for each in printed), f"{command}: no {line!r} in\n{done.stdout}"


def shows(expected, printed):
    parts = re.split(r"(…|~[\d.]+)", " ".join(expected.split()))
    pattern = "".join(".*" if p == "…" else r"([\d.]+)" if p.startswith("~") else re.escape(p) for p in parts)
    found = re.fullmatch(pattern, " ".join(printed.split()))
    near = [float(part[1:]) for part in parts if part.startswith("~")]
    return found and all(
        abs(float(a) - b) <= max(2, b / 10) for a, b in zip(found.groups(), near, strict=True)
    )
