"""One scheme's rows of the result tables, scenario by scenario, with its repeats joined."""

import json
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from wanlab.common.arrays import Floats
from wanlab.reports.reading.parallel_links import arcs_of
from wanlab.reports.reading.repeats import pooled_flows, pooled_links
from wanlab.reports.reading.results import Results
from wanlab.topologies.routes import Arc, Route, route_in_words, via

FULL = 0.99
"""Of a link's capacity."""


@dataclass(frozen=True, eq=False)
class SchemeRows:
    label: str
    flows: pd.DataFrame
    links: pd.DataFrame
    paths: pd.DataFrame | None = None

    @cached_property
    def scenarios(self) -> list[str]:
        return list(self.flows["scenario"].unique())

    @cached_property
    def probabilities(self) -> Floats:
        return self.per_flow("probability")[:, 0]

    @cached_property
    def likeliest(self) -> int:
        return int(self.probabilities.argmax())

    @cached_property
    def kind(self) -> str:
        """Whose figures lead: `measured`, or else `model`."""
        return "measured" if self.flows["measured_loss"].notna().any() else "model"

    @cached_property
    def flow_names(self) -> pd.DataFrame:
        return self.flows[["source", "target", "class"]].iloc[: len(self.flows) // len(self.scenarios)]

    def per_flow(self, column: str) -> Floats:
        """Scenarios by flows. Not a number, where a folder has no such column."""
        return self._matrix(self.flows, column)

    def losses(self, kind: str) -> Floats:
        """Scenarios by flows. The `measured` ones are over all repeats, where a folder has that."""
        own = self.per_flow(f"{kind}_loss")
        return _first_known(self.per_flow("pooled_loss"), own) if kind == "measured" else own

    def flow_in(self, scenario: int, flow: int) -> pd.Series:
        return self.flows.iloc[scenario * len(self.flow_names) + flow]

    def per_link(self, column: str) -> Floats:
        return self._matrix(self.links, column)

    def links_in(self, scenario: int) -> pd.DataFrame:
        count = len(self.links) // len(self.scenarios)
        return self.links.iloc[scenario * count : (scenario + 1) * count]

    def link_name(self, arc: Arc) -> str:
        return route_in_words(arc, " → ", arcs_of(self.links_in(0)))

    @cached_property
    def planned(self) -> Floats:
        """Scenarios by links: what each is handed in the model."""
        return _first_known(self.per_link("model_offered"), self.per_link("model_load"))

    @cached_property
    def offered(self) -> Floats:
        """Scenarios by links: what each was handed, which may be more than it carried."""
        load = self.per_link("measured_load")
        # Only a link that was seen to be full can have been offered more than it carried.
        likely = np.where(load < FULL * self.per_link("capacity"), load, np.fmax(load, self.planned))
        return _first_known(self.per_link("measured_offered"), likely)

    def paths_in(self, scenario: int) -> dict[int, list[tuple[float, Route]]]:
        """By flow, each path with its share."""
        found: dict[int, list[tuple[float, Route]]] = {}
        places, columns = self._path_columns
        own = places.get(self.scenarios[scenario], [])
        for flow, share, *route in zip(*(column[own].tolist() for column in columns), strict=True):
            found.setdefault(flow, []).append((share, _route(*route)))
        return found

    @cached_property
    def _path_columns(self) -> tuple[dict[str, list[int]], list[Floats]]:
        if self.paths is None:
            return {}, [np.zeros(0)] * 3
        columns = [
            self.paths[name].to_numpy()
            for name in ("flow", "share", "route", "link_numbers")
            if name in self.paths
        ]
        return self.paths.groupby("scenario").indices, columns

    def _matrix(self, table: pd.DataFrame, column: str) -> Floats:
        values = table[column].to_numpy(float) if column in table else np.full(len(table), np.nan)
        return values.reshape(len(self.scenarios), -1)


@lru_cache(maxsize=1)
def rows_by_scheme(results: Results) -> list[SchemeRows]:
    flows, links = (results.table(name) for name in ("flows", "links"))
    paths = dict(list(results.table("paths").groupby("scheme"))) if results.has("paths") else {}
    links_of = dict(list(pooled_links(links, flows).groupby("scheme")))
    return [
        SchemeRows(label, own, links_of[label], paths.get(label))
        for label, own in pooled_flows(flows).groupby("scheme", sort=False)
    ]


def _first_known(values: Floats, others: Floats) -> Floats:
    return np.where(np.isnan(values), others, values)


@lru_cache(maxsize=2**16)
def _route(nodes: str, numbers: object = None) -> Route:
    return via(json.loads(nodes), json.loads(numbers) if isinstance(numbers, str) else ())
