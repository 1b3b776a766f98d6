"""Prints each dependency pinned to its lower bound, for `./run test-oldest`."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
TEST_TOOLS = ("hypothesis", "jsonschema", "playwright", "pytest")


def lower_bounds():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for text in (*project["dependencies"], *project["optional-dependencies"]["cluster"]):
        bounds = [each.version for each in Requirement(text).specifier if each.operator == ">="]
        if len(bounds) != 1:
            raise SystemExit(f"pyproject.toml: {text!r} needs one lower bound, written with >=")
        yield f"{text.partition('>=')[0]}=={bounds[0]}"


def pins():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    return [Requirement(line) for line in lines if not line.startswith("#")]


if __name__ == "__main__":
    print(*lower_bounds(), *(pin for pin in pins() if pin.name in TEST_TOOLS))
