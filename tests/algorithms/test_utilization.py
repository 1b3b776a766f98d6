from wanlab.algorithms.programs import utilization
from wanlab.common.progress import hearing_warnings
from wanlab.experiments import load_experiment


def test_a_network_too_large_for_the_program_is_still_scaled_nearly_right(monkeypatch):
    keys = {
        "topology": {"generate": "barabasi-albert", "nodes": 100, "capacity": 1000},
        "demands": {"model": "random", "count": 5000},
        "schemes": ["ecmp"],
    }
    problem = load_experiment(keys).problem
    exact = utilization.least_utilization(problem.network, problem.demands)
    monkeypatch.setattr(utilization, "_MAX_ROUNDS", 3)
    with hearing_warnings((heard := []).append):
        rough = utilization.least_utilization(problem.network, problem.demands)
    least = float(heard[0].partition("between ")[2].partition("%")[0]) / 100 * rough
    assert least <= exact * 1.001 and exact * 0.999 <= rough < 1.05 * exact
