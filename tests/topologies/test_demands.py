import numpy as np
import pytest

from tests.support import network
from wanlab.topologies import Flow, InputError, generate_demands, load_demands, load_network, load_tunnels


@pytest.mark.parametrize("model", ["gravity", "uniform", "bimodal", "poisson"])
def test_models_meet_the_total_and_follow_the_seed(model):
    ibm = load_network("zoo/Ibm")
    demands = generate_demands(ibm, model, 500, seed=3)
    assert demands.total == pytest.approx(500)
    assert demands == generate_demands(ibm, model, 500, seed=3) != generate_demands(ibm, model, 500, seed=4)


def test_gravity_follows_capacity():
    demands = generate_demands(network("HA HB HC HD HE HF HG HI"), "gravity", 1)
    from_hub = np.array(["H" in flow.pair for flow in demands])
    assert demands.rates[from_hub].mean() / demands.rates[~from_hub].mean() == pytest.approx(8, rel=0.2)


def test_a_fifth_of_bimodal_demands_is_large():
    rates = generate_demands(load_network("zoo/Geant2012"), "bimodal", 1).rates
    assert (rates > rates.max() / 3).mean() == pytest.approx(0.2, abs=0.03)


def test_poisson_demands_decay_with_distance():
    by_pair = {
        flow.pair: flow.demand for flow in generate_demands(network("AB BC CD"), "poisson", 1, decay=0.4)
    }
    assert by_pair["A", "B"] > 3 * by_pair["A", "D"]


def test_no_demand_crosses_components():
    assert {flow.pair for flow in generate_demands(network("AB CD"), "uniform", 1)} == set(
        network("AB CD").link_index
    )


@pytest.mark.parametrize(
    "text",
    [
        "source,target,demand\nA,B,5\nB,A,2\n",
        ",A,B\nA,0,5\nB,2,0\n",
        ",B,A\nA,5,\nB,,2\n",
        "0,5\n2,0\n",
        "source,target,demand\nA,B,4\nB,A,2\nA,B,1\nA,A,9\n",
    ],
)
def test_csv_lists_and_matrices(write, text):
    assert load_demands(write("d.csv", text), network("AB")).flows == (Flow("A", "B", 5), Flow("B", "A", 2))


@pytest.mark.parametrize(
    ("row", "cause"),
    [("A,b,1", "did you mean 'B'"), ("A,B,-1", "zero or more"), ("A,B,nan", "finite"), ("A,B", "demand")],
)
def test_errors_name_file_line_and_cause(write, row, cause):
    with pytest.raises(InputError, match=rf"d\.csv: line 3: .*{cause}"):
        load_demands(write("d.csv", f"source,target,demand\nB,A,1\n{row}\n"), network("AB"))


def test_a_tunnel_over_a_missing_link_is_refused(write):
    with pytest.raises(InputError, match=r"t\.tab: line 2: there is no link from '0' to '2'"):
        load_tunnels(write("t.tab", "s t k edges\n0 2 0 0-2\n"), network("01 12"))
