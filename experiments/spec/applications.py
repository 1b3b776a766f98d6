"""The keys `app` and `controller` of a scheme."""

import re
import shlex
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from wanlab.common.errors import InputError, located
from wanlab.common.ryu_modules import has_stock, stock_name, where_to_put
from wanlab.common.text import read_text
from wanlab.common.user_code import check_syntax

NO_CONTROLLER = "none"
_TAKE_A_PATH = ("--config-file", "--config-dir", "--user-flags", "--log-config-file")


def words_of(arguments: str | Sequence[str]) -> tuple[str, ...]:
    try:
        return tuple(shlex.split(arguments) if isinstance(arguments, str) else arguments)
    except ValueError as error:
        raise InputError(f"arguments: {str(error).lower()}") from None


def ryu_arguments(arguments: str | Sequence[str], folder: Path) -> tuple[str, ...]:
    """The files that they name are in the folder."""
    words = [
        part
        for word in words_of(arguments)
        for part in (word.split("=", 1) if word.partition("=")[0] in _TAKE_A_PATH else [word])
    ]
    for place, flag in enumerate(words[:-1]):
        if flag in _TAKE_A_PATH:
            words[place + 1] = str(path := (folder / words[place + 1]).absolute())
            if not path.exists():
                raise InputError(f"{flag}: there is no {path}")
    return tuple(words)


def found_applications(names: Sequence[str], folder: Path) -> tuple[Path | str, ...]:
    """Files, and the names of modules, as `ryu-manager` takes them."""
    found = list(dict.fromkeys(_file_or_module(name, folder) for name in names))
    beside = [folder, *(each.parent for each in found if isinstance(each, Path))]
    for each in found:
        with located(each):
            if isinstance(each, Path):
                check_syntax(each)
            elif (stock := stock_name(each)) and not has_stock(stock, beside):
                raise InputError(where_to_put(stock))
    return tuple(found)


def asks_the_testbed(names: Sequence[str], folder: Path) -> bool:
    """Whether any imports wanlab, and so was written for the hosts and ports that wanlab gives a network."""
    for name in names:
        with suppress(InputError):
            if re.search(
                r"(?m)^\s*(from|import) wanlab\b", read_text(Path(folder, _file_or_module(name, folder)))
            ):
                return True
    return False


def label_of(names: Sequence[str]) -> str:
    """
    >>> label_of(["apps/switch.py", "ryu.app.ofctl_rest"])
    'switch+ofctl_rest'
    """
    return "+".join(stock_name(each) or Path(each).stem for each in names)


def program_of(command: str) -> str:
    """
    >>> program_of("LEVEL=2 python3 -u pox/pox.py forwarding.hub")
    'pox'
    """
    words = (Path(word.strip("'\"")).stem for word in command.split() if "=" not in word and word[0] != "-")
    return next(
        (each for each in words if not re.fullmatch(r"exec|env|sudo|(ba)?sh|java|python\d*|", each)),
        "controller",
    )


def _file_or_module(name: str, folder: Path) -> Path | str:
    for path in (folder / name, folder / f"{name.replace('.', '/')}.py"):
        if path.is_file():
            return path.absolute()
    if stock := stock_name(name):
        return f"ryu.app.{stock}"
    is_a_module = re.fullmatch(r"\w+(\.\w+)+", name) and not name.endswith(".py")
    return name if is_a_module else (folder / name).absolute()
