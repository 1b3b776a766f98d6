"""Parallel circuits in experiments: how they are named, how they fail, and what the results say of them."""

import json

import pytest

from tests.support import CASES
from wanlab.experiments import load_experiment, run_experiment
from wanlab.experiments.execution.journal import CIRCUITS, Journal, run_identity
from wanlab.reports.reading.scheme_rows import rows_by_scheme
from wanlab.topologies import InputError, export_network, load_network

READING = CASES / "reading"
TWO = {
    "topology": [["A", "B", 60], ["A", "B", 40], ["B", "C", 200]],
    "demands": [["A", "C", 80]],
    "schemes": ["smore"],
}


def with_topology(**keys):
    return TWO | {"topology": {"links": TWO["topology"], **keys}}


def perc_loss(results):
    return next(iter(results.summary["schemes"].values()))["perc_loss"]["default"]["model"]


def scenarios(keys):
    return {each.name: each.probability for each in load_experiment(keys).problem.scenarios}


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize(
    ("case", "loss", "note"),
    [
        ("parallel-member-fails/experiment", 0, "taken as a bundle"),
        ("parallel-ecmp/backup", 0.75, "separate, since their metrics differ"),
        ("parallel-ecmp/equal", 7 / 27, "one next hop"),
        ("availability-from-table/experiment", 0, "risk group duct"),
        ("listed-links-asymmetric/experiment", 0.75, "each entry is taken as one direction"),
        ("listed-links-asymmetric/from-file", 0.75, "each entry is taken as one direction"),
    ],
)
def test_cases(tmp_path, case, loss, note):
    results = run_experiment(READING / f"{case}.yaml", tmp_path, model_only=True)
    assert perc_loss(results) == pytest.approx(loss) and note in " ".join(results.summary["assumptions"])


def test_two_routed_links_are_two_next_hops_and_the_report_tells_them_apart(tmp_path):
    keys = {
        "topology": {"file": str(READING / "parallel-ecmp/equal.csv"), "parallel": "separate"},
        "demands": [["Oslo", "Bern", "27 Gbps"]],
        "failures": [{"links": [["Bern", "Oslo", 1]], "probability": 0.01}],
        "beta": 0.995,
        "schemes": ["ecmp"],
    }
    results = run_experiment(keys, tmp_path, model_only=True)
    links = results.table("links").query("source == 'Oslo'").set_index(["scenario", "target", "link_number"])
    assert links["model_load"]["none"].to_dict() == {("Bern", 1): 9000, ("Bern", 2): 9000, ("Riga", 1): 9000}
    assert links["failed"]["Bern-Oslo #1"].to_dict() == {("Bern", 1): 1, ("Bern", 2): 0, ("Riga", 1): 0}
    paths = results.table("paths").query("scenario == 'none'")
    assert sorted(map(json.loads, paths["link_numbers"])) == [[1], [1, 1], [2]]
    assert rows_by_scheme(results)[0].link_name(("Oslo", "Bern")) == "Oslo → Bern #1"
    assert "when Bern-Oslo #1 fails" in results.report.read_text()


@pytest.mark.usefixtures("no_report")
def test_a_failure_names_a_member_a_pair_or_a_group(tmp_path):
    keys = TWO | {
        "risk_groups": {"duct": [["A", "B", 1]]},
        "failures": [
            [["A", "B", 2]],
            [["B", "A"]],
            {"groups": ["duct"]},
            {"groups": ["duct"], "links": [["A", "B", 2]]},
        ],
    }
    results = run_experiment(keys, tmp_path, model_only=True)
    assert list(results.table("flows")["model_loss"]) == [0, 0.25, 1, 0.5, 1]
    bundle = results.table("links").query("source == 'A'")
    assert list(bundle["capacity"]) == [100, 60, 100, 40, 100] and list(bundle["members_failed"]) == [
        0,
        1,
        2,
        1,
        2,
    ]


@pytest.mark.parametrize(
    ("keys", "names"),
    [
        ({}, ["A-B #1", "A-B #2", "B-C"]),
        ({"parallel": "merged"}, ["A-B", "B-C"]),
        ({"parallel": "separate"}, ["A-B #1", "B-C", "A-B #2"]),
        ({"members": [["C", "B", 3]]}, ["A-B #1", "A-B #2", "B-C #1", "B-C #2", "B-C #3"]),
        ({"parallel": "merged", "members": 2}, ["A-B #1", "A-B #2", "B-C #1", "B-C #2"]),
        ({"parallel": "separate", "members": 2}, ["A-B #1", "B-C #1", "A-B #2", "B-C #2"]),
    ],
    ids=str,
)
def test_each_circuit_fails_singly(keys, names):
    experiment = load_experiment(with_topology(**keys) | {"failures": "single-link"})
    assert [each.name for each in experiment.problem.scenarios[1:]] == names
    assert experiment.problem.network.capacities.sum() == 600


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"failures": [[["A", "B", 3]]]}, "no link 3 between 'A' and 'B': they have 2"),
        ({"failures": "availability"}, "no link has an availability"),
        (with_topology(members=[["A", "C", 2]]), "members: there is no link between 'A' and 'C'"),
        (with_topology(members=0), "topology.members: give a number from 1 to 64"),
        (with_topology(parallel="lag"), "topology.parallel"),
        (with_topology(columns={"capacity": 3}), "'columns' needs a file"),
        (
            {"timeline": {"seconds": 2, "events": [{"at": 1, "silence": [["A", "B", 1]]}]}},
            "only be silent together",
        ),
    ],
)
def test_mistakes(changes, cause):
    with pytest.raises(InputError, match=cause):
        load_experiment(TWO | changes).check()


