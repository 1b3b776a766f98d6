"""What a timeline delivered, and how each scheme recovered from its events."""

from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from wanlab.common.cells import Table
from wanlab.reports.findings.parts import Finding, by_class
from wanlab.reports.findings.ranking import OVERLAP, as_subject, contests, is_close_call, leaders, under
from wanlab.reports.findings.words import (
    INTERVAL,
    milliseconds,
    number,
    percent,
    share_in_words,
    share_interval,
)
from wanlab.reports.reading.causes import NO_LOSS
from wanlab.reports.reading.delivery import SHORT, class_series, delivery_figures
from wanlab.reports.reading.intervals import Estimate
from wanlab.reports.reading.parallel_links import arcs_of, link_keys
from wanlab.reports.reading.results import Results
from wanlab.topologies.routes import cable_of

_BUSY_LINKS = 3
_REACTIONS = {"none": "no reaction", "local": "local repair", "rescale": "rescaling"}


def _delivery_by_scheme(results: Results) -> dict[str, dict[str, dict[str, Any]]]:
    return {
        label: delivery_figures(own) for label, own in class_series(results).groupby("scheme", sort=False)
    }


def _seconds(seconds: float | None) -> str:
    return "–" if seconds is None else f"{seconds:.2f} s"


def delivery_table(results: Results) -> Table:
    columns: dict[str, tuple[str, Callable[[Any], str]]] = {
        "Delivered, model": ("model_delivered_share", percent),
        "Delivered, measured": ("delivered_share", percent),
        INTERVAL: ("delivered_interval", share_interval),
        "Time with loss, model": ("model_seconds_short", _seconds),
        "Time with loss, measured": ("seconds_short", _seconds),
    }
    if results.summary["model_only"]:
        columns = {heading: each for heading, each in columns.items() if heading.endswith("model")}
    rows = [
        [label, name, *(written(own[key][name]) for key, written in columns.values())]
        for label, own in _delivery_by_scheme(results).items()
        for name in own["delivered_share"]
    ]
    return by_class(Table(["Scheme", "Class", *columns], rows, 2))


def event_tables(results: Results) -> Iterator[Table]:
    events = results.summary["events"]
    if not events or results.summary["model_only"]:
        return
    has_megabits = all("lost_megabits" in each for each in events)  # an old folder has only packets
    lost, lost_key = ("Mbit lost", "lost_megabits") if has_megabits else ("Packets lost", "lost_packets")
    records = [
        {
            "Scheme": each["scheme"],
            "Event": each["event"],
            "Detected": _time(each, "detect_seconds"),
            "Recovered": _recovery(each),
            "Computing": milliseconds(each.get("compute_seconds")),
            lost: number(each[lost_key]),
            "Link used again": _reuse(each),
            "Converged": _time(each, "converge_seconds"),
            "Packets looped": number(each.get("looped_packets")),
        }
        for each in events
    ]
    needs = {
        "Computing": "compute_seconds",
        "Converged": "converge_seconds",
        "Packets looped": "looped_packets",
    }
    header = [
        heading
        for heading in records[0]
        if heading not in needs or any(each.get(needs[heading]) is not None for each in events)
    ]
    yield Table(header, [[each[heading] for heading in header] for each in records], 2)


def _time(event: dict[str, Any], key: str) -> str:
    return milliseconds(event.get(key), event.get("uncertainty_seconds"))


def _reuse(event: dict[str, Any]) -> str:
    """It is read off the links' counters, a tenth of a second at a time, so it is an upper bound."""
    seconds = event.get("reuse_seconds")
    return "within " * (seconds is not None) + milliseconds(seconds)


def _recovery(event: dict[str, Any]) -> str:
    if event.get("held_back") == 1 and event["recover_seconds"] is not None:
        return "nothing is sent"
    if event["recover_seconds"] is None:
        return "no" if event.get("drops_end_seconds") is None else f"no: {event['held_back']:.1%} held back"
    return _time(event, "recover_seconds")


