"""Lab 8: the loss to be expected when few connections are hashed onto two paths."""

from itertools import count
from math import comb

from wanlab.labs import NotYetError, Part, Question, Work, answer_parts
from wanlab.labs.checks.given import is_near

Case = tuple[int, float, float, list[float]]


def expected_loss(connections: int, demand: float, share: float, capacities: list[float]) -> float:
    def carried(first: int) -> float:
        return min(demand * first / connections, capacities[0]) + min(
            demand * (1 - first / connections), capacities[1]
        )

    chances = (
        comb(connections, k) * share**k * (1 - share) ** (connections - k) for k in range(connections + 1)
    )
    return 1 - sum(chance * carried(first) for first, chance in enumerate(chances)) / demand


def _agrees(work: Work, cases: list[Case], hint: str) -> None:
    for case, answer in zip(cases, work.calls("odds.py", "expected_loss", cases), strict=True):
        if not is_near(answer, right := expected_loss(*case), 1e-6):
            raise NotYetError(f"expected_loss{case} gave {answer!r:.40}, not {right:.6f}. {hint}")


def _even(work: Work) -> None:
    _agrees(
        work, [(n, 18, 0.5, [10, 10]) for n in (1, 2, 3, 8)], "A connection goes one way or the other, whole."
    )


def _uneven(work: Work) -> None:
    random = work.random
    cases: list[Case] = [
        (
            int(random.integers(1, 40)),
            int(random.integers(10, 30)),
            round(random.random(), 2),
            random.integers(3, 20, 2).tolist(),
        )
        for _ in range(30)
    ]
    _agrees(work, cases, "The paths may differ, in their chance and in their capacity.")


PARTS = (
    Part("even-paths", 3, _even),
    Part("uneven-paths", 3, _uneven),
    *answer_parts(
        {
            "connections_for_two_percent": Question(
                lambda: next(n for n in count(1) if expected_loss(n, 18, 0.5, [10, 10]) < 0.02),
                0,
                "Let your function try 1, 2, 3, …",
            ),
            "loss_with_three_places": Question(13.8, 2.5, "Run step 3, and read the measured loss."),
            "mathis_megabits": Question(
                3.42, 0.1, "The round trip is twice the delay, and a byte is 8 bits."
            ),
        }
    ),
)
