"""Small problems, random problems, and ways to run them."""

import io
import subprocess
import sys
from contextlib import contextmanager
from itertools import combinations, permutations
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from hypothesis import strategies as st

from wanlab.algorithms import Match, Problem, Segment, Split, TunnelRule, perc_loss, predict, validate
from wanlab.algorithms.baselines.ecmp import ecmp_splits
from wanlab.algorithms.paths.graph import link_lengths
from wanlab.common.progress import watching
from wanlab.topologies import (
    Demands,
    Flow,
    Network,
    Scenario,
    independent_failures,
    link_risks,
    load_demands,
    load_network,
    load_scenarios,
    load_tunnels,
)

WANLAB = str(Path(sys.executable).with_name("wanlab"))
CASES = Path(__file__).parent / "cases"
IPERF3_SERVER = "iperf3 -s -1 -D; for _ in $(seq 600); do ss -ltn | grep -q :5201 && break; sleep 0.05; done"
"""A host's command that ends once the server listens."""


def network(links, capacity=1.0):
    """`network("AB BC")`: nodes are letters."""
    return Network.two_way((one, other, capacity) for one, other in links.split())


def problem(links, capacity=1.0, **demands):
    """`problem("AB BC", AC=2)`."""
    return Problem(
        network(links, capacity), Demands(tuple(Flow(*pair, rate) for pair, rate in demands.items()))
    )


def failing(links):
    return Scenario(
        links, 1.0, frozenset(arc for one, other in links.split() for arc in [(one, other), (other, one)])
    )


def split(node, match=None, priority=0, tag=None, **weights):
    """`split("A", ABD=3, ACD=1)`: with no match given, for the target where the routes end."""
    segments = tuple(Segment(tuple(route), tag) for route in weights)
    return Split(
        node, match or Match(target=segments[0].route[-1]), segments, tuple(weights.values()), priority
    )


def flexile_problem(datasets, name, scale=1.0):
    def file(kind):
        return min((datasets / "flexile" / name).glob(f"{name}_{kind}*.tab"), key=lambda path: len(path.name))

    graph = load_network(file("capa"))
    demands = load_demands(file("traffic"), graph).scaled(scale)
    return Problem(
        graph, demands, load_scenarios(file("scenario"), graph), load_tunnels(file("tunnel"), graph)
    )


def total_flow(scheme, given, scenario=None):
    scheme.prepare(given)
    routing = scheme.allocate(scenario or Scenario())
    validate(given, scenario or Scenario(), routing)
    return routing.rates.sum()


def losses(scheme, given):
    """Scenarios by flows, from routings that pass the validator."""
    scheme.prepare(given)
    rows = []
    for scenario in given.scenarios:
        routing = scheme.allocate(scenario)
        validate(given, scenario, routing)
        rows.append(predict(given, scenario, routing).loss)
    return np.array(rows)


def perc_losses(scheme, given):
    """One per class."""
    matrix, demands = losses(scheme, given), given.demands
    return [
        perc_loss(matrix[:, demands.in_class(each)], given.probabilities, each.beta)
        for each in demands.classes
    ]


@st.composite
def networks(draw, most=6, capacities=(1, 2, 5, 10)):
    nodes = "ABCDEFGHIJKL"[: draw(st.integers(3, most))]
    tree = {(draw(st.sampled_from(nodes[:place])), node) for place, node in enumerate(nodes) if place}
    extra = draw(st.sets(st.sampled_from(list(combinations(nodes, 2))), min_size=1, max_size=len(nodes)))
    return Network.two_way((*pair, draw(st.sampled_from(capacities))) for pair in sorted(tree | extra))


@st.composite
def problems(draw, most=6, flows=6):
    graph = draw(networks(most))
    pairs = draw(
        st.lists(st.sampled_from(list(permutations(graph.nodes, 2))), min_size=1, max_size=flows, unique=True)
    )
    demands = Demands(tuple(Flow(*pair, draw(st.integers(1, 80)) / 10) for pair in pairs))
    risks = link_risks(graph)
    chances = [draw(st.sampled_from([0.002, 0.01, 0.02])) for _ in risks]
    return Problem(graph, demands, independent_failures(risks, chances, 3e-4), TunnelRule("shortest", 3))


def wanlab(*arguments, prefix=(), timeout=300, **options):
    command = [*prefix, WANLAB, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def modelled_next_hops(given):
    """ECMP's, as rows of scenario, node, target and next hop."""
    lengths = link_lengths(given.network, "weight")
    return {
        (scenario.name, each.node, each.match.target, segment.route[1])
        for scenario in given.scenarios
        for each in ecmp_splits(
            given.network, np.where(scenario.alive(given.network), lengths, np.inf), given.network.nodes
        )
        for segment in each.segments
    }


def shell(*arguments, commands=(), status=0, **options):
    """What `wanlab shell` prints when it is given these commands."""
    done = wanlab("shell", *arguments, input="\n".join(commands), **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def commands_of(*cases):
    return [line for case in cases for line in (CASES / case / "commands.txt").read_text().splitlines()]


def apps_of(folder, *cases):
    """The flags for the cases' applications, under names that let them run together."""
    flags = []
    for case in cases:
        name = Path(case).name.replace("-", "_")
        text = (CASES / case / "app.py").read_text().replace("class App(", f"class App_{name}(")
        (folder / f"{name}.py").write_text(text)
        flags += ["--app", folder / f"{name}.py"]
    return flags


def processes_naming(text):
    def read(path):
        try:
            return path.read_bytes()
        except OSError:
            return b""

    return [each for each in Path("/proc").glob("[0-9]*/cmdline") if str(text).encode() in read(each)]


@contextmanager
def listening(react=lambda message: None):
    """Gives the list of all that a run tells whoever is watching."""
    said = []

    def hear(message):
        said.append(message)
        react(message)

    with watching(SimpleNamespace(warn=hear, track=lambda items, *_: iter(items))):
        yield said


def capacities(graph):
    return {link.arc: link.capacity for link in graph.links}


def noted(loaded):
    return " | ".join(loaded.notes)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()
