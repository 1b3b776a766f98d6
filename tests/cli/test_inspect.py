from tests.support import wanlab
from wanlab.reports.figures import network_map
from wanlab.topologies import load_network


def test_demands_in_another_unit_stand_out_and_the_flag_mends_them(write):
    network = write("n.csv", "source,target,capacity\n2,0,100\n0,1,100\n")
    matrix = write("m.txt", "0 5e7 0 0 0 1e7 2e7 1e6 0\n")
    lines = wanlab("inspect", network, "--demands", matrix).stdout
    assert "matrix order  0, 1, 2" in lines and "which is absurd" in lines and "implausible" in lines
    lines = wanlab("inspect", network, "--demands", matrix, "--demand-unit", "bit/s").stdout
    largest = [line.split(maxsplit=1)[1] for line in lines.splitlines() if line.startswith("largest")]
    assert largest == ["0 -> 1, 50 Mbit/s", "2 -> 0, 20 Mbit/s", "1 -> 2, 10 Mbit/s"]
    assert "51.0% on the busiest link" in lines and "warning" not in lines


def test_the_drawing_gives_each_links_capacity(write, monkeypatch):
    drawn = []
    monkeypatch.setattr(network_map, "save_picture", lambda figure, _: drawn.extend(figure.axes))
    links = "source,target,capacity,directed\nA,B,2x10G,no\nB,C,100,yes\nC,B,40,yes\n"
    network_map.draw_network(load_network(write("n.csv", links)), None)
    assert drawn[0].get_title() == "n: 3 nodes, 2 links of 40 Mbit/s to 20 Gbit/s"
    assert {"20 Gbit/s in 2 circuits", "40 Mbit/s / 100 Mbit/s"} < {
        each.get_text() for each in drawn[0].texts
    }
