"""The packets that links dropped, by a full queue or quota, or at random."""

import pandas as pd

from wanlab.reports.reading.parallel_links import link_keys
from wanlab.reports.reading.results import Results
from wanlab.reports.reading.scheme_rows import FULL


def drop_counts(links: pd.DataFrame) -> pd.DataFrame:
    """For each row: `dropped_packets`, `random_drops`, and the `queue_drops` of a full queue or quota.

    Earlier releases did not tell the two apart. There, only a full link's drops are put down to its queue.
    """
    keys = ["scheme", "scenario", *link_keys(links)]
    own = links.reindex(columns=[*keys, "dropped_packets", "random_drops", "capacity", "measured_load"])
    dropped, was_full = own["dropped_packets"], own["measured_load"] >= FULL * own["capacity"]
    by_queues = (dropped - own["random_drops"]).fillna(dropped.where(was_full, 0))
    return own[[*keys, "dropped_packets", "random_drops"]].assign(queue_drops=by_queues)


def dropping_links(results: Results) -> pd.DataFrame:
    """Over all repeats. Those whose queue or quota dropped most come first."""
    parts = [drop_counts(results.table("links"))]
    if results.has("link_timeline"):
        parts.append(drop_counts(results.table("link_timeline").assign(scenario="the timeline")))
    keys = ["scheme", "scenario", *link_keys(parts[0])]
    totals = pd.concat(parts).groupby(keys, sort=False, as_index=False, dropna=False).sum(min_count=1)
    return totals[totals["dropped_packets"] > 0].sort_values(
        ["queue_drops", "dropped_packets"], ascending=False, kind="stable"
    )
