"""How near the measurement is to the model."""

import math
from collections.abc import Iterator
from fractions import Fraction

import pandas as pd

from wanlab.reports.findings.gap import gap_sentences
from wanlab.reports.findings.parts import Finding
from wanlab.reports.reading.causes import NO_LOSS
from wanlab.reports.reading.results import Results


def fidelity_sentence(results: Results) -> str:
    fidelity = results.summary["fidelity"]
    words = (
        "The largest gap between a flow's measured loss and the model's is "
        f"{100 * fidelity['max_error']:.2f} percentage points"
    )
    if results.table("scenarios")["repeat"].max() > 1:
        words += ", in a single repeat"
    if fidelity["max_error"] < NO_LOSS:
        words = "Every flow's measured loss is the same as the model's"
    elif 0 < fidelity["within_half_point"] < 1:
        words += (
            f". The gap is at most half a point in {_part(fidelity['within_half_point'])} cases, "
            "a case being one flow under one scheme in one scenario"
        )
    return f"{words}.{_dropped_sentence(results)}"


def _part(share: float) -> str:
    """
    >>> _part(5 / 6), _part(0.99999)
    ('5 of every 6', '99.9% of the')
    """
    simple = Fraction(share).limit_denominator(12)
    if math.isclose(simple, share):
        return f"{simple.numerator} of every {simple.denominator}"
    return f"{math.floor(1000 * share) / 10:g}% of the"


def correlation_sentence(results: Results) -> str:
    found = results.summary["fidelity"]["pcc"]
    return "" if found is None else f"The correlation of the two losses is {found:.5f}."


def _dropped_sentence(results: Results) -> str:
    fidelity = results.summary["fidelity"]
    sent, dropped = fidelity.get("packets_sent"), fidelity.get("packets_dropped")
    if sent is None:
        return ""
    in_timeline = fidelity["dropped_in_studies"]
    if not dropped:
        meaning = "so this run shows only that the switches forward as planned"
        if _model_drops(results):
            meaning = "though the model predicts drops"
        rest = " The sources held back what did not fit." * bool((_held_back(results) > NO_LOSS).any())
        return f" None of {sent:,} packets was dropped, {meaning}.{rest}"
    where = f", {in_timeline:,} of them in the timeline, which those figures leave out" if in_timeline else ""
    return f" Of the {sent:,} packets of the whole run, {dropped:,} were dropped{where}."


def _model_drops(results: Results) -> bool:
    return bool((results.table("flows")["model_loss"] - _held_back(results) > NO_LOSS).any())


def _held_back(results: Results) -> pd.Series:
    flows = results.table("flows")
    return 1 - flows["offered"] / flows["demand"]


def fidelity_findings(results: Results) -> Iterator[Finding]:
    if results.summary["fidelity"]["max_error"] is not None:
        yield Finding(fidelity_sentence(results), correlation_sentence(results))
        yield from map(Finding, gap_sentences(results))
