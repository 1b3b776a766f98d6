import pytest

from wanlab.experiments import load_experiment
from wanlab.topologies import InputError

CLOS = {"topology": None, "demands": None, "clos": "{radix: 4, trunks: [4, 4]}", "schemes": "[optimal-wcmp]"}
CLASSED = "source,target,demand,class\nA,B,1,gold\nB,C,2,bulk\n"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"description": "a\x07"}, "not valid YAML: unacceptable character"),
        ({"description": "[" * 200 + "]" * 200}, r"line 4: nested more than \d+ deep"),
        ({"[a, b]": "1"}, "line 4: a key must be a plain word"),
        ({"demands": "{scale: 2}"}, "demands: give exactly one of model, file, flows"),
        ({"demands": "{model: gravty}"}, "unknown model 'gravty'; did you mean 'gravity'"),
        ({"demands": "[[A, A, 1]]"}, "there is no demand between two different nodes"),
        (
            {"topology": "[[A, B, 1], [C, D, 1]]", "demands": "{flows: [[A, C, 1]], utilization: 1}"},
            "no demand has a path",
        ),
        ({"classes": "[{name: a}, {name: a}]"}, "classes: two classes have the same name"),
        ({"classes": "[{name: ' '}]"}, "a name must be printable and not empty"),
        ({"classes": "[{name: a, demands: gravity}]"}, "the key 'demands' would be ignored"),
        ({"classes": "[{name: a}]", "demands": None}, "class 'a' has no demands"),
        ({"classes": "[{name: a, share: 1}, {name: b}]"}, "the shares sum to 1,"),
        ({"classes": "[{name: a, share: 0.7}, {name: b, share: 0.6}]"}, "the shares sum to 1.3,"),
        ({"failures": "{model: independent}"}, "the model 'independent' needs a probability"),
        (
            {"failures": "{model: independent, probability: 0.4, cutoff: 0.5}"},
            "as probable as the cutoff 0.5",
        ),
        ({"failures": "single-group"}, "nothing can fail; define 'risk_groups'"),
        ({"schemes": "[{label: mine}]"}, "give a 'name', a 'file', an 'app' or a 'controller'"),
        ({"schemes": "[{name: bounded-tables, algorithm: 4}]"}, r"schemes\[0\]: algorithm: .* 3"),
        ({"schemes": "[{name: ecmp, reaction: none}]"}, "a 'reaction' needs a 'timeline'"),
        ({"tunnels": "{file: t.tab, method: shortest}"}, "'method' does not go with a file"),
        ({"sweep": "{schemes.ecmp.name.x: [1]}"}, "there is no key 'x' to set here"),
        ({"sweep": f"{{{', '.join(f'{key}: {[*range(10)]}' for key in 'abcdef')}}}"}, "1,000,000 points"),
        ({"timeline": "{seconds: 2}", "tracking": "{}"}, "tracking: this does not go with 'timeline'"),
        ({"timeline": "{seconds: 2, events: [{at: 2, demands: 2}]}"}, "2 s must be before the end"),
        ({"timeline": "{seconds: 2, events: [{at: 1, fail: {}}]}"}, "'fail' names no link, node or group"),
        (CLOS | {"topology": "zoo/Ibm"}, "topology: this does not go with 'clos'"),
        (CLOS | {"clos": "{radix: 5, trunks: [4, 4]}"}, "clos: the radix must be even"),
        (CLOS | {"schemes": "[optimal-wcnp]"}, "did you mean 'optimal-wcmp'"),
        (CLOS | {"schemes": "[{name: optimal-wcmp, seed: 2}]"}, "with no options"),
        (
            CLOS | {"clos": "{radix: 4, survey: {}}", "sweep": "{beta: [0.9]}"},
            "sweep: this does not go with 'clos.survey'",
        ),
        (
            CLOS | {"clos": "{radix: 4, trunks: [4, 4], worst: [{l2: 1}]}", "failures": "single-link"},
            "'clos.worst' does not go with 'failures'",
        ),
    ],
)
def test_errors_name_the_file_and_the_cause(load, keys, message):
    with pytest.raises(InputError, match=rf"e\.yaml: .*{message}"):
        load(**keys)


def test_a_misspelt_example_is_suggested():
    with pytest.raises(InputError, match="did you mean 'overload'"):
        load_experiment("overlaod")


def test_a_mappings_own_keys_win_over_merged_ones(load):
    merged = load(demands="{scale: 3, <<: {flows: [[A, B, 4]], scale: 2}}")
    assert merged.problem.demands.total == 12


def test_classes_take_their_rows_of_the_common_file(load, write):
    write("d.csv", CLASSED)
    demands = load(demands="d.csv", classes="[{name: bulk, scale: 3}, {name: gold}]").problem.demands
    assert {flow.traffic_class: flow.demand for flow in demands} == {"gold": 1, "bulk": 6}
    with pytest.raises(InputError, match="unknown traffic class 'bulk'"):
        load(demands="d.csv", classes="[{name: gold}]")


def test_a_listed_scenario_scales_the_demands(load):
    problem = load(failures="[{links: [[A, B]], scale: 1.5}]").problem
    assert problem.demand_in(problem.scenarios[-1]).tolist() == [6]


def test_scenarios_and_tunnels_are_read_from_beside_the_file(load, write):
    write("s.tab", "no 0.9\nA-B,B-A 0.1\n")
    write("t.tab", "A B 1 A-B\nA B 0 A-C,C-B\n")
    problem = load(failures="s.tab", tunnels="{file: t.tab, k: 1}").problem
    assert list(problem.probabilities) == [0.9, 0.1]
    assert problem.tunnel_rule == {("A", "B"): (("A", "C", "B"),)}


def test_only_the_largest_component_is_kept(load):
    topology = "{links: [[A, B, 1], [B, C, 1], [D, E, 1]], largest_component: true}"
    assert load(topology=topology).problem.network.nodes == ("A", "B", "C")
