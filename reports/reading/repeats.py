"""A scenario's repeats, joined into one row for each flow and each link."""

import pandas as pd

_OF_FLOWS = dict.fromkeys(["hashed_loss", "random_loss_part", "measured_delay_ms"], "mean")
_OF_LINKS = {
    "measured_load": "mean",
    "measured_offered": "mean",
    "dropped_packets": "sum",
    "random_drops": "sum",
}


def is_pooled(flows: pd.DataFrame) -> bool:
    """Whether the folder has each flow's loss over all its repeats. Those of earlier releases do not."""
    return "pooled_loss" in flows and bool(flows["pooled_loss"].notna().any())


def pooled_flows(flows: pd.DataFrame) -> pd.DataFrame:
    """With `pooled_loss` as the `measured_loss`. Where there is none, the first repeat."""
    if not is_pooled(flows):
        return flows[flows["repeat"] == 1]
    joined = _joined(flows, _OF_FLOWS)
    return joined.assign(measured_loss=joined["pooled_loss"].fillna(joined["measured_loss"]))


def pooled_links(links: pd.DataFrame, flows: pd.DataFrame) -> pd.DataFrame:
    """Over the same repeats as `pooled_flows`."""
    return _joined(links, _OF_LINKS) if is_pooled(flows) else links[links["repeat"] == 1]


def _joined(table: pd.DataFrame, how: dict[str, str]) -> pd.DataFrame:
    first = table[table["repeat"] == 1]
    if len(first) == len(table):
        return first
    place = table.groupby(["scheme", "scenario", "repeat"], sort=False).cumcount()
    repeats = table.groupby([table["scheme"], table["scenario"], place], sort=False)
    joined = {column: repeats[column].transform(how[column]) for column in how if column in table}
    return first.assign(**{name: own[first.index].where(first[name].notna()) for name, own in joined.items()})
