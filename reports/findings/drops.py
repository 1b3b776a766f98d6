"""The table of the links that dropped packets."""

from collections.abc import Iterator

from wanlab.common.cells import Table
from wanlab.reports.findings.parts import Section
from wanlab.reports.findings.words import number
from wanlab.reports.reading.drops import dropping_links
from wanlab.reports.reading.parallel_links import arcs_of
from wanlab.reports.reading.results import Results
from wanlab.topologies.routes import number_in_words

_MOST_ROWS = 15


def drop_sections(results: Results) -> Iterator[Section]:
    if not len(links := dropping_links(results)):
        return
    if links["random_drops"].notna().all():
        counts = {"queue_drops": "Dropped by a full link", "random_drops": "Dropped at random"}
        if links["failure_drops"].any():
            counts["failure_drops"] = "Lost on a failed link"
        text = "In packets. Those dropped at random are the link's stated loss, and do not mean that it was busy."
    else:
        counts = {"dropped_packets": "Packets dropped"}
        text = "By full links and by random loss, which this folder does not tell apart."
    shown, known = links.head(_MOST_ROWS), set(arcs_of(results.table("links")))
    rows = [
        [each["scheme"], each["scenario"], arc[0], arc[1] + number_in_words(arc, known)]
        + [number(each[k]) for k in counts]
        for each, arc in zip(shown.to_dict("records"), arcs_of(shown), strict=True)
    ]
    yield Section(
        "drops",
        "Where packets were dropped",
        f"{text} A switch's packets for a port that is down reach no link."
        + (f" These are the first {_MOST_ROWS} of {len(links):,}." if len(links) > _MOST_ROWS else ""),
        table=Table(["Scheme", "Failure", "From", "To", *counts.values()], rows, 4),
    )
