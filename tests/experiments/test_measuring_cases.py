"""Networks whose measurement could follow the machine, or one draw of chance, and must not."""

from pathlib import Path

import pytest
import yaml

from wanlab.experiments import run_experiment
from wanlab.experiments.reporting import outline_of
from wanlab.topologies import InputError

pytestmark = pytest.mark.usefixtures("no_report")
emulation = pytest.mark.emulation


def case(name, **changes):
    keys = yaml.safe_load((Path(__file__).parents[1] / f"cases/measuring/{name}.yaml").read_text())
    return keys | changes


def trusted(keys, folder):
    results = run_experiment(keys, folder)
    assert results.trusted, list(results.table("scenarios")["disturbances"])
    return results


def perc_loss(results, scheme):
    return results.summary["schemes"][scheme]["perc_loss"]["default"]


def said(results):
    return " ".join(" ".join(finding) for finding in outline_of(results).findings())


@emulation
@pytest.mark.parametrize("warm_up", [None, 0.5], ids=["foreseen", "found-by-measuring"])
def test_a_mild_overload_is_measured_once_its_queue_is_full(tmp_path, warm_up):
    keys = case("mild-overload-under-udp", emulation={"warm_up": warm_up, "seconds": 1})
    results = trusted(keys, tmp_path)
    assert list(results.table("flows")["measured_loss"]) == pytest.approx([3 / 103, 8 / 108], abs=0.002)
    assert warm_up is None or results.table("scenarios")["attempts"][0] > 1


@emulation
def test_a_queue_that_would_take_too_long_to_fill_is_not_trusted(tmp_path):
    keys = {
        "topology": {"links": [["A", "B", 10]], "queue": "10 s"},
        "demands": [["A", "B", 10.2]],
        "emulation": {"warm_up": 0.2, "seconds": 0.5},
    }
    results = run_experiment(case("mild-overload-under-udp", **keys), tmp_path)
    assert "was still filling" in results.table("scenarios")["disturbances"][0] and not results.trusted
    assert results.table("flows")["loss_high"][0] > 0.2 / 10.2


@emulation
def test_a_queue_in_packets_hides_no_overload(tmp_path):
    results = trusted(case("packet-queue-hides-overload"), tmp_path)
    low, high = perc_loss(results, "ecmp")["interval"]
    delivered = results.summary["schemes"]["ecmp"]["delivered"]
    assert 0.05 < low < 0.1733 < high and delivered["measured"] == pytest.approx(delivered["model"], abs=0.01)
    assert "lasts 1.12 ms in the input" in results.summary["warnings"][0] and "confirms" not in said(results)


@emulation
def test_the_worst_of_noisy_flows_is_a_tie_with_the_model_inside_its_interval(tmp_path):
    results = trusted(case("worst-of-noisy-flows"), tmp_path)
    for found in (perc_loss(results, scheme) for scheme in ("ecmp", "smore")):
        assert found["interval"][0] < found["model"] < found["by_sampling_alone"] < found["interval"][1]
        assert found["measured"] < max(found["repeats"])
    assert "tie" in said(results) and "did best" not in said(results)


@emulation
def test_tcp_loses_the_same_at_any_packet_rate(tmp_path):
    results = trusted(case("tcp-loss-follows-the-machine"), tmp_path)
    flows, scenarios = results.table("flows"), results.table("scenarios")
    assert scenarios["packets_checksum"].nunique() == 1 and scenarios["stretch"][1] > 4
    assert flows["measured_loss"][0] == pytest.approx(flows["measured_loss"][1], abs=0.05)
    assert (flows["loss_low"] < 0.57).all() and (flows["loss_high"] > 0.5).all()  # Mathis gives 57%
    assert "carries 99.9" not in said(results)


@emulation
def test_tcps_figure_has_a_range_and_hashing_is_not_blamed_for_random_loss(tmp_path):
    """Both cases are one network. Its other scheme, its failure and four of its repeats are left out for time."""
    keys = case("gap-blames-hashing", failures="none", emulation={"seconds": 3, "warm_up": 3, "repeats": 2})
    keys["schemes"] = case("tcp-headline-is-one-draw")["schemes"]
    keys["schemes"][0]["traffic"]["congestion"] = "reno"
    results = trusted(keys, tmp_path)
    found, gap = perc_loss(results, "tcp"), results.summary["schemes"]["tcp"]["gap"]
    assert found["interval"][0] < found["measured"] < found["interval"][1]
    assert gap["random_loss"] > 0.1 and abs(gap["hashing"]) < 0.005 and "random loss" in said(results)
    assert (
        results.summary["measuring"]["seed"] == 0 and results.table("scenarios")["packets_checksum"].is_unique
    )


@emulation
def test_starving_tcp_is_said_to_say_little(tmp_path):
    results = run_experiment(case("clos-tcp-starves", schemes=["baseline-ecmp"]), tmp_path)
    assert "only by timeout" in " ".join(results.summary["warnings"])


@emulation
def test_a_sample_of_connections_loses_what_each_would(tmp_path):
    traffic = {"kind": "tcp", "congestion": "reno", "connection_rate": 4}
    keys = {"topology": {"links": [["A", "B", 100_000, 25]], "loss": "1%"}, "demands": [["A", "B", 20_000]]}
    keys |= {"traffic": traffic, "schemes": ["ecmp"], "emulation": {"seconds": 2}}
    results = trusted(keys, tmp_path)
    assert results.table("scenarios")["rate_scale"][0] < 0.01
    assert results.table("flows")["measured_loss"][0] == pytest.approx(1 - 2.74 / 4, abs=0.1)  # by Mathis


@pytest.mark.parametrize("key", ["min_packets", "seconds", "stretch", "seed"])
def test_a_run_that_measures_differently_is_not_resumed(tmp_path, key):
    usual = {"min_packets": 100, "seconds": 2.5, "stretch": 1, "seed": 1}
    first = run_experiment(case("resume-ignores-min-packets"), tmp_path / "a", model_only=True)
    other = case("resume-ignores-min-packets", emulation={key: usual[key]})
    with pytest.raises(InputError, match="the key 'emulation"):
        run_experiment(other, tmp_path / "a", model_only=True, resume=True)
    assert run_experiment(other, tmp_path / "b", model_only=True).summary["run"] != first.summary["run"]


def test_a_run_may_be_resumed_more_slowly(tmp_path):
    first = run_experiment(case("resume-ignores-min-packets"), tmp_path, model_only=True).summary
    slower = case("resume-ignores-min-packets", emulation={"packet_rate": 1000})
    assert run_experiment(slower, tmp_path, model_only=True, resume=True).summary == first
