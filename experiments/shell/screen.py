"""What the prompt, Mininet and an application's log print, in whole lines."""

import sys
import threading

from mininet.log import lg

from wanlab.common.cells import printable


class _Screen:
    """Mininet writes its lines bit by bit, as in `pingall`. Other threads' lines wait until it has ended one."""

    def __init__(self) -> None:
        self._turn, self._waiting, self._is_mid_line = threading.RLock(), list[str](), False

    def write(self, text: str) -> None:
        with self._turn:
            sys.stdout.write(text)
            self._is_mid_line = not text.endswith("\n") if text else self._is_mid_line
            if not self._is_mid_line:
                self.end_line()

    def flush(self) -> None:
        sys.stdout.flush()

    def say(self, text: str) -> None:
        with self._turn:
            self._waiting.append(f"{printable(text)}\n")
            if not self._is_mid_line or threading.current_thread() is threading.main_thread():
                self.end_line()

    def end_line(self) -> None:
        with self._turn:
            sys.stdout.write("".join(self._waiting))
            self._waiting, self._is_mid_line = [], False


_SCREEN = _Screen()
say, end_line = _SCREEN.say, _SCREEN.end_line


def take_over_mininets_output() -> None:
    lg.handlers[0].setStream(_SCREEN)
