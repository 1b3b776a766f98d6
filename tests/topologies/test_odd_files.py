import struct

import numpy as np
import pytest

from tests.support import network, npy
from wanlab.common.text import read_text
from wanlab.topologies import InputError, load_demands, load_network
from wanlab.topologies.loading import load_series
from wanlab.topologies.readers.capture import Capture

LINE = network("AB BC")
LINKS = "source,target,capacity\n"
DEMANDS = "source,target,demand\n"


@pytest.mark.parametrize(
    ("rows", "encoding"),
    [
        ("Zürich,Genève,1\n", "utf-16-le"),
        ("Zürich,Genève,1\n", "utf-16-be"),
        ("Zürich,Genève,1\n", "cp850"),
        ("Zürich,Genève,1 €\n", "cp1252"),
        ("Москва,Санкт-Петербург,1\n Новосибирск,Екатеринбург,2\n Казань,Нижний Новгород,3\n", "cp1251"),
    ],
)
def test_text_without_a_mark_is_decoded(write, rows, encoding):
    assert read_text(write("t.csv", (LINKS + rows).encode(encoding))) == LINKS + rows


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\x7fELF\0\x01 and more", "this is not a text file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old or password-protected Excel file"),
        (LINKS.encode("utf-16")[:-1], "it starts as UTF-16 text, but is cut short"),
        (b"PK\x03\x04 cut", "not an xlsx workbook, or it is damaged"),
        (",,\n,,\n", "the file is empty"),
        ("source,target,capacity,directed\nA,B,1,maybe\n", "line 2: 'directed' must be yes or no"),
        ("<svg/>", "expected <graphml> with one <graph>"),
        ("<graphml><graph><node id='a'><graph/></node></graph></graphml>", "a graph inside a node"),
        ('{"nodes": [1], "links": []}', "needs a list of objects under 'nodes'"),
    ],
)
def test_what_is_no_network_is_refused(write, content, cause):
    with pytest.raises(InputError, match=f"file: .*{cause}"):
        load_network(write("file", content))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (npy(np.ones((3, 3), dtype=complex)), "must hold real numbers, not complex128"),
        (npy(np.ones((2, 2))), r"shape is \(2, 2\), but the network has 3 nodes"),
        (npy(-np.eye(3, k=2)), r"entry \[0, 2\]: a rate must be a finite number, zero or more, not -1"),
        ("DEMANDS 1\nlabel src dest bw\nd 0 3 1\n", "there is no node 3; the network has 3"),
    ],
    ids=["complex", "shape", "negative", "node"],
)
def test_a_matrix_that_does_not_fit_is_refused(write, content, cause):
    with pytest.raises(InputError, match=f"file: .*{cause}"):
        load_demands(write("file", content), LINE)


@pytest.mark.parametrize(
    ("text", "total"),
    [
        (DEMANDS + "A,B,1.500\n", 1.5),
        (DEMANDS + 'A,B,"1,500"\n', 1500),
        ("source;target;demand\nA;B;1,500\n", 1.5),
        ("source;target;demand\nA;B;1.500.000\n", 1_500_000),
        (DEMANDS + "A,B,1\nB,C,2\nTotal,,3\n", 3),
    ],
)
def test_a_spreadsheets_numbers_are_read_as_meant(write, text, total):
    assert load_demands(write("d.csv", text), LINE).total == total


def test_a_column_divides_a_table_into_matrices(write):
    file = write("d.csv", "matrix,source,target,demand\nnoon,A,B,1\nnight,A,B,4\nnoon,B,C,2\n")
    assert [each.total for each in load_series(file, LINE)] == [3, 4]
    with pytest.raises(InputError, match="there is no matrix 2; it holds 2, counted from 0"):
        load_demands(file, LINE, 2)


def test_a_folder_is_a_series_in_order_of_name(write, tmp_path):
    for name, rate in [("b.csv", 2), ("a.csv", 1), (".hidden", 9)]:
        write(name, f"{DEMANDS}A,B,{rate}\n")
    assert [each.total for each in load_series(tmp_path, LINE)] == [1, 2]


def test_an_sndlib_network_comes_with_its_matrix():
    assert len(load_demands("sndlib/abilene", load_network("sndlib/abilene"))) == 12 * 11


@pytest.mark.parametrize(("resolution", "seconds"), [(3, 2.048), (0x80 | 10, 2)])
def test_a_pcapng_interface_has_its_own_clock(write, resolution, seconds):
    def block(kind, body):
        return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)

    options = struct.pack("<HH4sHHB3xI", 2, 3, b"eth", 9, 1, resolution, 0)
    packet = struct.pack("!BBHIBBH16x", 0x45, 0, 28, 0, 64, 17, 0)
    data = (
        block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
        + block(1, struct.pack("<HHI", 101, 0, 0) + options)
        + block(6, struct.pack("<5I", 0, 0, 2048, 28, 28) + packet)
        + block(3, struct.pack("<I", 28) + packet)
    )
    (packets,) = Capture(write("c.pcapng", data))
    assert packets["time"] == pytest.approx([seconds] * 2)
    assert packets["size"].tolist() == [28, 28]
