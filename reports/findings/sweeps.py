"""The schemes of a sweep, each compared with the first, which is the baseline."""

from collections.abc import Iterator

import pandas as pd

from wanlab.common.cells import Table
from wanlab.reports.findings.parts import Finding
from wanlab.reports.findings.ranking import as_subject, contests, under
from wanlab.reports.findings.words import number, percent, share_in_words
from wanlab.reports.reading.intervals import Estimate
from wanlab.reports.reading.results import Results
from wanlab.reports.reading.sweep import DELIVERED, sweep_points


def against_baseline(results: Results) -> pd.DataFrame:
    sweep = sweep_points(results)
    first = sweep[sweep["scheme"] == sweep["scheme"].iloc[0]].set_index("point")  # it may have failed at some
    baseline = {column: sweep["point"].map(first[column]) for column in ("total_flow", "allocate_seconds")}
    return sweep.assign(
        satisfied=100 * sweep["total_flow"] / sweep["total_demand"],
        relative_flow=sweep["total_flow"] / baseline["total_flow"],
        speedup=baseline["allocate_seconds"] / sweep["allocate_seconds"],
    )


def sweep_table(results: Results) -> Table:
    rows = [
        [
            str(label),
            str(len(own)),
            percent(own["relative_flow"].median()),
            percent(own["relative_flow"].min()),
            number(own["speedup"].median()),
            number(own["rules_total"].median()),
        ]
        for label, own in against_baseline(results).groupby("scheme", sort=False)
    ]
    return Table(
        [
            "Scheme",
            "Points",
            "Modelled flow, relative, median",
            "Modelled flow, relative, least",
            "Speed-up, median",
            "Rules, median",
        ],
        rows,
    )


def _measured_points(results: Results) -> dict[str, pd.DataFrame]:
    """By scheme, from the point that delivered least to the one that delivered most."""
    measured = sweep_points(results).dropna(subset="delivered.measured")
    return {
        label: own.sort_values("delivered.measured") for label, own in measured.groupby("scheme", sort=False)
    }


def _delivered_at(points: pd.DataFrame, place: int) -> Estimate:
    return Estimate.between(*points[DELIVERED].iloc[place])


def delivered_tables(results: Results) -> Iterator[Table]:
    rows = [
        [label, which, percent(own["delivered.model"].iloc[place]), share_in_words(_delivered_at(own, place))]
        for label, own in _measured_points(results).items()
        for which, place in (("worst", 0), ("best", -1))
    ]
    if rows:
        yield Table(["Scheme", "Point", "Delivered, model", "Delivered, measured"], rows, 2)


def sweep_findings(results: Results) -> Iterator[Finding]:
    measured = _measured_points(results)
    yield from _measured_findings(results, measured)
    schemes = list(against_baseline(results).groupby("scheme", sort=False))
    for place, (label, own) in enumerate(schemes):
        if "performance_ratio" in own and own["performance_ratio"].notna().any():
            yield Finding(
                f"In the model, {label} has a median performance ratio of {number(own['performance_ratio'].median())}, "
                f"where 1 is the best that any routing could do, and needs {number(own['lsas'].median())} LSAs."
            )
        elif place:
            speedup, flow = own["speedup"].median(), own["relative_flow"]
            yield Finding(
                f"In the model, {label} carries a median of {percent(flow.median(), 1)} of {schemes[0][0]}'s flow, in "
                f"{1 / speedup:.2g} times its time.",
                f"Its flow runs from {percent(flow.min(), 1)} to {percent(flow.max(), 1)}.",
            )
        elif label not in measured:
            yield Finding(
                f"Over {len(own):,} points, {label} carries {_spread(own['satisfied'] / 100)} of the demand "
                "in the model."
            )


def _measured_findings(results: Results, measured: dict[str, pd.DataFrame]) -> Iterator[Finding]:
    worst = {label: _delivered_at(own, 0) for label, own in measured.items()}
    # The summary has only the first point's traffic.
    is_traffic_swept = any("traffic" in key for key in results.summary["experiment"]["sweep"])
    for traffic, labels in ({"": worst} if is_traffic_swept else contests(results.summary, worst)).items():
        for label in labels:
            own = measured[label]
            least, most = (share_in_words(_delivered_at(own, place), 1) for place in (0, -1))
            shares = least if least == most else f"between {least} and {most}"
            who = as_subject([label], traffic, len(labels) == 1)
            sentence = f"{who} delivered {shares} of the demand over {len(own):,} points"
            if own["delivered.model"].notna().any():
                sentence += f", where the model predicted {_spread(own['delivered.model'])}"
            yield Finding(under(traffic, f"{sentence}."))


def _spread(shares: pd.Series) -> str:
    least, most = percent(shares.min(), 1), percent(shares.max(), 1)
    return most if least == most else f"{least.removesuffix('%')} to {most}"