def test_failures_from_the_table():
    table = str(READING / "availability-from-table/links.csv")
    keys = {"topology": table, "demands": "gravity", "schemes": ["ecmp"]}
    found = scenarios(keys | {"failures": table})
    assert found == scenarios(keys | {"failures": {"model": "availability"}})
    odds = {name: found[name] / (found[name] + found["none"]) for name in found.keys() - {"none"}}
    assert odds == pytest.approx({"Oslo-Bern": 0.01, "Bern-Riga": 1e-4, "Oslo-Riga": 1e-4})
    grouped = load_experiment(
        keys | {"failures": {"model": "availability", "groups": {"duct": "99.5%"}}}
    ).problem
    (duct,) = [each for each in grouped.scenarios if each.name == "duct"]
    assert len(duct.failed) == 4 and duct.probability / grouped.scenarios[0].probability == pytest.approx(
        5 / 995
    )
    assert list(scenarios(keys | {"failures": "single-group"})) == ["none", "duct"]


@pytest.mark.parametrize(
    ("table", "odds"),
    [
        ("from,to,MTBF (days),MTTR (h)\nA,B,100,24\nA,B,50,24\n", {"A-B #1": 0.01, "A-B #2": 0.02}),
        ("from;to;Uptime (%)\nB;A;99,009901\nC;B;-\n", {"A-B #1": 0.01, "A-B #2": 0.01}),
        ("from,to,failure probability\nC,B,0.2\n", {"B-C": 0.25}),
    ],
)
def test_failures_from_a_table_of_their_own(write, table, odds):
    found = scenarios(TWO | {"failures": str(write("f.csv", table))})
    singles = {
        name: each / found["none"] for name, each in found.items() if name != "none" and "+" not in name
    }
    assert singles == pytest.approx(odds)


def test_one_bad_figure_is_named_when_failures_are_asked_for(write):
    table = str(write("n.csv", "from,to,capacity,availability\nA,B,1,99%\nB,C,1,#DIV/0!\n"))
    for failures in ("availability", table):
        with pytest.raises(InputError, match="line 3: '#DIV/0!' is not an availability"):
            load_experiment(TWO | {"topology": table, "failures": failures}).check()


@pytest.mark.usefixtures("no_report")
def test_a_timeline_takes_members_one_by_one(tmp_path):
    one, other, both = [["A", "B", 1]], [["A", "B", 2]], [["A", "B"]]
    steps = [
        {"fail": one},
        {"fail": other},
        {"restore": one},
        {"degrade": one},
        {"restore": both},
        {"drain": other},
    ]
    events = [step | {"at": at} for at, step in enumerate(steps, start=1)]
    results = run_experiment(TWO | {"timeline": {"seconds": 7, "events": events}}, tmp_path, model_only=True)
    bundle = results.table("link_timeline").query("source == 'A' and seconds % 1 == 0")
    assert list(bundle["model_load"]) == pytest.approx([80, 40, 0, 60, 30, 80, 60])
    assert list(bundle["members_failed"]) == [0, 1, 2, 1, 1, 0, 0]


@pytest.mark.parametrize("suffix", [".csv", ".graphml"])
@pytest.mark.parametrize("parallel", ["bundle", "separate"])
def test_circuits_are_exported_and_read_back(write, tmp_path, suffix, parallel):
    table = write("n.csv", "from,to,capacity,availability,srlg\nA,B,1,99%,x\nA,B,2,,x;y\nB,C,3x1G,,\n")
    network = load_network(table, parallel=parallel)
    export_network(network, path := tmp_path / f"out{suffix}")
    back = load_network(path)
    assert {link.arc: link for link in back.links} == {link.arc: link for link in network.links}
    assert back.circuits == network.circuits and back.circuit_count == 5


def test_repetitas_parallel_links_are_each_routed(write):
    edges = "".join(f"e {ends} 1 1000 1\n" for ends in ("0 1", "1 0") * 2)
    network = load_network(
        write("n", f"NODES 2\nlabel x y\nA 0 0\nB 1 0\nEDGES 4\nlabel src dest weight bw delay\n{edges}")
    )
    assert list(network.capacities) == [1] * 4 and "kept separate" in " ".join(network.notes)


@pytest.mark.usefixtures("no_report")
def test_a_run_that_began_with_merged_links_ends_with_them(tmp_path):
    keys = TWO | {"failures": "single-link"}
    identity = run_identity(load_experiment(keys), model_only=True)
    for count, begun in ((4, identity), (3, {key: identity[key] for key in identity.keys() - {CIRCUITS}})):
        (folder := tmp_path / str(count)).mkdir()
        Journal(folder).begin(begun)
        assert (
            run_experiment(keys, folder, model_only=True, resume=True).summary["network"]["scenarios"]
            == count
        )
