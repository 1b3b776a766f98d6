"""Lab 7: probes through the student's application, on real switches: their labels, their ways, and a cut."""

from typing import Any

from wanlab.emulation.capture.tracing import TRACE_PROBES
from wanlab.labs import NotYetError, Part, Question, Work, answer_parts
from wanlab.labs.checks.given import problem_of

DIAMOND = {
    "topology": [["A", "B", 10], ["B", "D", 10], ["A", "C", 5], ["C", "D", 5]],
    "demands": [["A", "D", 14]],
}
CUTS = [("B", "D"), ("A", "C")]
_SHARE_THROUGH_B = 0.58, 0.8
"""Two thirds, within what sixteen slots and 200 probes allow."""


def _journeys(work: Work) -> list[list[Any]]:
    return work.run("journeys", "tunnels.py", problem_of(DIAMOND), CUTS, seconds=30)


def _all_arrive(journeys: list[Any], when: str) -> None:
    if lost := sum(count for count, arrived, _ in journeys if not arrived):
        raise NotYetError(f"{when}, {lost} of {TRACE_PROBES} probes from A do not reach D.")


def _labels(work: Work) -> None:
    _all_arrive(intact := _journeys(work)[0], "With nothing failed")
    for _, _, hops in intact:
        for (source, target), labels in hops:
            if not labels:
                raise NotYetError(f"Probes cross from {source} to {target} with no label.")


def _split(work: Work) -> str:
    _all_arrive(intact := _journeys(work)[0], "With nothing failed")
    share = sum(count for count, _, hops in intact if hops[0][0] == ["A", "B"]) / TRACE_PROBES
    if not _SHARE_THROUGH_B[0] <= share <= _SHARE_THROUGH_B[1]:
        raise NotYetError(
            f"{share:.0%} of the probes go through B, whose links have two thirds of the capacity."
        )
    return f"{share:.0%} of the probes go through B."


def _cuts(work: Work) -> None:
    for cut, journeys in zip(CUTS, _journeys(work)[1:], strict=True):
        _all_arrive(journeys, f"A second after {'–'.join(cut)} is cut, with all other links up")


PARTS = (
    Part("labels", 2, _labels, needs_switches=True),
    Part("split", 2, _split, needs_switches=True),
    Part("cuts", 3, _cuts, needs_switches=True),
    *answer_parts(
        {
            "loss_on_one_tunnel": Question(28.6, 0.5, "A sends 14, and the way through B carries 10."),
            "loss_after_the_cut": Question(64.3, 0.5, "Only the way through C is left."),
            "rules_for_both_tunnels": Question(
                5, 0, "One at A, and one for each label at every later switch."
            ),
        }
    ),
)
