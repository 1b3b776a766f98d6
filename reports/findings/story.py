"""A timeline in which several things act at once, told in order: table limits, large flows, routers and failures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wanlab.common.cells import Table
from wanlab.common.words import counted
from wanlab.reports.findings.parts import Section, View
from wanlab.reports.findings.routers import WIRINGS
from wanlab.reports.findings.rule_use import cut_in_words
from wanlab.reports.findings.words import milliseconds, number, percent
from wanlab.reports.reading.results import Results
from wanlab.reports.reading.routers import OWN_WIRING, capacity_rows

_MOST_AT_ONCE = 3
_OF_EVENTS = {
    "fail": "fails",
    "restore": "is restored",
    "silence": "drops everything, with its ports still up",
    "degrade": "loses capacity",
    "drain": "is drained",
}
_OF_MOVES = {
    "moved": "{flows} {is} found to be large, and moved by ACL entries to {route}.",
    "moved on": "{flows} {is} moved on, to {route}.",
    "repaired": "{flows} had been moved to a path that has failed, and {is} put on {route}.",
    "returned": "{flows} {is} put back on the scheme's plan.",
    "ended": "{flows} {is} no longer large, and the ACL entries are removed.",
}


def _has_a_story(results: Results) -> bool:
    schemes = results.summary["schemes"].values()
    acts = results.has("routers") or any(
        {"cut_to_fit", "utilization_with_moves"} & own.keys() for own in schemes
    )
    return results.has("timeline") and acts and not results.has("sweep")


def story_tables(results: Results) -> Iterator[Table]:
    for label, scheme in results.summary["schemes"].items():
        lines = [(0.0, _beginning(results, label, scheme)), *_events(results, label), *_moves(scheme)]
        rows = [[f"{round(at, 2):g} s", words] for at, words in sorted(lines, key=lambda line: line[0])]
        yield Table(["Time", f"Under {label}"], rows, 2)


def story_sections(results: Results) -> Iterator[Section]:
    text = "In the model." if results.summary["model_only"] else "Times, sizes and lost packets are measured."
    for place, table in enumerate(story_tables(results), start=1):
        yield Section(f"story-{place}", "What happened", text, table=table)


def _beginning(results: Results, label: str, scheme: dict[str, Any]) -> str:
    series = results.table("timeline")
    first = series[series["scheme"] == label].iloc[0]
    if np.isnan(first["model_delivered"]):
        return "The traffic starts."
    words = f"The plan carries {number(first['model_delivered'])} of {number(first['demand'])} Mbit/s in the model"
    if "rules_by_switch" not in scheme:
        return f"{words}."
    if any(event["scheme"] == label and event["reaction"] == "local" for event in results.summary["events"]):
        return f"{words}, in the room that the bypasses of local repair leave in the tables."
    words += f", with at most {scheme['rules_max']:,} rules on a switch."
    return f"{words} {cut_in_words('It', scheme['cut_to_fit'])}" if "cut_to_fit" in scheme else words


def _events(results: Results, label: str) -> Iterator[tuple[float, str]]:
    for event in results.summary["events"]:
        if event["scheme"] == label:
            parts = [
                _event_in_words(event["event"]),
                *_routers_after(results, event["at"]),
                *_recovery(event),
            ]
            yield event["at"], " ".join(parts)


def _event_in_words(name: str) -> str:
    action, _, what = name.partition(" ")
    if action not in _OF_EVENTS:
        return f"{name[0].upper()}{name[1:]}."
    return f"{what.replace('node ', '')} {_OF_EVENTS[action]}."


def _routers_after(results: Results, at: float) -> Iterator[str]:
    """Those whose effective capacity changes, under any wiring."""
    if not results.has("routers"):
        return
    rows = capacity_rows(results).dropna(subset="seconds")
    for router, own in rows[rows["seconds"] <= at + 1e-6].groupby("router", sort=False):
        before, now = (
            row for _, row in own.pivot_table("words", "seconds", "wiring", "first").tail(2).iterrows()
        )
        if (before != now).any():
            others = [
                f"{now[each]} under {words}"
                for each, words in WIRINGS.items()
                if now.get(each, now[OWN_WIRING]) != now[OWN_WIRING]
            ]
            verb = "keeps" if before[OWN_WIRING] == now[OWN_WIRING] else "now has"
            yield (
                f"The router at {router} {verb} an effective capacity of {now[OWN_WIRING]}"
                + (f" ({'; '.join(others)})." if others else ".")
            )


def _recovery(event: dict[str, Any]) -> Iterator[str]:
    if (lost := event["lost_packets"]) is None:
        return
    if not lost:
        yield "No packet is lost."
    elif (seconds := event.get("drops_end_seconds")) is None:
        yield f"That costs {counted(lost, 'packet')}, and the loss goes on."
    else:
        yield f"That costs {counted(lost, 'packet')}, within {milliseconds(seconds, event.get('uncertainty_seconds'))}."
    if (event.get("held_back") or 0) >= 0.0005:
        yield f"Sources hold back {percent(event['held_back'], 1)} of the demand."


def _moves(scheme: dict[str, Any]) -> Iterator[tuple[float, str]]:
    loop, by_moment = scheme.get("closed_loop", {}), dict[float, list[dict[str, Any]]]()
    for move in loop.get("moves", ()):
        by_moment.setdefault(move["at"], []).append(move)
    for place, (at, moves) in enumerate(by_moment.items()):
        moves.sort(key=lambda move: -move["size"])
        parts = list(map(_move_in_words, moves[:_MOST_AT_ONCE]))
        if others := sum(move["flows"] for move in moves[_MOST_AT_ONCE:]):
            parts.append(f"New paths also go to {counted(others, 'smaller flow')}.")
        kind = "model_" if loop.get("utilization_after") is None else ""
        if not place and loop[f"{kind}utilization_before"] != loop[f"{kind}utilization_after"]:
            before, after = (percent(loop[f"{kind}utilization_{when}"], 0) for when in ("before", "after"))
            parts.append(f"The busiest link goes from {before} to {after}{' in the model' * bool(kind)}.")
        yield at, " ".join(parts)


def _move_in_words(move: dict[str, Any]) -> str:
    flows = "The flow" if move["flows"] == 1 else f"{move['flows']:,} flows"
    size = f" ({number(move['size'])} Mbit/s)" if move["size"] else ""
    return _OF_MOVES[move["what"]].format_map(
        {
            "flows": f"{flows} from {move['source']} to {move['target']}{size}",
            "is": "is" if move["flows"] == 1 else "are",
            "route": " → ".join(move["route"]) or "the scheme's plan",
        }
    )


STORY_VIEW = View(_has_a_story, story_tables, story_sections, lambda _: ())
