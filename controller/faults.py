"""What went wrong on os-ken's threads, where nobody could catch it."""

import logging
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from os_ken.ofproto import ofproto_v1_5 as ofp


class SwallowedExceptions(logging.Handler):
    """os-ken only logs an exception in a handler or a parser, and carries on. This passes each one on."""

    def __init__(self, report: Callable[[str], None]) -> None:
        super().__init__(logging.ERROR)
        self._report = report
        logging.getLogger("os_ken").addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        if record.exc_info and (error := record.exc_info[1]):
            self._report(crash_in_words(error))


def crash_in_words(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(frame.filename).name}, line {frame.lineno}"
    return f"the controller failed in {frame.name} ({place}): {type(error).__name__}: {error}"


def refusal_in_words(error: Any) -> str:
    """Of an OpenFlow error message. One of an experimenter has no code."""
    if error.type == ofp.OFPET_EXPERIMENTER:
        return f"error {error.exp_type} of experimenter {error.experimenter:#010x}"
    return ofp.ofp_error_code_to_str(error.type, error.code)
