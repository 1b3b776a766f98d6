"""What a release offered is still offered, from the same place and with the same arguments."""

from pathlib import Path

import pytest
import yaml

from tests.released.surface import surface

each_release = pytest.mark.parametrize(
    "file", sorted(Path(__file__).parent.glob("*.yaml")), ids=lambda f: f.stem
)


def accepts_old_calls(old, new):
    by_place = [each for each in old if not each.startswith("*")]
    in_place = [each.rstrip("=") for each in new[: len(by_place)]] == [each.rstrip("=") for each in by_place]
    all_kept = {each.strip("*=") for each in old} <= {each.strip("*=") for each in new}
    return in_place and all_kept and all(each.endswith("=") or each in old for each in new)


@pytest.mark.parametrize(
    ("new", "accepts"),
    [
        (["a=", "b=", "c=", "*k="], True),
        (["b=", "a", "*k="], False),
        (["a", "b", "*k="], False),
        (["a", "b=", "*c", "*k="], False),
        (["a", "b="], False),
    ],
)
def test_which_changes_break_a_call(new, accepts):
    assert accepts_old_calls(["a", "b=", "*k="], new) == accepts


@each_release
@pytest.mark.parametrize("kind", ["names", "schemes"])
def test_functions_classes_and_schemes(file, kind):
    old, new = yaml.safe_load(file.read_text())[kind], surface()[kind]
    assert (
        old and [name for name in old if name not in new or not accepts_old_calls(old[name], new[name])] == []
    )


@each_release
def test_commands_flags_and_examples(file):
    old, new = yaml.safe_load(file.read_text()), surface()
    for command, flags in old["commands"].items():
        assert set(flags) <= set(new["commands"][command]), command
    assert set(old["examples"]) <= set(new["examples"])
