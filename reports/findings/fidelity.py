"""How near the measurement is to the model."""

from collections.abc import Iterator

from wanlab.reports.findings.gap import gap_sentences
from wanlab.reports.findings.parts import Finding
from wanlab.reports.findings.words import percent
from wanlab.reports.reading.causes import NO_LOSS
from wanlab.reports.reading.results import Results


def fidelity_sentence(results: Results) -> str:
    fidelity = results.summary["fidelity"]
    correlation = "" if fidelity["pcc"] is None else f"correlation {fidelity['pcc']:.5f}, "
    return (
        f"Measured against modelled loss: {correlation}worst error {100 * fidelity['max_error']:.2f} points, "
        f"{percent(fidelity['within_half_point'])} within half a point." + _dropped_sentence(results)
    )


def _dropped_sentence(results: Results) -> str:
    fidelity = results.summary["fidelity"]
    sent, dropped = fidelity.get("packets_sent"), fidelity.get("packets_dropped")
    if sent is None:
        return ""
    in_timeline = fidelity["dropped_in_studies"]
    if not dropped:
        meaning = (
            "though the model predicts drops" if _model_drops(results) else "so this only confirms the rules"
        )
        return f" None of {sent:,} packets was dropped, {meaning}."
    where = f", {in_timeline:,} of them in the timeline, which those figures leave out" if in_timeline else ""
    return f" {dropped:,} of {sent:,} packets were dropped{where}."


def _model_drops(results: Results) -> bool:
    flows = results.table("flows")
    held_back = 1 - flows["offered"] / flows["demand"]
    return bool((flows["model_loss"] - held_back > NO_LOSS).any())


def fidelity_findings(results: Results) -> Iterator[Finding]:
    if results.summary["fidelity"]["max_error"] is not None:
        yield Finding(fidelity_sentence(results))
        yield from map(Finding, gap_sentences(results))
