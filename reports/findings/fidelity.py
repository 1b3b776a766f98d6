"""How near the measurement is to the model."""

import math
from collections.abc import Iterator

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
    if fidelity["max_error"] < NO_LOSS:
        words = "Every flow's measured loss is the same as the model's"
    elif 0 < fidelity["within_half_point"] < 1:
        close = math.floor(1000 * fidelity["within_half_point"]) / 10
        words += f". In {close:g}% of the flows' measurements it is at most half a point"
    return f"{words}.{_dropped_sentence(results)}"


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
        return f" None of {sent:,} packets was dropped, {meaning}."
    where = f", {in_timeline:,} of them in the timeline, which those figures leave out" if in_timeline else ""
    return f" Of the {sent:,} packets that were sent, {dropped:,} were dropped{where}."


def _model_drops(results: Results) -> bool:
    flows = results.table("flows")
    held_back = 1 - flows["offered"] / flows["demand"]
    return bool((flows["model_loss"] - held_back > NO_LOSS).any())


def fidelity_findings(results: Results) -> Iterator[Finding]:
    if results.summary["fidelity"]["max_error"] is not None:
        yield Finding(fidelity_sentence(results), correlation_sentence(results))
        yield from map(Finding, gap_sentences(results))
