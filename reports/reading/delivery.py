"""A timeline's tables, completed where a folder lacks a part, and the figures that sum them up."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from wanlab.reports.reading.intervals import binomial_interval
from wanlab.reports.reading.results import Results

SHORT = 0.005
"""A class that goes without more of its demand than this is short of it. The links' stated loss does not count."""
ALL_CLASSES = "all classes"
_SMOOTHING_BINS, _SENDING_JITTER = 7, 0.03
_RATES = (
    "demand",
    "model_sent",
    "model_delivered",
    "model_lost_at_random",
    "held_back",
    "offered",
    "delivered",
    "lost",
    "lost_at_random",
)


def with_shares(series: pd.DataFrame) -> pd.DataFrame:
    """Few packets fall in one bin, so their number jitters. The share of them that arrived does not."""
    rates = series.reindex(columns=[*_RATES, "sent"]).astype(float)
    admitted = (1 - rates["held_back"] / rates["demand"]).clip(0, 1)
    offered = rates["offered"].where(rates["offered"] > 0)
    arrived, lost = (
        rates["delivered"] / offered,
        (rates["lost"] - rates["lost_at_random"].fillna(0)) / offered,
    )
    low, high = binomial_interval(arrived.where(arrived <= 1 + 1e-9).clip(upper=1), rates["sent"])
    return series.assign(
        **rates,
        model_share=rates["model_delivered"] / rates["demand"],
        measured_share=admitted * arrived.fillna(1),
        share_low=admitted * low,
        share_high=admitted * high,
        shortfall=1 - admitted * (1 - lost.fillna(0)),
    )


def delivery_figures(series: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """The summary's keys, by class, from one scheme's rows. The first two are measured, if anything was."""
    found: dict[str, dict[str, Any]] = {}
    for name, own in with_shares(series).groupby("class", sort=False):
        step, total = own["seconds"].iloc[1], own.sum(numeric_only=True, min_count=1)
        if not total["demand"]:
            continue
        is_short = own["model_share"] + _modelled_random_loss(own) < 1 - SHORT
        model = total["model_delivered"] / total["demand"], step * is_short.sum()
        measured = model = (np.nan, np.nan) if np.isnan(model[0]) else model
        interval = None
        if own["offered"].notna().any():
            admitted = 1 - total["held_back"] / total["demand"]
            arrived = min(1.0, total["delivered"] / total["offered"]) if total["offered"] else 0.0
            measured = admitted * arrived, step * (own["shortfall"] > SHORT).sum()
            if total["sent"] >= 0:
                interval = [
                    round(float(admitted * end), 9) for end in binomial_interval(arrived, total["sent"])
                ]
        keys = ("delivered_share", "seconds_short", "model_delivered_share", "model_seconds_short")
        for key, value in zip(keys, (*measured, *model), strict=True):
            found.setdefault(key, {})[name] = None if np.isnan(value) else round(float(value), 9)
        found.setdefault("delivered_interval", {})[name] = interval
    return found


def _modelled_random_loss(own: pd.DataFrame) -> pd.Series:
    """For each bin, the share of the demand that the links' stated loss takes in the model.

    Where the folder does not have it, it is the most that the packets of the same settled state leave likely.
    """
    states = own.groupby(["model_sent", "model_delivered"], dropna=False)
    totals = states[["lost_at_random", "offered", "sent"]].transform("sum")
    seen = (totals["lost_at_random"] / totals["offered"]).where(totals["lost_at_random"] > 0)
    at_most = own["model_sent"] * binomial_interval(seen, totals["sent"])[1]
    return (own["model_lost_at_random"].fillna(at_most) / own["demand"]).fillna(0)


def as_one_class(timeline: pd.DataFrame, classes: list[str]) -> pd.DataFrame:
    """From `timeline.csv`, which tells neither classes apart nor held-back traffic from jitter."""
    rates = timeline[["demand", "offered", "delivered"]].astype(float)
    unsent = (rates["demand"] - rates["offered"]).groupby(timeline["scheme"])
    unsent = unsent.transform(lambda own: own.rolling(_SMOOTHING_BINS, 1, center=True).median())
    return timeline.assign(
        **{"class": classes[0] if len(classes) == 1 else ALL_CLASSES},
        held_back=unsent.mask(unsent < _SENDING_JITTER * rates["demand"], 0),
        lost=(rates["offered"] - rates["delivered"]).clip(lower=0),
    )


@lru_cache(maxsize=1)
def class_series(results: Results) -> pd.DataFrame:
    if results.has("class_timeline"):
        return with_shares(results.table("class_timeline"))
    return with_shares(as_one_class(results.table("timeline"), list(results.summary["classes"])))


@lru_cache(maxsize=1)
def link_series(results: Results) -> pd.DataFrame:
    """With each link's `capacity` of the moment, and whether it had `failed`."""
    links = results.table("link_timeline")
    if "failed" in links and links["failed"].notna().all():
        return links
    keys, failed, share = results.summary["experiment"], np.zeros(len(links)), np.ones(len(links))
    full = results.table("links").groupby(["source", "target"])["capacity"].first()
    for event in sorted(keys["timeline"]["events"], key=lambda each: each["at"]):
        since = (links["seconds"] - event["at"]).to_numpy()
        for action in {"fail", "silence", "flap", "restore", "degrade"} & event.keys():
            struck = _struck(links, event[action], keys.get("risk_groups", {})) & (since >= 0)
            if action == "flap":
                turn = since[struck] / event["period"]
                failed[struck] = (turn % 1 < 0.5) & (turn < event["times"])
            elif action == "degrade":
                share[struck] = event["to"]
            elif action == "restore":
                failed[struck], share[struck] = 0, 1
            else:
                failed[struck] = 1
    return links.assign(
        failed=failed, capacity=share * full[pd.MultiIndex.from_frame(links[["source", "target"]])].to_numpy()
    )


def _struck(links: pd.DataFrame, parts: dict[str, Any], groups: dict[str, Any]) -> Any:
    pairs = [*parts.get("links", ()), *(pair for name in parts.get("groups", ()) for pair in groups[name])]
    arcs = [way for one, other in pairs for way in ((one, other), (other, one))]
    ends = links[["source", "target"]]
    return (
        pd.MultiIndex.from_frame(ends).isin(arcs) | ends.isin(parts.get("nodes", [])).any(axis=1).to_numpy()
    )
