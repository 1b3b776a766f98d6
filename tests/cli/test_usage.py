"""Help and usage errors, which Typer draws."""

import pytest

from tests.support import wanlab


@pytest.mark.parametrize("command", ["", "run", "clos", "lab start", "list"])
def test_help(command):
    done = wanlab(*command.split(), "--help")
    assert (done.returncode, done.stdout.startswith(f"Usage: wanlab {command}")) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("run", "experiment"),
        ("run ibm", "--out"),
        ("clos --radix 4 --trunks 2,2 --wiring best", "optimal"),
        ("rnu", "rnu"),
    ],
)
def test_a_usage_error_exits_2_and_names_the_mistake(arguments, named):
    done = wanlab(*arguments.split())
    assert (done.returncode, named in done.stderr.lower().partition("error:")[2]) == (2, True)


def test_version():
    done = wanlab("--version")
    assert (done.returncode, done.stdout.startswith("wanlab ")) == (0, True)
