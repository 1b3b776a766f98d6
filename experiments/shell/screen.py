"""What the prompt, Mininet and an application's log print, in whole lines."""

import sys
import threading

from mininet.log import lg

from wanlab.common.cells import printable


class _Screen:
    """Mininet writes its lines bit by bit, as in `pingall`. Other threads' lines wait until it has ended one.

    A line that comes while the prompt waits goes above it.
    """

    def __init__(self) -> None:
        self._turn, self._waiting, self._is_mid_line = threading.RLock(), list[str](), False
        self._prompt = ""

    def write(self, text: str) -> None:
        with self._turn:
            sys.stdout.write(text)
            self._is_mid_line = not text.endswith("\n") if text else self._is_mid_line
            if not self._is_mid_line:
                self.end_line()

    def flush(self) -> None:
        sys.stdout.flush()

    def ask(self, prompt: str) -> str:
        """Gives the prompt to hand to `input`, which must print it itself where a line can be edited."""
        with self._turn:
            self._prompt = prompt
            if _is_edited():
                return prompt
            print(prompt, end="", flush=True)
            return ""

    def answered(self, line: str) -> None:
        """A piped line is echoed, as a terminal would."""
        with self._turn:
            self._prompt = ""
            if not sys.stdin.isatty() and line != "EOF":
                self.say(line)

    def say(self, text: str) -> None:
        with self._turn:
            if self._prompt:
                leave, typed = ("\r\x1b[K", _typed()) if _is_edited() else ("\n", "")
                print(f"{leave}{printable(text)}\n{self._prompt}{typed}", end="", flush=True)
                return
            self._waiting.append(f"{printable(text)}\n")
            if not self._is_mid_line or threading.current_thread() is threading.main_thread():
                self.end_line()

    def end_line(self) -> None:
        with self._turn:
            sys.stdout.write("".join(self._waiting))
            self._waiting, self._is_mid_line = [], False


def _is_edited() -> bool:
    return sys.stdin.isatty() and sys.stdout.isatty()


def _typed() -> str:
    readline = sys.modules.get("readline")
    typed = readline.get_line_buffer() if readline else ""
    return "" if typed.endswith("\n") else typed  # libedit keeps the line before


_SCREEN = _Screen()
say, end_line, ask, answered = _SCREEN.say, _SCREEN.end_line, _SCREEN.ask, _SCREEN.answered


def take_over_mininets_output() -> None:
    lg.handlers[0].setStream(_SCREEN)
