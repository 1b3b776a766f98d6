import pytest

from wanlab.algorithms.programs.utilization import least_utilization
from wanlab.topologies import InputError


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"shemes": "[ecmp]", "schemes": None},
            "line 3: shemes: unknown key 'shemes'; did you mean 'schemes'",
        ),
        ({"topology": None}, "topology: this is required"),
        ({"demands": None}, "demands: this is required"),
        ({"beta": "1.5"}, "line 4: beta: should be less than 1"),
        (
            {"demands": "{model: gravity, utilisation: 1}"},
            "demands.utilisation: .*did you mean 'utilization'",
        ),
        (
            {"demands": "{model: gravity, total: 5, utilization: 1}"},
            "demands: 'utilization' does not go with",
        ),
        ({"demands": "[[A, X, 1]]"}, "demands: unknown node 'X'"),
        ({"demands": "absent.csv"}, r"demands: .*absent\.csv: cannot be read"),
        ({"schemes": "[smoer]"}, r"schemes\[0\]: unknown scheme 'smoer'; did you mean 'smore'"),
        ({"schemes": "[{name: ecmp, turbo: 1}]"}, r"schemes\[0\]: unknown option 'turbo'"),
        ({"schemes": "[ecmp, ecmp]"}, "listed twice"),
        ({"schemes": "[]"}, "schemes: name at least one"),
        ({"tunnels": "{k: 0}"}, "tunnels.k"),
        ({"admission": "maybe"}, "admission: should be 'throttle' or 'open'"),
        ({"failures": "single-lnk"}, "failures: .*did you mean 'single-link'"),
        ({"failures": "{model: single-link, median: 0.1}"}, "failures: 'median' does not go with"),
        ({"failures": "[{links: [[A, B]], probability: 0.7}, {nodes: [C], probability: 0.7}]"}, "above one"),
        ({"failures": "[{groups: [duct]}]"}, "failures: entry 1: unknown risk group"),
        ({"format": "99"}, "format: this wanlab reads formats up to"),
        ({"beta": "0.9\nbeta: 0.99"}, "line 5: the key 'beta' is given twice"),
        ({"beta": "[0.9"}, "line 4: this is not valid YAML"),
    ],
)
def test_errors_name_the_file_and_the_key(load, keys, message):
    with pytest.raises(InputError, match=rf"e\.yaml: .*{message}"):
        load(**keys)


def test_node_names_are_text_whatever_yaml_thinks(load):
    experiment = load(topology="[[no, 010, 1G], [010, 1.50, 5]]", demands="[[no, 1.50, 1]]")
    assert experiment.problem.network.nodes == ("no", "010", "1.50")


def test_utilization_is_that_of_the_best_routing(load):
    given = load(topology="zoo/Abilene", demands="{model: bimodal, utilization: 0.4, scale: 2}").problem
    assert least_utilization(given.network, given.demands) == pytest.approx(0.8)


def test_the_intact_network_gets_the_probability_that_is_left(load):
    scenarios = load(
        risk_groups="{duct: [[A, B], [B, C]]}",
        failures="[{groups: [duct], probability: 0.1}, {nodes: [C], probability: 0.2}]",
    ).problem.scenarios
    assert [(each.name, len(each.failed)) for each in scenarios] == [("none", 0), ("duct", 4), ("node C", 4)]
    assert scenarios[0].probability == pytest.approx(0.7)


def test_weibull_failures_of_links_nodes_and_groups(load):
    failures = "{model: weibull, median: 0.01, of: [links, nodes, groups], cutoff: 0}"
    given = load(risk_groups="{duct: [[A, B], [B, C]]}", failures=failures).problem
    assert (len(given.scenarios), given.probabilities.sum()) == (2**7, pytest.approx(1))


def test_classes_divide_the_demands(load):
    demands = load(classes="[{name: high, share: 0.25, beta: 0.9}, {name: low, scale: 2}]").problem.demands
    assert [(flow.traffic_class, flow.demand) for flow in demands] == [("high", 1), ("low", 6)]
    assert [(each.beta, each.weight) for each in demands.classes] == [(0.9, 100), (0.999, 1)]
