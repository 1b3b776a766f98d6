"""The data behind the report's explorer: as much of the tables as a page can hold."""

import base64
import json
import zlib
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import numpy as np

from wanlab.common.arrays import Floats
from wanlab.common.progress import track
from wanlab.reports.reading.causes import NO_LOSS, perc_loss_cause, telling_scenarios
from wanlab.reports.reading.delivery import class_series, link_series
from wanlab.reports.reading.layout import layout_of
from wanlab.reports.reading.parallel_links import arcs_of
from wanlab.reports.reading.results import Results
from wanlab.reports.reading.scheme_rows import SchemeRows, rows_by_scheme
from wanlab.topologies.routes import Route, number_of, numbers_of

MOST_BYTES = 9_000_000
"""Of packed scenarios. The figures take up to a few more millions."""
_FLOWS_A_PAGE, _FEWEST_FLOWS, _MOST_FLOWS = 250_000, 20, 2000
_MOST_LINK_MOMENTS = 250_000
_OF_FLOWS = (
    "demand",
    "offered",
    "held_back",
    "model_loss",
    "measured_loss",
    "loss_low",
    "loss_high",
    "model_delay_ms",
    "measured_delay_ms",
)
_OF_LINKS = (
    "capacity",
    "failed",
    "model_load",
    "model_offered",
    "measured_load",
    "measured_offered",
    "dropped_packets",
    "random_drops",
    "members",
    "members_failed",
)


def explorer_data(results: Results) -> dict[str, Any]:
    explorer = _Explorer(results)
    schemes = [explorer.scheme(rows) for rows in explorer.schemes]
    telling = [place for place, each in enumerate(schemes) if each["views"][each["opens"]].get("note")]
    return {
        "layout": layout_of(results).for_a_page(),
        "classes": list(results.summary["classes"]),
        "schemes": schemes,
        "opens": telling[0] if telling else 0,
        "left_out": list(explorer.left_out()),
    }


