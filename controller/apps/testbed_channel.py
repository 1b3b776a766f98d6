"""From an application's process to the testbed. In any other process there is none."""

from multiprocessing.connection import Connection
from typing import Any

from wanlab.controller.errors import ControllerError

connection: Connection | None = None


def ask(request: str, value: object = None) -> Any:
    if connection is None:
        raise ControllerError("this works only in an application that wanlab has started: see --app")
    connection.send((request, value))
    error, answer = connection.recv()
    if error:
        raise error
    return answer
