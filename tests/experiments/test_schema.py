from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator

from wanlab.experiments.spec.schema import experiment_schema

ROOT = Path(__file__).parents[2]
VALIDATOR = Draft202012Validator(experiment_schema())
LINE = {"topology": [[1, 2, "1 Gbps"]], "demands": "gravity", "schemes": "smore"}


def test_every_shipped_experiment_fits_the_schema():
    files = [
        *ROOT.glob("experiments/examples/*.yaml"),
        *ROOT.glob("labs/*/starter/*.yaml"),
        *ROOT.glob("tests/cases/*/*/e.yaml"),
    ]
    Draft202012Validator.check_schema(VALIDATOR.schema)
    unfit = [
        file
        for file in files
        if file.name != "answers.yaml" and not VALIDATOR.is_valid(yaml.safe_load(file.read_text()))
    ]
    assert len(files) > 40 and unfit == [] and VALIDATOR.is_valid(LINE)


@pytest.mark.parametrize(
    "keys", [{"admision": "open"}, {"emulation": {"second": 1}}, {"topology": {"fle": "a"}}, {"beta": 2}]
)
def test_a_slip_does_not(keys):
    assert not VALIDATOR.is_valid(LINE | keys)


def test_it_offers_the_schemes_names():
    assert "'flexile-ip'" in str(VALIDATOR.schema["$defs"]["SchemeSpec"])


def test_an_editor_is_told_what_each_key_means():
    schema = experiment_schema()
    for kind in (schema, *schema["$defs"].values()):
        keys = kind.get("anyOf", [kind])[0]["properties"]
        assert [key for key in keys if not keys[key].get("description")] == []