class _Explorer:
    def __init__(self, results: Results) -> None:
        self._results, self.schemes = results, rows_by_scheme(results)
        self._number = {node: place for place, node in enumerate(layout_of(results).places)}
        self._telling = telling_scenarios(results)
        self._scenarios = sum(len(rows.scenarios) for rows in self.schemes)
        self._most_flows = min(max(_FLOWS_A_PAGE // self._scenarios, _FEWEST_FLOWS), _MOST_FLOWS)
        self._moments_joined = 1
        self._timelines = {
            rows.label: [{"name": "the timeline", "frame": _packed(self._timeline(rows))}]
            for rows in self.schemes
            if results.has("timeline")
        }
        self._frames = self._fitting_frames()

    def scheme(self, rows: SchemeRows) -> dict[str, Any]:
        notes, frames = self._notes(rows), self._frames[rows.label]
        views: list[dict[str, Any]] = [
            {"name": rows.scenarios[each], "probability": rows.probabilities[each], "frame": frames[each]}
            | ({"note": notes[each]} if each in notes else {})
            for each in sorted(frames)
        ]
        timeline = self._timelines.get(rows.label, [])
        return {
            "label": rows.label,
            "kinds": [kind for kind in ("measured", "model") if rows.flows[f"{kind}_loss"].notna().any()],
            "links": [
                [*map(self._number.__getitem__, arc), number_of(arc)] for arc in arcs_of(rows.links_in(0))
            ],
            "views": timeline + views,
            "opens": 0 if timeline else sorted(frames).index(next(iter(notes), self._telling[rows.label])),
        }

    def left_out(self) -> Iterator[str]:
        if (kept := sum(map(len, self._frames.values()))) < self._scenarios:
            yield (
                f"{self._scenarios - kept:,} of the {self._scenarios:,} scenarios of all schemes, "
                "those expected to cost least, which the CSV files have"
            )
        if (flows := max(len(rows.flow_names) for rows in self.schemes)) > self._most_flows:
            yield f"in each scenario, all but the {self._most_flows:,} worst of {flows:,} flows, which flows.csv has"
        if self._moments_joined > 1:
            yield f"the timeline's detail: each moment is the mean of {self._moments_joined} in link_timeline.csv"
        if not self._results.has("paths"):
            yield "the flows' paths, which this folder does not hold"

    def _notes(self, rows: SchemeRows) -> dict[int, str]:
        """For the scenarios that set a PercLoss, the highest first."""
        classes = self._results.summary["classes"]
        causes = [(perc_loss_cause(rows, name, each["beta"]), name) for name, each in classes.items()]
        notes: dict[int, str] = {}
        for cause, name in sorted(((each, name) for each, name in causes if each), reverse=True):
            if cause.loss > NO_LOSS and cause.scenario is not None:
                of_class = f" for {name}" if len(classes) > 1 else ""
                notes.setdefault(cause.scenario, f"This scenario sets its PercLoss{of_class}.")
        return notes

    def _fitting_frames(self) -> dict[str, dict[int, str]]:
        """Schemes take turns, each with the scenario that matters most of those it has left."""
        frames: dict[str, dict[int, str]] = {rows.label: {} for rows in self.schemes}
        room = MOST_BYTES - sum(len(views[0]["frame"]) for views in self._timelines.values())
        turns = [each for turn in zip_longest(*map(self._by_weight, self.schemes)) for each in turn if each]
        for source, scenario, is_needed in track(turns, "Making the report's interactive map"):
            if room > 0 or is_needed:
                frames[source.rows.label][scenario] = packed = _packed(source.frame(scenario))
                room -= len(packed) + len(source.rows.scenarios[scenario]) + 60
        return frames

    def _by_weight(self, rows: SchemeRows) -> Iterator[tuple["_Frames", int, bool]]:
        source = _Frames(rows, self._number, list(self._results.summary["classes"]), self._most_flows)
        needed = [*self._notes(rows), self._telling[rows.label], rows.likeliest]
        cost = rows.probabilities * (source.lost[rows.kind] + 1e-9)
        for scenario in dict.fromkeys([*needed, *np.argsort(-cost, kind="stable").tolist()]):
            yield source, scenario, scenario in needed

    def _timeline(self, rows: SchemeRows) -> dict[str, Any]:
        links, classes = (each(self._results) for each in (link_series, class_series))
        self._moments_joined = joined = -(-len(links) // _MOST_LINK_MOMENTS)
        links, count = links[links["scheme"] == rows.label], len(rows.links_in(0))
        starts = np.arange(0, len(links) // count, joined)

        def by_moment(column: str) -> Floats:
            sums = np.add.reduceat(links[column].to_numpy(float).reshape(-1, count), starts)
            sizes = np.diff(starts, append=len(links) // count)[:, None]
            return sums if column in ("dropped_packets", "random_drops") else sums / sizes

        seconds = by_moment("seconds")[:, 0]
        events = [[e["at"], e["event"]] for e in self._results.summary["events"] if e["scheme"] == rows.label]
        return {
            "seconds": _listed(seconds),
            "events": events,
            "opens": int(np.searchsorted(seconds[:-1], events[0][0] + 0.1)) if events else 0,
            "links": {key: list(map(_listed, by_moment(key))) for key in _OF_LINKS if key in links},
            "classes": [
                {"name": name}
                | {
                    k: _listed(np.interp(seconds, own["seconds"], own[f"{k}_share"]))
                    for k in ("model", "measured")
                }
                for name, own in classes[classes["scheme"] == rows.label].groupby("class", sort=False)
            ],
        }


class _Frames:
    """One scheme's scenarios, as the page's script reads them."""

    def __init__(self, rows: SchemeRows, number: dict[str, int], classes: list[str], most_flows: int) -> None:
        self.rows, self._number, self._most_flows = rows, number, most_flows
        self._flows = {key: rows.per_flow(key) for key in _OF_FLOWS}
        self._links = {
            key: rows.per_link(key) for key in _OF_LINKS if key in rows.links or "members" not in key
        }
        demand = self._flows["demand"]
        self._flows["held_back"] = 1 - np.divide(
            self._flows["offered"], demand, np.ones_like(demand), where=demand > 0
        )
        if not (self._flows["model_delay_ms"] > 0).any():
            del self._flows["model_delay_ms"]
        self._flows = {key: values for key, values in self._flows.items() if not np.isnan(values).all()}
        self._names = {end: rows.flow_names[end].map(number).to_numpy() for end in ("source", "target")}
        self._names["class"] = rows.flow_names["class"].map(classes.index).to_numpy()
        self.lost = {
            kind: (demand * rows.per_flow(f"{kind}_loss")).sum(axis=1) / demand.sum(axis=1).clip(1e-300)
            for kind in ("model", "measured")
        }

    def frame(self, scenario: int) -> dict[str, Any]:
        demand, loss = (self._flows[key][scenario] for key in ("demand", f"{self.rows.kind}_loss"))
        kept = np.lexsort((-demand, -loss.round(6)))[: self._most_flows]
        paths, routes = self.rows.paths_in(scenario), dict[Route, int]()
        flows = {key: _listed(values[scenario, kept]) for key, values in self._flows.items()}
        flows |= {key: values[kept].tolist() for key, values in self._names.items()}
        flows["number"] = kept.tolist()
        flows["paths"] = [
            [[round(share, 4), routes.setdefault(route, len(routes))] for share, route in paths.get(flow, ())]
            for flow in flows["number"]
        ]
        return {
            "demand": demand.sum(),
            "lost": {kind: _listed(lost[[scenario]])[0] for kind, lost in self.lost.items()},
            "flow_count": len(demand),
            "flows": flows,
            "routes": [[self._number[node] for node in route] for route in routes],
            "link_numbers": {
                place: own for route, place in routes.items() if max(own := numbers_of(route)) > 1
            },
            "links": {key: _listed(values[scenario]) for key, values in self._links.items()},
        }


def _listed(values: Floats) -> list[Any]:
    """To six digits or a whole number, with None for what is not known."""
    values = values.round(9)
    digits = np.log10(np.abs(values), out=np.zeros(len(values)), where=np.isfinite(values) & (values != 0))
    scale = 10.0 ** (5 - np.floor(digits).clip(max=5))
    listed = ((values * scale).round() / scale).tolist()
    return [each if each == each else None for each in listed] if np.isnan(values).any() else listed


def _packed(frame: dict[str, Any]) -> str:
    return base64.b64encode(zlib.compress(json.dumps(frame, separators=(",", ":")).encode())).decode()