def timeline_findings(results: Results) -> Iterator[Finding]:
    figures, series = _delivery_by_scheme(results), class_series(results)
    kind = "model" if results.summary["model_only"] else "measured"
    classes = next(iter(figures.values()))["delivered_share"]
    length = results.summary["experiment"]["timeline"]["seconds"]
    for name in classes:
        demand = "the demand" if len(classes) == 1 else f"{name}'s demand"
        demand += " in the model" if kind == "model" else ""
        shares = {
            label: Estimate(own["delivered_share"][name], own["delivered_interval"][name])
            for label, own in figures.items()
        }
        for traffic, rivals in contests(results.summary, shares).items():
            yield from (Finding(under(traffic, each)) for each in _ranking(rivals, traffic, demand))
            for label, share in rivals.items():
                short = figures[label]["seconds_short"][name]
                words = f"Some was lost for {short:.2f} of the {length:g} seconds."
                if not short:
                    words = f"At no time did a failure or a full link cost more than {SHORT:.1%} of it."
                own = series[(series["scheme"] == label) & (series["class"] == name)]
                lowest = _lowest_point(results, own, kind) if short else ""
                yield Finding(
                    f"{_opening(results, label, traffic)}, {share_in_words(share)} of {demand} arrived. {words}",
                    (lowest + _lost_at_random(own) + _against_the_model(figures[label], name)).strip(),
                )


def _opening(results: Results, label: str, traffic: str) -> str:
    reactions = (each["reaction"] for each in results.summary["events"] if each["scheme"] == label)
    words = _REACTIONS.get(next(reactions, ""))
    opening = f"With {words} ({label})" if words else f"Under {label}"
    return opening + f" {'and' if words else 'with'} {traffic}" * bool(traffic)


def _ranking(shares: dict[str, Estimate], traffic: str, demand: str) -> Iterator[str]:
    best = leaders(shares, max, NO_LOSS)
    who = as_subject(best, traffic, len(shares) == 1)
    if is_close_call(shares, best):
        yield f"{who} tie for delivering most of {demand}: {OVERLAP}."
    elif len(best) < len(shares):
        yield f"{who} delivered the largest share of {demand}: {share_in_words(shares[best[0]])}."


def _lost_at_random(own: pd.DataFrame) -> str:
    share = own["lost_at_random"].sum() / own["demand"].sum()
    if share <= NO_LOSS:
        return ""
    return f" The links' random loss took {percent(share)}, which does not count towards that time."


def _lowest_point(results: Results, own: pd.DataFrame, kind: str) -> str:
    lowest = own.loc[own[f"{kind}_share"].round(3).idxmin()]
    if lowest[f"{kind}_share"] > 1 - SHORT:
        return ""
    before = [each["event"] for each in results.summary["events"] if each["at"] <= lowest["seconds"] + 0.051]
    after = f", after the event “{before[-1]}”" if before else ""
    return f"It fell to {lowest[f'{kind}_share']:.1%} at {lowest['seconds']:g} s{after}."


def _against_the_model(figures: dict[str, dict[str, Any]], name: str) -> str:
    model = figures["model_delivered_share"][name]
    if model is None or abs(model - figures["delivered_share"][name]) <= SHORT:
        return ""
    return f" The model, in which a reaction takes no time, predicts {percent(model)}."


def telling_links(links: pd.DataFrame, most: int) -> list[str]:
    """Those that failed or lost capacity, then those whose load changes most, each in one direction."""
    ways = links.assign(level=links["model"].fillna(links["load"])).groupby("link", sort=False)
    found = ways[link_keys(links)].first()
    found["failed"], found["degraded"] = ways["failed"].max() > 0, ways["capacity"].nunique() > 1
    found["swing"] = (ways["level"].max() - ways["level"].min()).round(1) + ways["level"].max() / 1e3
    rises = ways["level"].max() - ways["level"].first() > ways["level"].first() - ways["level"].min()
    found["turn"] = (
        found["swing"].groupby(rises).rank(method="first", ascending=False)
    )  # rising and falling by turns
    keys = ["failed", "degraded", "turn", "swing"]
    found = found.sort_values(keys, ascending=[False, False, True, False], kind="stable")
    found = found[~pd.Series(map(cable_of, arcs_of(found)), found.index).duplicated()]
    struck = int((found["failed"] | found["degraded"]).sum())
    return list(found.index[: min(max(struck + _BUSY_LINKS, 4), most)])
