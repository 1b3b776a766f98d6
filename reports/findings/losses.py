"""What a run of scenarios lost, and why."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wanlab.common.arrays import Floats
from wanlab.reports.findings.causes import cause_finding
from wanlab.reports.findings.parts import Finding
from wanlab.reports.findings.ranking import (
    NO_CONTEST,
    OVERLAP,
    as_subject,
    contests,
    is_close_call,
    leaders,
    runners_up,
    under,
)
from wanlab.reports.findings.words import flow_in_words, listed, percent, share_in_words, share_of_time
from wanlab.reports.reading.causes import NO_LOSS, never_admitted, perc_loss_cause
from wanlab.reports.reading.intervals import Estimate
from wanlab.reports.reading.repeats import is_pooled
from wanlab.reports.reading.results import Results
from wanlab.reports.reading.scheme_rows import rows_by_scheme
from wanlab.reports.reading.traffic import traffic_of

_NAMED_FLOWS = 3


def loss_findings(results: Results) -> Iterator[Finding]:
    summary, schemes = results.summary, rows_by_scheme(results)
    for name, target in summary["classes"].items():
        of_class = f" for {name}" if len(summary["classes"]) > 1 else ""
        stated = {label: each["perc_loss"][name] for label, each in summary["schemes"].items()}
        losses = {rows.label: Estimate.of(stated[rows.label], rows.kind) for rows in schemes}
        for place, (traffic, own) in enumerate(contests(summary, losses).items()):
            when = f" for {share_of_time(target['beta'], 9)}" * (len(schemes[0].scenarios) > 1)
            short, more = _ranking(own, traffic, of_class, when, schemes[0].kind)
            yield Finding(under(traffic, short), f"{more} {NO_CONTEST}".strip() if place == 1 else more)
        yield from _sampling_findings(stated, of_class)
        for label, own in stated.items():
            if abs(own.get("without_admission", own["model"] or 0) - (own["model"] or 0)) > NO_LOSS:
                yield Finding(
                    f"If nothing limited its sources, {label} would have a modelled PercLoss of "
                    f"{percent(own['without_admission'])}{of_class}.",
                    "It does not limit them by itself. In this run wanlab did, to max-min fair rates.",
                )
        for rows in schemes:
            if (cause := perc_loss_cause(rows, name, target["beta"])) and cause.loss > NO_LOSS:
                figure = percent(cause.loss)
                if not is_pooled(rows.flows) and abs(cause.loss - losses[rows.label].value) > NO_LOSS:
                    figure += " in the first repeat"
                left_out = summary["schemes"][rows.label].get("cut_to_fit", {}).get("flows_left_out")
                yield cause_finding(
                    rows, cause, figure, of_class, traffic_of(summary, rows.label)[name], bool(left_out)
                )


def is_raised_by_sampling(perc_loss: Mapping[str, Any]) -> bool:
    """Noticeably: by half a point, or by less where the model itself is small."""
    model, sampled = perc_loss["model"], perc_loss.get("by_sampling_alone")
    return None not in (model, sampled) and bool(sampled - model > np.clip(model / 4, 0.001, 0.005))


def _sampling_findings(by_scheme: Mapping[str, Mapping[str, Any]], of_class: str) -> Iterator[Finding]:
    raised = [
        f"{percent(own['by_sampling_alone'])} for {label} (model {percent(own['model'])})"
        for label, own in by_scheme.items()
        if is_raised_by_sampling(own)
    ]
    if raised:
        yield Finding(
            f"Only so many packets were counted, so even if the model were exactly right, the measured "
            f"PercLoss{of_class} would be about {listed(raised)}.",
            "PercLoss is the worst of many flows, and some flow is always unlucky. More packets bring it down.",
        )


def admission_findings(results: Results) -> Iterator[Finding]:
    for rows in rows_by_scheme(results) if results.summary["experiment"]["admission"] == "throttle" else ():
        if len(refused := np.flatnonzero(never_admitted(rows))):
            largest = refused[np.argsort(-rows.per_flow("demand").max(axis=0)[refused], kind="stable")]
            names = listed([flow_in_words(rows, flow) for flow in largest[:_NAMED_FLOWS]])
            yield Finding(
                f"{rows.label} admits nothing for {len(refused):,} of {len(rows.flow_names):,} flows"
                f"{', in any scenario' * (len(rows.scenarios) > 1)}.",
                f"The largest are {names}." if len(refused) > _NAMED_FLOWS else f"That is {names}.",
            )


def _ranking(losses: Mapping[str, Estimate], traffic: str, of_class: str, when: str, kind: str) -> Finding:
    best, how = leaders(losses, min, NO_LOSS), "measured" if kind == "measured" else "modelled"
    others = sorted((label for label in losses if label not in best), key=lambda label: losses[label].value)
    behind = [f"{label} with {share_in_words(losses[label])}" for label in others]
    who, more = as_subject(best, traffic, len(losses) == 1), runners_up(behind)
    if is_close_call(losses, best):
        figures = listed([share_in_words(losses[label]) for label in best])
        tie = "tie for best" if others else "tie"
        return Finding(f"{who} {tie}, with a {how} PercLoss of {figures}{of_class}: {OVERLAP}.", more)
    figure = f"a {how} PercLoss of {share_in_words(losses[best[0]])}{of_class}"
    figure += f": each flow stays within that{when}" if when else ": that is the worst flow's loss"
    if others:
        return Finding(f"{who} did best, with {figure}.", more)
    return Finding(f"{who} {'has' if len(best) == 1 else 'tie, with'} {figure}.")


def loss_matrix(rows: pd.DataFrame, column: str) -> tuple[Floats, Floats]:
    """Scenarios by flows, and the scenarios' probabilities, from one scheme's rows of one repeat."""
    probabilities = rows.groupby("scenario", sort=False)["probability"].first().to_numpy()
    return rows[column].to_numpy().reshape(len(probabilities), -1), probabilities


def scenario_penalties(flows: pd.DataFrame) -> dict[str, tuple[Floats, Floats]]:
    """By scheme, the points that each scenario's worst connected flow loses beyond the best scheme's.

    With the scenarios' probabilities, from the rows of one class and one repeat.
    """
    matrices = {label: loss_matrix(rows, "model_loss") for label, rows in flows.groupby("scheme", sort=False)}
    servable = np.min([losses for losses, _ in matrices.values()], axis=0) < 1
    worst = {label: (losses * servable).max(axis=1) for label, (losses, _) in matrices.items()}
    best = np.min(list(worst.values()), axis=0)
    return {label: (100 * (worst[label] - best), matrices[label][1]) for label in matrices}
