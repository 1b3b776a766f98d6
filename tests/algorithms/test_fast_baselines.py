import numpy as np
import pytest
from hypothesis import given, settings

from tests.support import problem, problems, total_flow
from wanlab.algorithms import Problem
from wanlab.algorithms.baselines.lp_top import LpTop
from wanlab.algorithms.baselines.max_flow import MaxFlow
from wanlab.algorithms.baselines.pop import Pop, pieces_of
from wanlab.topologies import Scenario, generate_demands, load_network


@pytest.mark.parametrize(
    ("scheme", "within"), [(Pop(parts=1), 1e-6), (LpTop(top=1), 1e-6), (MaxFlow(solver="pdlp"), 0.005)]
)
@settings(max_examples=15)
@given(problems())
def test_undivided_each_is_the_path_program(scheme, within, drawn):
    assert total_flow(scheme, drawn) == pytest.approx(total_flow(MaxFlow(), drawn), rel=within)


def test_a_part_has_only_its_share_of_a_link_unless_large_demands_are_split():
    one_large = problem("AB", AB=1)
    assert total_flow(Pop(parts=4, splitting=0), one_large) == pytest.approx(0.25)
    assert total_flow(Pop(parts=4, splitting=3), one_large) == pytest.approx(1)


def test_the_largest_piece_is_halved_each_time():
    assert pieces_of(np.array([16, 5, 1, 1, 0.0]), 1).tolist() == [4, 2, 1, 1, 0]


def test_pop_gives_up_more_with_more_parts_and_follows_its_seed():
    graph = load_network("zoo/Ibm", capacity=1000)
    given = Problem(graph, generate_demands(graph, "gravity", 25_000))
    few, many, again, other = (
        total_flow(each, given) for each in (Pop(2), Pop(32), Pop(32), Pop(32, seed=2))
    )
    assert other != again == many < 0.97 * total_flow(MaxFlow(), given) < few


def test_lp_top_pins_the_small_demands_even_where_that_hurts():
    scheme = LpTop(top=0.3)
    scheme.prepare(problem("AB BC AC", AB=3, AC=0.75, BC=1.5))
    assert scheme.allocate(Scenario()).rates == pytest.approx([1.25, 0.75, 1])
