"""A sweep's table, completed where a folder lacks what was delivered."""

from functools import lru_cache

import numpy as np
import pandas as pd

from wanlab.reports.reading.results import Results

DELIVERED = ["delivered.measured", "delivered.interval.low", "delivered.interval.high"]
_KEYS = ["point", "scheme"]


@lru_cache(maxsize=1)
def sweep_points(results: Results) -> pd.DataFrame:
    """It always has `delivered.model` and the `DELIVERED` columns, though they may be empty."""
    sweep = results.table("sweep")
    if not (results.summary["model_only"] or "delivered.measured" in sweep or results.table("flows").empty):
        shares = _delivered(results.table("flows"))
        sweep = sweep.drop(columns=shares.columns, errors="ignore").join(shares, on=_KEYS)
    return sweep.assign(**{name: np.nan for name in ["delivered.model", *DELIVERED] if name not in sweep})


def _delivered(flows: pd.DataFrame) -> pd.DataFrame:
    """In each point's likeliest scenario. Earlier releases kept it only in flows.csv."""
    own = flows.merge(flows.loc[flows.groupby(_KEYS)["probability"].idxmax(), [*_KEYS, "scenario"]])
    rates = {f"delivered.{kind}": own["demand"] * (1 - own[f"{kind}_loss"]) for kind in ("model", "measured")}
    totals = own.assign(**rates).groupby(_KEYS)[["demand", *rates]].sum(min_count=1)
    return totals[list(rates)].div(totals["demand"], axis=0)
