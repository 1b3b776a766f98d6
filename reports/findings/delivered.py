"""How much of all demand arrived in the likeliest scenario: the headline of studies that are not about PercLoss."""

from wanlab.reports.findings.words import percent, share_in_words
from wanlab.reports.reading.intervals import Estimate
from wanlab.reports.reading.results import Results
from wanlab.reports.reading.scheme_rows import SchemeRows


def delivered_share(results: Results, rows: SchemeRows, kind: str = "measured") -> Estimate:
    stated = results.summary["schemes"][rows.label].get("delivered")
    if stated and stated[kind] is not None:
        return Estimate.of(stated, kind)
    lost = rows.per_flow("demand")[rows.likeliest] @ rows.losses(kind)[rows.likeliest]
    return Estimate(1 - lost / (_demand(rows) or 1))


def delivered_rate(results: Results, rows: SchemeRows) -> Estimate:
    """Measured, in Mbit/s."""
    return delivered_share(results, rows).times(_demand(rows))


def delivered_sentence(results: Results, rows: SchemeRows) -> str:
    return (
        f"{rows.label} delivered {share_in_words(delivered_share(results, rows))} of the demand, "
        f"where the model predicted {percent(delivered_share(results, rows, 'model').value)}."
    )


def _demand(rows: SchemeRows) -> float:
    return float(rows.per_flow("demand")[rows.likeliest].sum())
