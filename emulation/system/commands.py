"""System commands, whose failure must not pass unseen."""

import re
import shlex
import subprocess
from collections.abc import Iterable, Sequence

from wanlab.emulation.errors import EmulationError

_FAILED_LINE = re.compile(r"Command failed -:(\d+)")
"""How `ip` and `tc` name the line of a batch at which they stopped."""
_SHOWN_CHARACTERS = 300


class Command:
    """Starts at once, without a shell, and waits for its input. `purpose` completes "could not …"."""

    def __init__(self, *words: str, purpose: str) -> None:
        self._words, self._purpose = words, purpose
        pipe = subprocess.PIPE
        try:
            self._process = subprocess.Popen(words, stdin=pipe, stdout=pipe, stderr=pipe, text=True)
        except OSError as error:
            raise self._failure(shlex.join(words), error.strerror or str(error)) from None

    def finish(self, lines: Sequence[str] = ()) -> str:
        output, errors = self._process.communicate("".join(f"{line}\n" for line in lines))
        if status := self._process.returncode:
            place = _FAILED_LINE.search(errors)
            failed = f"{self._words[0]} {lines[int(place[1]) - 1]}" if place else shlex.join(self._words)
            raise self._failure(failed, _FAILED_LINE.sub("", errors).strip() or f"status {status}")
        return output

    def _failure(self, failed: str, cause: str) -> EmulationError:
        shown = failed if len(failed) <= _SHOWN_CHARACTERS else f"{failed[:_SHOWN_CHARACTERS]} …"
        return EmulationError(f"could not {self._purpose}: `{shown}` failed: {cause}")


def run(*words: str, purpose: str) -> str:
    return Command(*words, purpose=purpose).finish()


def run_batch(program: str, lines: Iterable[str], purpose: str) -> str:
    """Many lines for `ip` or `tc`, in one process."""
    return Command(program, "-batch", "-", purpose=purpose).finish(list(lines))
