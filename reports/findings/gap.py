"""Where the measurement left the model, and why."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wanlab.common.cells import Table
from wanlab.reports.findings.words import (
    flow_in_words,
    percent,
    scenario_in_words,
    share_interval,
    traffic_in_words,
)
from wanlab.reports.reading.causes import dropping_link
from wanlab.reports.reading.intervals import Estimate
from wanlab.reports.reading.repeats import is_pooled
from wanlab.reports.reading.results import Results
from wanlab.reports.reading.scheme_rows import SchemeRows, rows_by_scheme
from wanlab.reports.reading.traffic import kind_of, traffic_of

CAUSES = {
    "rounding": "rounded weights",
    "hashing": "hashing",
    "random_loss": "random loss",
    "queues": "queues or TCP",
}
NOTICEABLE = 0.005
"""Of a flow's demand. It is counted from the interval's end, which one flow in twenty passes by chance."""
_EXPLANATIONS = {
    "rounding": "that a switch can only hold rounded weights",
    "hashing": "hashing, which did not divide the traffic as planned",
    "random_loss": "the links' random loss",
    "queues": "queueing, which the model leaves out",
}


def gap_sentences(results: Results) -> Iterator[str]:
    """For each scheme, of the flow that left the model most, if any did beyond doubt."""
    scenarios = results.table("scenarios")
    untrusted = set(scenarios.loc[scenarios["trusted"] == 0, "scheme"])
    of_one_repeat = scenarios["repeat"].max() > 1 and not is_pooled(results.table("flows"))
    for rows in rows_by_scheme(results):
        if (furthest := _furthest_from_the_model(rows)) is None:
            continue
        scenario, flow = furthest
        own = rows.flow_in(scenario, flow)
        loss = Estimate.between(*own.reindex(["measured_loss", "loss_low", "loss_high"]).astype(float))
        kind = kind_of(traffic_of(results.summary, rows.label)[own["class"]])
        is_named = len(results.summary["schemes"]) == 1 or rows.label.lower() == kind
        opening = "With" if is_named else f"Under {rows.label} with"
        note = " in the first repeat" if of_one_repeat else ""
        if loss.interval:
            note = f" ({share_interval(loss.interval)})"
        parts = [
            f"{opening} {traffic_in_words(kind)}, {flow_in_words(rows, flow)} lost {percent(loss.value, 1)} of its "
            f"traffic{note}, where the model predicted {percent(own['model_loss'], 1)}."
        ]
        if len(rows.scenarios) > 1:
            parts.append(f"That is {scenario_in_words(rows, scenario)}.")
        parts += _main_cause(rows, scenario, flow, kind)
        if rows.label in untrusted:
            parts.append(
                "Some of these measurements are not to be trusted, so the gap may not be the network's."
            )
        yield " ".join(parts)


def _furthest_from_the_model(rows: SchemeRows) -> tuple[int, int] | None:
    """A scenario and a flow."""
    model, loss = rows.losses("model"), rows.losses("measured")
    low, high = np.fmin(loss, rows.per_flow("loss_low")), np.fmax(loss, rows.per_flow("loss_high"))
    is_outside = np.maximum(low - model, model - high) > NOTICEABLE
    if not is_outside.any():
        return None
    return divmod(int(np.where(is_outside, np.abs(loss - model), 0).argmax()), loss.shape[1])


def _main_cause(rows: SchemeRows, scenario: int, flow: int, kind: str) -> Iterator[str]:
    levels = _levels(rows.flow_in(scenario, flow).to_frame().T).iloc[0].to_numpy()[1:]
    if np.isnan(levels).any():
        return
    is_worse = levels[-1] > levels[0]
    steps = np.diff(levels)
    cause = list(CAUSES)[steps.argmax() if is_worse else steps.argmin()]
    explanation = _EXPLANATIONS[cause]
    if kind == "tcp" and cause == "random_loss":
        explanation += (
            ", which TCP takes for congestion" if is_worse else ", which TCP makes up for by sending again"
        )
    elif kind == "tcp" and cause == "queues":
        explanation = "how TCP reacts to loss and delay, which the model leaves out"
    yield f"The main cause is {explanation}."
    if is_worse and cause != "random_loss" and (link := dropping_link(rows, scenario, flow)):
        yield f"On its paths, the link {' → '.join(link)} overflowed most."


def gap_table(results: Results) -> Table:
    gaps = {label: each["gap"] for label, each in results.summary["schemes"].items() if each.get("gap")}
    causes = [key for key in CAUSES if any(key in gap for gap in gaps.values())]
    rows = [[label, *(percent(gap.get(key)) for key in causes)] for label, gap in gaps.items()]
    return Table(["Scheme", *(f"Beyond the model, by {CAUSES[key]}" for key in causes)], rows)


def loss_steps(flows: pd.DataFrame) -> pd.DataFrame:
    """By scheme and scenario, the share of all demand that is lost at each step from the plan to the wire."""
    keys = [flows["scheme"], flows["scenario"]]
    totals = _levels(flows).mul(flows["demand"], axis=0).groupby(keys, sort=False).sum()
    return totals.div(flows["demand"].groupby(keys, sort=False).sum(), axis=0).fillna(0)


def _levels(flows: pd.DataFrame) -> pd.DataFrame:
    """Each flow's loss once it is held back, once it is modelled, and after each of the `CAUSES`."""
    columns = ["held_back", "model_loss", "rounded_loss", "hashed_loss", "random_loss_part", "measured_loss"]
    levels = flows.reindex(columns=columns).astype(float)
    levels["random_loss_part"] = levels["hashed_loss"] + levels["random_loss_part"].fillna(0)
    return levels.rename(columns={"random_loss_part": "with_random_loss"})
