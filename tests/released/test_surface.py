"""What a release offered is still offered, from the same place and with the same arguments."""

from importlib import import_module
from pathlib import Path

import pytest
import yaml
from pydantic import ValidationError

from tests.released.surface import PACKAGES, keys, surface
from wanlab.experiments.spec.experiment import ExperimentSpec

ROOT = Path(__file__).parents[2]
RELEASES = sorted(Path(__file__).parent.glob("*.yaml"))
each_release = pytest.mark.parametrize("file", RELEASES, ids=lambda f: f.stem)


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


def is_refused(key):
    """As unknown, in a file that has nothing else. What is wrong with its value does not count."""
    document = None
    for word in reversed(key.split(".")):
        document = {word.removesuffix("[]"): [document] if word.endswith("[]") else document}
    try:
        ExperimentSpec.model_validate(document)
    except ValidationError as error:
        return any(each["type"] == "extra_forbidden" for each in error.errors())
    return False


def test_the_keys_of_experiment_files():
    """A scheme takes any key as an option of its own. There, only the schema shows that a key is known."""
    old = {key for file in RELEASES for key in yaml.safe_load(file.read_text()).get("keys", ())}
    assert {"beta", "routers.*.fail.l1", "timeline.events[].fail.links"} <= old
    assert sorted(filter(is_refused, old)) == []
    assert sorted(key for key in old - set(keys()) if not is_refused(f"{key}_misspelt")) == []


@pytest.mark.parametrize("key", ["bta", "routers.*.fail.l3", "timeline.events[].fail.lnks"])
def test_a_key_that_is_gone_would_be_noticed(key):
    assert is_refused(key)


def test_the_surface_has_every_package_that_offers_names():
    packages = [
        ".".join(marker.parent.relative_to(ROOT).parts)
        for typed in ROOT.glob("*/py.typed")
        for marker in typed.parent.rglob("__init__.py")
    ]
    offering = {each for each in packages if getattr(import_module(f"wanlab.{each}"), "__all__", ())}
    assert offering == set(PACKAGES)
