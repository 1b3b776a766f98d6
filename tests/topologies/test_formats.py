import gzip
import pickle
from contextlib import suppress

import networkx as nx
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import capacities, npy
from tests.topologies.samples import DEMANDS, NETWORKS
from wanlab.common.text import MAX_FILE_BYTES
from wanlab.topologies import (
    Flow,
    InputError,
    Network,
    export_network,
    load_demands,
    load_network,
    load_series,
    load_tunnels,
)
from wanlab.topologies.builder import clean_name

LINE = Network.two_way([("A", "B", 100), ("B", "C", 40)])
TOPO = """from mininet.topo import Topo
class Line(Topo):
    def build(self):
        a, b, c = map(self.addSwitch, "ABC")
        self.addLink(self.addHost("h1"), a)
        self.addLink(a, b, bw=100)
        self.addLink(b, c, bw=40)
"""


def is_line(graph):
    return capacities(graph) == pytest.approx(capacities(LINE))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("kind", NETWORKS)
def test_networks_are_recognised_by_content(write, kind, encoding):
    assert is_line(load_network(write("file", NETWORKS[kind].replace("\n", "\r\n").encode(encoding))))


@pytest.mark.parametrize("kind", DEMANDS)
def test_demands_are_recognised_by_content(write, kind):
    assert load_demands(write("file", DEMANDS[kind]), LINE).flows == (Flow("A", "C", 7),)


def test_nodes_that_sound_like_headings_still_make_a_matrix(write):
    graph, path = (
        Network.two_way([("Node 1", "Node 2", 9)]),
        write("m", ",Node 1,Node 2\nNode 1,0,7\nNode 2,0,0"),
    )
    assert load_demands(path, graph).flows == (Flow("Node 1", "Node 2", 7),)


def test_python_objects(write):
    assert is_line(load_network(nx.Graph([("A", "B", {"capacity": 100}), ("B", "C", {"capacity": 40})])))
    assert is_line(load_network(write("line.py", TOPO)))


def test_series_in_arrays_and_workbooks(tmp_path):
    stack = np.zeros((2, 3, 3))
    stack[:, 0, 2] = 7, 9
    np.save(tmp_path / "series.npy", stack)
    book = openpyxl.Workbook()
    for sheet, rate in ((book.active, 7), (book.create_sheet(), "9 Mbps")):
        for row in (["Busy hour"], [], ["From", "To", "Traffic"], ["A", "C", rate]):
            sheet.append(row)
    book.save(tmp_path / "series.xlsx")
    for name in ("series.npy", "series.xlsx"):
        assert [each.total for each in load_series(tmp_path / name, LINE)] == [7, 9]


def test_yates_paths(write):
    path = write("paths", "h1 -> h3 :\n[(h1,A), (A,B), (B,C), (C,h3)] @ 1.0\n")
    assert load_tunnels(path, LINE) == {("A", "C"): (("A", "B", "C"),)}


@pytest.mark.parametrize(
    "content",
    [
        "source,target,capacity\nZürich,Genève,2500.5\n".encode("cp1252"),
        "Source;Target;Capacity\r\nZürich;Genève;2.500,5\r\n;;\r\n".encode("utf-8-sig"),
        "Backbone, 2024\n\nFrom\tTo\tBandwidth (Gbps)\nZürich\tGenève\t2.5005\n".encode("utf-16"),
        'sep=,\nsrc, dst, speed\n\n"Zürich", Genève ,2.5005G\n'.encode(),
        "# our links\n#,source,target,capacity\n1,Zürich,Genève,2500.5\n".encode(),
        gzip.compress("Zürich Genève 2500.5\n".encode()),
    ],
)
def test_files_as_people_save_them(write, content):
    link = load_network(write("saved.csv", content)).links[0]
    assert link[:3] == ("Zürich", "Genève", pytest.approx(2500.5))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("source,target,demand\nA,C,1\nA,c,2\n", "line 3: unknown node 'c'; did you mean 'C'"),
        ("source,target,demand\nA,C,-1\n", "line 2: .*-1"),
        ("source,target,demand\nA,C,nan\n", "line 2: .*nan"),
        ("source\ttarget\tdemand\nA\tC\t1,500\n", "line 2: '1,500' is ambiguous"),
        ("0,1\n1,0\n", "line 1: the matrix is 2 × 2, but the network has 3 nodes"),
        ("source,target,demand\nÄ,Ö,1\nÜ,".encode() + b"\xff,1\n", "line 3: the file is UTF-8, but"),
        (pickle.dumps([1]), "this is a pickle"),
        (npy(np.array([{}], dtype=object)), "never unpickled"),
        ('<!DOCTYPE n [<!ENTITY a "aa">]><network>&a;</network>', "line 1: XML entity"),
        ("<a>" * 100, "line 1: nested more than"),
    ],
)
def test_errors_name_file_line_and_cause(write, content, cause):
    with pytest.raises(InputError, match=f"bad.txt: .*{cause}"):
        load_demands(write("bad.txt", content), LINE)


@pytest.mark.parametrize("content", ['{"nodes":' + "[" * 100_000, "graph [" + " a [" * 100_000])
def test_deep_nesting_is_refused(write, content):
    with pytest.raises(InputError, match="nested"):
        load_network(write("deep", content))


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        load_network(tmp_path / "huge")


NAMES = st.text("aZ9é ,;/'\"<>&$=#-+\\", min_size=1, max_size=6).filter(lambda name: name == clean_name(name))


@settings(max_examples=150)
@given(st.lists(NAMES, min_size=3, max_size=5, unique=True), st.sampled_from([".csv", ".graphml"]), st.data())
def test_exports_read_back(tmp_path_factory, names, suffix, data):
    graph = Network.two_way((names[0], name, data.draw(st.floats(0.001, 1e6))) for name in names[1:])
    export_network(graph, path := tmp_path_factory.getbasetemp() / f"exported{suffix}")
    assert capacities(load_network(path)) == pytest.approx(capacities(graph))


@settings(max_examples=600)
@given(st.sampled_from([*NETWORKS.values(), *DEMANDS.values()]), st.randoms(use_true_random=True))
def test_damaged_input_is_read_or_refused(tmp_path_factory, text, random):
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(text) + 1)
        junk = random.choice(["", "", "\n", '"', "-1", "[", "}", "1e999", " ", ",", "null", "<", "é", "0"])
        text = text[:at] + junk + text[at + random.choice([0, 1, 2, 8, 10_000]) :]
    (path := tmp_path_factory.getbasetemp() / "damaged").write_text(text)
    with suppress(InputError):
        assert np.isfinite(load_network(path).capacities).all()
    with suppress(InputError):
        assert (load_demands(path, LINE).rates >= 0).all()
