import doctest
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
WITH_EXAMPLES = [
    ".".join(file.relative_to(ROOT).with_suffix("").parts)
    for marker in sorted(ROOT.glob("*/py.typed"))
    for file in sorted(marker.parent.rglob("*.py"))
    if ">>> " in file.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples_in_docstrings(name):
    failed, attempted = doctest.testmod(import_module(f"wanlab.{name}"))
    assert attempted and not failed
