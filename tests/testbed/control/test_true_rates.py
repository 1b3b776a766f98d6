"""What a user's controller sees of measured traffic, and what its meters and groups do to it."""

import re

import pytest
import yaml

from tests.support import CASES
from wanlab.experiments import run_experiment

pytestmark = [pytest.mark.emulation, pytest.mark.usefixtures("no_report")]


def run_case(name, folder, file="experiment.yaml", seconds=1):
    """Its first scheme, for a shorter time."""
    case = CASES / "applications" / name
    keys = yaml.safe_load((case / file).read_text())
    keys |= {"schemes": [{"app": str(case / keys["schemes"][0]["app"])}], "emulation": {"seconds": seconds}}
    results = run_experiment(keys, folder)
    assert results.trusted
    return results, results.table("flows")["measured_loss"].item()


@pytest.mark.parametrize(("file", "loss"), [("experiment.yaml", 0.75), ("small.yaml", 0)])
def test_a_meter_has_the_inputs_rate(tmp_path, file, loss):
    assert run_case("meter-not-scaled", tmp_path, file, 0.5)[1] == pytest.approx(loss, abs=0.01)


def test_an_application_sees_a_full_link_and_moves_its_flow(tmp_path):
    results, loss = run_case("counters-scaled", tmp_path, seconds=2)
    seen = [int(re.search(r"(\d+) Mbit/s", line)[1]) for line in results.table("log")["line"]]
    assert loss < 0.03 and 80 < max(seen) < 130  # and not the 150 that the link was offered


def test_an_application_with_a_rule_for_each_connection_gets_few(tmp_path):
    results, loss = run_case("per-connection-app", tmp_path, seconds=0.5)
    assert loss == 0 and "probes were sent as 64 connections" in results.summary["warnings"][0]


def test_probes_spread_over_a_select_group(tmp_path):
    assert run_case("select-group-probes", tmp_path, seconds=0.5)[1] == 0
