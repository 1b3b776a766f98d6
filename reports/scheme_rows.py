"""One scheme's rows of the result tables, scenario by scenario. They are those of the first repeat."""

import json
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from wanlab.common.arrays import Floats
from wanlab.reports.results import Results
from wanlab.topologies.network import Route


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

    def per_link(self, column: str) -> Floats:
        return self._matrix(self.links, column)

    def links_in(self, scenario: int) -> pd.DataFrame:
        count = len(self.links) // len(self.scenarios)
        return self.links.iloc[scenario * count : (scenario + 1) * count]

    @cached_property
    def offered(self) -> Floats:
        """Scenarios by links: what each was handed, which may be more than it carried."""
        found = self.per_link("measured_load")
        for column in ("model_load", "model_offered", "measured_offered"):
            found = np.where(np.isnan(own := self.per_link(column)), found, own)
        return found

    def paths_in(self, scenario: int) -> dict[int, list[tuple[float, Route]]]:
        """By flow, each path with its share."""
        found: dict[int, list[tuple[float, Route]]] = {}
        places, columns = self._path_columns
        own = places.get(self.scenarios[scenario], [])
        for flow, share, route in zip(*(column[own].tolist() for column in columns), strict=True):
            found.setdefault(flow, []).append((share, _route(route)))
        return found

    @cached_property
    def _path_columns(self) -> tuple[dict[str, list[int]], list[Floats]]:
        if self.paths is None:
            return {}, [np.zeros(0)] * 3
        columns = [self.paths[name].to_numpy() for name in ("flow", "share", "route")]
        return self.paths.groupby("scenario").indices, columns

    def _matrix(self, table: pd.DataFrame, column: str) -> Floats:
        values = table[column].to_numpy(float) if column in table else np.full(len(table), np.nan)
        return values.reshape(len(self.scenarios), -1)


@lru_cache(maxsize=1)
def rows_by_scheme(results: Results) -> list[SchemeRows]:
    flows, links = (results.table(name) for name in ("flows", "links"))
    paths = dict(list(results.table("paths").groupby("scheme"))) if results.has("paths") else {}
    links_of = dict(list(links[links["repeat"] == 1].groupby("scheme")))
    return [
        SchemeRows(label, own, links_of[label], paths.get(label))
        for label, own in flows[flows["repeat"] == 1].groupby("scheme", sort=False)
    ]


@lru_cache(maxsize=2**16)
def _route(text: str) -> Route:
    return tuple(json.loads(text))
