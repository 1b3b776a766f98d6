from tests.support import wanlab


def test_demands_in_another_unit_stand_out_and_the_flag_mends_them(write):
    network = write("n.csv", "source,target,capacity\n2,0,100\n0,1,100\n")
    matrix = write("m.txt", "0 5e7 0 0 0 1e7 2e7 1e6 0\n")
    lines = wanlab("inspect", network, "--demands", matrix).stdout
    assert "matrix order  0, 1, 2" in lines and "which is absurd" in lines and "implausible" in lines
    lines = wanlab("inspect", network, "--demands", matrix, "--demand-unit", "bit/s").stdout
    largest = [line.split(maxsplit=1)[1] for line in lines.splitlines() if line.startswith("largest")]
    assert largest == ["0 -> 1, 50 Mbit/s", "2 -> 0, 20 Mbit/s", "1 -> 2, 10 Mbit/s"]
    assert "51.0% on the busiest link" in lines and "warning" not in lines
