"""Tables as operators keep them, and as spreadsheets and pandas write them."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.support import CASES, network, noted, wanlab
from wanlab.experiments import load_experiment
from wanlab.topologies import InputError, Network, load_demands, load_network, load_series

READING = CASES / "reading"
LINE, NUMBERED = network("AB BC"), network("12 23")
MATRIX = np.array([[0, 40, 50], [60, 0, 30], [20, 10, 0]])


def links(graph):
    return [graph.links[graph.link_index[pair]][:3] for pair in graph.pairs]


def as_matrix(demands, graph):
    rates = {flow.pair: flow.demand for flow in demands}
    return [[rates.get((one, other), 0) for other in graph.nodes] for one in graph.nodes]


def workbook(*rows, formats=(), title="Sheet"):
    book = openpyxl.Workbook()
    book.active.title = title
    for row in rows:
        book.active.append(row)
    for cell, shown in dict(formats).items():
        book.active[cell].number_format = shown
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("file", "capacities"),
    [
        ("dot-ports/cables.dot", [10, 10, 10]),
        ("dot-ports/unquoted.dot", [10, 10, 10]),
        ("heading-misunderstood/contracts.csv", [10, 10]),
        ("ordinary-table-refused/a-z.csv", [10]),
        ("ordinary-table-refused/devices.csv", [10]),
        ("ordinary-table-refused/ports.csv", [100, 20]),
        ("rate-heading-missed/gbps.csv", [100]),
        ("rate-heading-missed/link-capacity.csv", [100]),
        ("stated-unit-ignored/links.xlsx", [100, 10]),
    ],
)
def test_networks(file, capacities):
    graph = load_network(READING / file)
    assert [capacity / 1000 for *_, capacity in links(graph)] == capacities
    assert [node.title() for node in graph.nodes] == ["Oslo", "Bern", "Riga"][: len(capacities) + 1]


@pytest.mark.parametrize(
    ("topology", "file", "count", "total", "first"),
    [
        ("heading-misunderstood/links.csv", "to-from.csv", 1, 5000, ("Bern", "Oslo")),
        ("numbered-heading/links.csv", "series.csv", 2, 210, ("1", "2")),
        ("od-columns/links.csv", "series.csv", 2, 210, ("1", "2")),
        ("od-columns/links.csv", "indexed.csv", 2, 210, ("1", "2")),
        ("ordinary-table-refused/links.csv", "totals.csv", 1, 500, ("Oslo", "Bern")),
        ("rate-heading-missed/gbps.csv", "demands.csv", 1, 300, ("Oslo", "Bern")),
        ("series-summed/links.csv", "week.csv", 14, 3000, ("Oslo", "Bern")),
        ("stated-unit-ignored/links.csv", "matrix.csv", 1, 43_000, ("Oslo", "Bern")),
    ],
)
def test_demands(topology, file, count, total, first):
    series = load_series((READING / topology).with_name(file), load_network(READING / topology))
    assert (len(series), series[0].total, series[0].flows[0].pair) == (count, total, first)


def test_prices_are_no_weights_and_a_round_trip_is_halved():
    graph = load_network(READING / "heading-misunderstood/priced.csv")
    assert {link.weight for link in graph.links} == {1} and set(graph.delays) == {0.015, 0.01}
    assert "half of it" in noted(graph) and "not used: Cost (EUR/month)" in noted(graph)


@pytest.mark.parametrize(
    ("heading", "cell", "weight"),
    [
        ("OSPF cost", "7", 7),
        ("cost", "7", 7),
        ("Cost (IGP)", "7", 7),
        ("Cost", "$7", 1),
        ("cost_eur", "7", 1),
    ],
)
def test_a_cost_is_a_weight_only_with_no_sign_of_money(write, heading, cell, weight):
    graph = load_network(write("n.csv", f"from,to,capacity,{heading}\nA,B,1,{cell}\n"))
    assert graph.links[0].weight == weight and ("if it is a price" in noted(graph)) == (heading == "cost")


@pytest.mark.parametrize(
    "heading",
    [
        "Router A,Router B,Speed",
        "City1,City2,Port speed",
        "src_switch,dst_switch,max_bw",
        "A-End,B-End,CapacityMbps",
        "Local Device,Remote Device,Circuit Bandwidth [Mbit/s]",
        "Start,End,Data rate",
        "# source,target,capacity",
        "from,to,capacity\n-,-,-",
        "from,to,capacity\n,,[-]",
        "| from | to | capacity |\n|---|:--|--:|",
        "0,1,2",
    ],
)
def test_headings(write, heading):
    row = "| A | B | 40 |" if "|" in heading else "A,B,40"
    assert links(load_network(write("n.csv", f"{heading}\n{row}\n"))) == [("A", "B", 40)]


@pytest.mark.parametrize(
    "content",
    [
        "Capacities in Gbit/s\nfrom,to,capacity\nA,B,2.5\n",
        "# unit: Gbps\nA B 2.5\n",
        "10 Gbps backbone\nfrom,to,capacity\nA,B,2500\n",
        "from,to,capacity,unit\nA,B,2.5,Gbps\n",
        "from,to,capacity (MB/s)\nA,B,312.5\n",
        "from,to,service\nA,B,2.5GE\n",
        workbook(["from", "to", "capacity"], ["A", "B", 2.5], title="Links (Gbps)"),
        workbook(["from", "to", "capacity"], ["A", "B", 2.5], formats={"C2": r"0.0\ \G\b\p\s"}),
        workbook(["from", "to", "capacity"], ["A", "B", 2.5e9], formats={"C2": '0.0,,," Gbit/s"'}),
    ],
    ids=range(9),
)
def test_a_unit_is_read_wherever_it_is_stated(write, content):
    assert links(load_network(write("n", content))) == [("A", "B", 2500)]


def test_a_workbooks_formats_tell_percentages_times_and_money(write):
    rows = (
        ["from", "to", "capacity", "loss (%)", "delay", "cost", "availability"],
        ["A", "B", 1, 0.01, 250, 9, 0.999],
    )
    formats = {"D2": "0.0%", "E2": '0 "us"', "F2": "[$€-407] #,##0", "G2": "0.00%"}
    graph = load_network(write("n.xlsx", workbook(*rows, formats=formats)))
    assert (graph.losses[0], graph.delays[0], graph.links[0].weight) == (0.01, 0.00025, 1)
    assert graph.circuits["A", "B"][0].outage == 0.001


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Her,Da,Hastighet\nA,B,40\n", {"source": "her", "target": "DA", "capacity": "Hastighet"}),
        ("Her,Da,Hastighet\nA,B,40\n", {"source": 1, "target": 2, "capacity": "3"}),
        ("40,x,B,A\n", {"source": 4, "target": 3, "capacity": 1}),
        ("Report\n\nfrom,to,capacity,ordered,cost\nA,B,1,40,0\n", {"capacity": "ordered", "weight": "none"}),
        ("graph { A -- B [size=40, capacity=1] }", {"capacity": "size"}),
    ],
)
def test_columns_by_heading_or_number(write, text, columns):
    assert links(load_network(write("n", text), columns=columns)) == [("A", "B", 40)]


@pytest.mark.parametrize(
    ("text", "columns", "cause"),
    [
        (
            "from,Da,bw\nA,B,1\n",
            {},
            "known as the target;.*headings are 'from', 'Da', 'bw'.*--column target=\"Da\"",
        ),
        (
            "from,to,bw\nA,B,1\n",
            {"capacity": "Speed"},
            "no column 'Speed' for the capacity. Its headings are",
        ),
        ("A,B,1\n", {"capacity": 0}, "counted from 1"),
        ("A,B,1\n", {"sorce": 1}, "did you mean 'source'"),
        (
            "from,to,Port speed,Line speed\nA,B,1,2\n",
            {},
            "both 'Port speed' and 'Line speed' could be the capacity",
        ),
        ("from,to,uptime\nA,B,good\n", {"availability": 3}, "line 2: 'good' is not an availability"),
        ("3 3\nA B 1 1\nB C 1 1\n", {}, "announce 3 links, but 2 follow"),
        ("graph {\n a -- b\n c -- [x=1]\n}", {}, "line 3: this is not DOT"),
    ],
)
def test_a_refusal_says_what_was_found_and_what_to_do(write, text, columns, cause):
    with pytest.raises(InputError, match=cause):
        load_network(write("n", text), columns=columns)


def test_a_column_that_is_not_what_its_heading_suggests_is_left_out_and_named(write):
    graph = load_network(write("n.csv", "from,to,capacity,availability,members\nA,B,1,in stock,Ann\n"))
    assert (
        not graph.circuits and "not used: availability, members" in noted(graph) and "line 2" in noted(graph)
    )


def test_a_counted_list_is_warned_of_until_its_capacity_is_named():
    keys = {
        "demands": "gravity",
        "schemes": ["ecmp"],
        "topology": str(READING / "counted-edge-list/ring.txt"),
    }
    assert "--column capacity=3" in load_experiment(keys).warnings()[0]
    named = load_experiment(keys | {"topology": {"file": keys["topology"], "columns": {"capacity": 3}}})
    assert [each[2] for each in links(named.problem.network)] == [10_000, 10_000, 2500, 10_000]
    assert not named.warnings() and len(named.problem.network.nodes) == 4


@pytest.mark.parametrize(("heading", "is_warned"), [("Ordered", True), ("Circuit ID", False), ("", False)])
def test_unused_numbers_beside_defaulted_capacities_are_named(write, heading, is_warned):
    graph = load_network(write("n.csv", f"{heading},from,to\n40,A,B\n"))
    assert [heading in each for each in graph.warnings] == [True] * is_warned


@pytest.mark.parametrize("graph", [LINE, NUMBERED, network("01 12")], ids=["letters", "from 1", "from 0"])
@pytest.mark.parametrize("has_names", [False, True])
@pytest.mark.parametrize(("index", "header"), [(True, True), (False, True), (False, False)])
@pytest.mark.parametrize("form", ["matrix", "flattened", "list"])
def test_whatever_pandas_writes(write, graph, has_names, index, header, form):
    nodes = graph.nodes if has_names else None
    pairs = [(one, other) for one in graph.nodes for other in graph.nodes]
    frame = {
        "matrix": pd.DataFrame(MATRIX, nodes, nodes),
        "flattened": pd.DataFrame(
            [MATRIX.ravel()] * 2, columns=nodes and ["->".join(pair) for pair in pairs]
        ),
        "list": pd.DataFrame(
            [(*pair, rate) for pair, rate in zip(pairs, MATRIX.ravel(), strict=True) if rate],
            columns=nodes and ["src", "dst", "rate"],
        ),
    }[form]
    found = load_demands(write("d.csv", frame.to_csv(index=index, header=header)), graph)
    assert as_matrix(found, graph) == MATRIX.tolist()


@pytest.mark.parametrize(
    ("corner", "is_turned"),
    [
        ("From \\ To", False),
        ("site to site", False),
        ("To → / From ↓", False),
        ("dst/src", True),
        ("target", True),
    ],
)
def test_the_corner_says_which_way_a_matrix_lies(write, corner, is_turned):
    found = load_demands(write("d.csv", f"{corner},A,B\nA,0,7\nB,0,0\n"), LINE)
    assert found.flows[0].pair == (("B", "A") if is_turned else ("A", "B"))


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{name},from,to,rate\n1,A,B,1\n1,B,C,2\n2,A,B,4\n"
            for name in ("date", "Day", "hour", "slot", "epoch")
        ),
        "Measured,from,to,rate\n1.3.2025 06:00,A,B,1\n1.3.2025 06:00,B,C,2\n1.3.2025 07:00,A,B,4\n",
        "start,end,from,to,rate\n06:00,07:00,A,B,1\n06:00,07:00,B,C,2\n07:00,08:00,A,B,4\n",
        "from,to,2025-03-01,2025-03-02\nA,B,1,4\nB,C,2,\n",
        "a>b,note,b>c\n-,,-\n1,calm,2\n4,busy,\n",
        "time,A-B,B-C\n,Gbps,Gbps\n06:00,0.001,0.002\n07:00,0.004,0\nTotal,0.005,0.002\n",
        "when,A to B,B to C\nmorning,1,2\nevening,4,0\n",
        "2025-03-01,0,1,0,0,0,2,0,0,0\n2025-03-02,0,4,0,0,0,0,0,0,0\n",
    ],
)
def test_a_time_makes_a_series(write, text):
    assert [each.total for each in load_series(write("d.csv", text), LINE)] == [3, 4]


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,Sum,Remark\nA,0,7,7,busy\nTotal,0,7,7,\nB,0,0,0,\n",
        "```\n,A,B\n,kbps,kbps\nA,0,7000\nB,0,0\n```\n",
        ",B\nA,7\n",
    ],
)
def test_what_a_matrix_holds_besides_its_rates(write, text):
    assert [flow[:3] for flow in load_demands(write("d.csv", text), LINE)] == [("A", "B", 7)]


def test_names_that_hardly_differ_are_pointed_out(write):
    assert "'Oslo' and 'OSLO'" in noted(load_network(write("n.csv", "Oslo,Bern,1\nOSLO,Riga,1\n")))


def test_dates_that_tell_no_matrices_apart_make_no_series(write):
    assert (
        len(load_series(write("d.csv", "from,to,rate,Signed\nA,B,1,2020-01-01\nB,C,2,2021-01-01\n"), LINE))
        == 1
    )
    week = READING / "series-summed/week.csv"
    assert load_demands(week, Network.two_way([("Oslo", "Bern", 1)]), columns={"time": None}).total == 42_000


@pytest.mark.parametrize(
    ("first", "second", "totals"),
    [
        ({"unit": "Gbps"}, {}, [10_000, 40_000]),
        ({"scale": 3}, {}, [30, 120]),
        ({"total": 80, "matrix": 1}, {}, [20, 80]),
        ({"unit": "Gbps", "scale": 3}, {"scale": 2}, [20_000, 80_000]),
    ],
)
def test_tracking_reads_the_demands_file_as_they_do(first, second, totals):
    file = {"file": str(READING / "tracking-ignores-unit/series.csv")}
    keys = {
        "topology": [["Oslo", "Bern", 1]],
        "demands": file | first,
        "tracking": {"demands": file | second},
    }
    experiment = load_experiment(keys | {"schemes": ["ecmp"]})
    assert [rates.sum() for rates in experiment.tracked_rates] == totals
    assert "under 'demands'" in noted(experiment.problem.demands)


def test_dot_as_graphviz_reads_it(write):
    text = """/* two rings */ strict graph "our WAN" { rankdir=LR
        edge [capacity=1G; weight=2]
        subgraph cluster_0 { edge [capacity=10Gbps] new-york:p1:n -- "a:b" }
        "a:b" -- {C; D} // each
        D -- "a" + ":b" [capacity=5]; C [label=<<b>C</b>>, mac=00:00:01]
    }"""
    assert links(load_network(write("n.gv", text))) == [
        ("new-york", "a:b", 10_000),
        ("a:b", "C", 1000),
        ("a:b", "D", 5),
    ]


def test_inspect_shows_which_column_became_what(write):
    topology = write("n.csv", "Her,Da,Hastighet\nA,B,2x20\n")
    demands = write("d.csv", "Da,Fra,Mengde\nB,A,7\n")
    flags = [f"--column={each}" for each in ("source=Her", "target=Da", "capacity=3", "demand=Mengde")]
    lines = wanlab("inspect", topology, "--demands", demands, *flags, "--demand-column", "source=2").stdout
    assert (
        "'Hastighet' is the capacity" in lines
        and "'Fra' is the source" in lines
        and "A -> B, 7 Mbit/s" in lines
    )
    facts = json.loads(wanlab("inspect", topology, *flags[:3], "--parallel", "separate", "--json").stdout)
    assert (facts["links"], facts["circuits"], facts["columns"]["source"]) == (2, 2, "Her")


def test_the_one_heading_with_a_rate_for_its_unit_is_the_demand(write):
    demands = load_demands(write("d.csv", "Origin,Destination,Peak (Gbps),Price\nA,C,1.5,300\n"), LINE)
    assert demands.total == 1500 and "'Peak (Gbps)' is taken as the demand" in noted(demands)


def test_a_matrix_may_have_its_rows_names_in_any_column(write):
    demands = load_demands(write("m.csv", "C,B,Mbps,A\n50,40,A,0\n30,0,B,60\n0,10,C,20\n"), LINE)
    assert as_matrix(demands, LINE) == MATRIX.tolist()


def test_links_without_a_delay_among_those_with_one_are_counted(write):
    graph = load_network(write("n.csv", "source,target,capacity,delay (ms)\nA,B,1,5\nB,C,1,n/a\n"))
    assert "no delay is given for 1 link, the first at line 3" in noted(graph)


def test_pandas_index_may_be_the_last_column(write):
    text = "demand,target,source,\n5,B,A,0\n6,C,B,1\n7,A,C,2\n"
    assert load_demands(write("d.csv", text), LINE).total == 18
