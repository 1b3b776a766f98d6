"""The experiments of the Flexile paper's Section 6."""

from pathlib import Path

from wanlab.algorithms.models.percentile import highest_beta
from wanlab.algorithms.programs.states import States
from wanlab.common.progress import track
from wanlab.experiments.experiment import load_experiment
from wanlab.experiments.papers.parts import Keys, Run, swept

NETWORKS = (
    *(
        "sprint",
        "b4",
        "highwinds",
        "ibm",
        "internetmci",
        "xeex",
        "integra",
        "iij",
        "darkstrand",
        "janetbackbone",
    ),
    *("digex", "crlnetwork", "btnorthamerica", "tinet"),
)
DELTACOM = "zoo/Deltacom.graphml"
_QUICK_NETWORKS = ("Sprint", "Abilene", "Ibm")
_PUBLISHED = {"name": "flexile", "iterations": 5}
_LOW = {"name": "low", "beta": 0.99}
_BETAS = (0.9999, 0.999, 0.99, 0.9)


def runs(data: Path | None) -> dict[str, Run]:
    if data:
        one = {name: authors_network(data, name) for name in NETWORKS}
        two = {name: authors_network(data, name) | authors_classes(data, name) for name in NETWORKS}
        weibull = {"model": "weibull", "cutoff": 1e-6}
    else:
        weibull = {"model": "weibull", "cutoff": 2e-5}
        one = {name: generated(f"zoo/{name}", weibull) for name in _QUICK_NETWORKS}
        two = {name: own | {"classes": generated_classes()} for name, own in one.items()}
    doubled = {name: _with_two_members(own, weibull) for name, own in one.items()}
    one, two, doubled = map(_at_the_highest_beta, (one, two, doubled))
    largest = _at_the_highest_beta({"deltacom": generated(str(data / DELTACOM), weibull)}) if data else {}
    measured = "ibm" if data else _QUICK_NETWORKS[0]
    on_the_wire: Keys = {"emulation": {"repeats": 5 if data else 1}}
    exact = {"name": "flexile-ip", "time_limit": 120 if data else 10}

    def run(description: str, keys: Keys, *schemes: str | Keys) -> Keys:
        return {"description": description, "schemes": [_PUBLISHED, *schemes]} | keys

    return {
        "figure-9a": Run(run("Two classes, measured.", two[measured] | on_the_wire, "swan-maxmin"), "wire"),
        "figure-9b": Run(run("One class, measured.", one[measured] | on_the_wire, "smore", "teavar"), "wire"),
        "figure-10": Run(
            run("Two classes, against SWAN.", swept("network", two), "swan-maxmin", "swan-throughput")
        ),
        "figure-11": Run(
            run("One class.", swept("network", one), "cvar-flow-ad", "cvar-flow-st", "teavar", "smore")
        ),
        "figure-12": Run(run("Links of two members.", swept("network", doubled), "smore", "teavar")),
        "figure-14": Run(run("The offline step with two classes.", swept("network", two), exact), "offline"),
        "figure-15": Run(
            run("The offline step with one class.", swept("network", one | largest), exact), "offline"
        ),
    }


def authors_network(data: Path, name: str) -> Keys:
    kinds = {"topology": "capa", "demands": "traffic", "tunnels": "tunnel", "failures": "scenario"}
    return {key: str(data / "flexile" / name / f"{name}_{kind}.tab") for key, kind in kinds.items()}


def authors_classes(data: Path, name: str) -> Keys:
    traffic, tunnels = (
        str(data / "flexile" / name / f"{name}_{kind}_2class.tab") for kind in ("traffic", "tunnel")
    )
    high = {"name": "high", "demands": {"file": traffic, "matrix": 1}, "tunnels": {"file": tunnels, "k": 3}}
    low = _LOW | {"demands": {"file": traffic, "matrix": 0, "scale": 2}}
    return {"demands": None, "tunnels": tunnels, "classes": [high, low]}


def generated(file: str, failures: Keys) -> Keys:
    """As the paper describes its inputs."""
    return {
        "topology": {"file": file, "capacity": 1000, "prune_leaves": True, "parallel": "merged"},
        "demands": {"model": "gravity", "utilization": 0.6},
        "tunnels": {"method": "disjoint", "k": 3},
        "failures": failures,
    }


def generated_classes() -> list[Keys]:
    return [
        {"name": "high", "tunnels": {"method": "survivable", "k": 3}},
        _LOW | {"scale": 2, "tunnels": {"method": "survivable-plus", "k": 6}},
    ]


def _with_two_members(keys: Keys, failures: Keys) -> Keys:
    topology = keys["topology"] if isinstance(keys["topology"], dict) else {"file": keys["topology"]}
    return keys | {"topology": topology | {"members": 2, "parallel": "bundle"}, "failures": failures}


def _at_the_highest_beta(cases: dict[str, Keys]) -> dict[str, Keys]:
    """In nines, at which every flow of the first class is still connected."""
    found = {}
    for name, keys in track(cases.items(), "Finding each network's target"):
        problem = load_experiment(keys | {"schemes": ["flexile"]}).problem
        states = States(problem)
        highest = highest_beta(states.connected[:, problem.demands.class_of == 0], states.probabilities)
        found[name] = keys | {"beta": next(beta for beta in _BETAS if beta <= highest)}
    return found
