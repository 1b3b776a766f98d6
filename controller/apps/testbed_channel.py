"""From an application's process to the testbed. In any other process there is none."""

import sys
from multiprocessing.connection import Connection
from typing import Any

from wanlab.controller.errors import ControllerError

VARIABLE = "WANLAB_CHANNEL"
"""Of the environment. It holds the channel's descriptor."""
connection: Connection | None = None


def tell(what: str, words: str) -> None:
    """Of a `fault`, which ends the applications, or an `exception`, which does not."""
    if connection:
        connection.send((what, words))
    elif what == "fault":
        print(words, file=sys.stderr)


def ask(request: str, value: object = None) -> Any:
    if connection is None:
        raise ControllerError("this works only in an application that wanlab has started: see --app")
    connection.send((request, value))
    error, answer = connection.recv()
    if error:
        raise error
    return answer
