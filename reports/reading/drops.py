"""The packets that links dropped, by a full queue or quota, at random, or because they had failed."""

import pandas as pd

from wanlab.reports.reading.parallel_links import link_keys
from wanlab.reports.reading.results import Results
from wanlab.reports.reading.scheme_rows import FULL


def drop_counts(links: pd.DataFrame) -> pd.DataFrame:
    """For each row: `dropped_packets`, `random_drops`, `failure_drops`, and the `queue_drops` of a full queue or quota.

    Earlier releases did not count random drops apart. There, only a full link's drops are put down to its queue.
    """
    keys = ["scheme", "scenario", *link_keys(links)]
    own = links.reindex(
        columns=[*keys, "dropped_packets", "random_drops", "capacity", "measured_load", "failed"]
    )
    dropped, was_full = own["dropped_packets"], own["measured_load"] >= FULL * own["capacity"]
    rest = (dropped - own["random_drops"]).fillna(dropped.where(was_full, 0))
    had_failed = own["failed"] == 1
    return own[[*keys, "dropped_packets", "random_drops"]].assign(
        queue_drops=rest.mask(had_failed, 0), failure_drops=rest.where(had_failed, 0)
    )


def dropping_links(results: Results) -> pd.DataFrame:
    """Over all repeats. Those whose queue or quota dropped most come first."""
    parts = [drop_counts(results.table("links"))]
    if results.has("link_timeline"):
        steps = _with_edges_of_failures(results.table("link_timeline"))
        parts.append(drop_counts(steps.assign(scenario="the timeline")))
    keys = ["scheme", "scenario", *link_keys(parts[0])]
    totals = pd.concat(parts).groupby(keys, sort=False, as_index=False, dropna=False).sum(min_count=1)
    return totals[totals["dropped_packets"] > 0].sort_values(
        ["queue_drops", "dropped_packets"], ascending=False, kind="stable"
    )


def _with_edges_of_failures(steps: pd.DataFrame) -> pd.DataFrame:
    """A step is `failed` only if most of it is, so a failure may begin in the one before, and end in the one after."""
    if "failed" not in steps:
        return steps
    keys = [*steps.columns.intersection(["point", "scheme"]), *link_keys(steps)]
    own = steps.groupby(keys, dropna=False)["failed"]
    return steps.assign(failed=pd.concat([own.shift(by) for by in (-1, 0, 1)], axis=1).max(axis=1))
