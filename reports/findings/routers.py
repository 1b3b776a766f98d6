"""What failures leave of a WAN's emulated routers, and what their wiring is worth."""

from collections.abc import Iterator
from typing import Any

from wanlab.common.cells import Table
from wanlab.reports.findings.parts import Finding
from wanlab.reports.findings.words import listed, number, percent
from wanlab.reports.reading.results import Results
from wanlab.reports.reading.routers import OWN_WIRING, capacity_rows

_MOST_ROWS = 12
WIRINGS = {"baseline": "the usual wiring", "optimal": "the optimal wiring"}


def router_table(results: Results) -> Table:
    rows = [
        [
            name,
            f"{own['wiring']}, {own['routing'].upper()}",
            ", ".join(
                f"{sum(links)} to {other}"
                for other, links in zip(
                    own["neighbours"], zip(*own["links_by_switch"], strict=True), strict=True
                )
            ),
            f"{own['radix']} + {own['radix'] // 2}",
            number(own["link_capacity"]),
        ]
        for name, own in results.summary["routers"].items()
    ]
    return Table(["Router", "Wiring", "Links in its trunks", "L1 + L2", "Internal link (Mbit/s)"], rows, 3)


def capacity_tables(results: Results) -> Iterator[Table]:
    """The events, and then the likeliest scenarios, that cost a router something under some wiring."""
    rows = capacity_rows(results).fillna({"seconds": -1, "probability": 2})
    keys = ["probability", "seconds", "scenario", "router"]
    wide = rows.pivot_table("words", keys, "wiring", "first", sort=False)
    wide = wide[(wide.nunique(axis=1) > 1) | ~wide[OWN_WIRING].str.startswith("100%")]
    wide = wide.reset_index().sort_values(["probability", "seconds"], ascending=[False, True])
    wide = wide[~((wide["seconds"] >= 0) & wide.drop(columns=["seconds", "scenario"]).duplicated())]
    wirings = [each for each in (OWN_WIRING, *WIRINGS) if each in wide]
    if len(wide):
        yield Table(
            [
                "After",
                "Router",
                *(WIRINGS.get(each, "as wired").removeprefix("the ").capitalize() for each in wirings),
            ],
            [
                [own["scenario"], own["router"], *(own[each] for each in wirings)]
                for _, own in wide.head(_MOST_ROWS).iterrows()
            ],
            2,
        )


def worth_tables(results: Results) -> Iterator[Table]:
    if not (compared := _compared(results)):
        return
    wirings, is_measured = list(next(iter(compared.values()))["rewired"]), not results.summary["model_only"]
    rows = [
        [
            label,
            name,
            *[percent(own["measured"])] * is_measured,
            percent(own["model"]),
            *(percent(_rewired(scheme, wiring, name)) for wiring in wirings),
        ]
        for label, scheme in compared.items()
        for name, own in scheme["perc_loss"].items()
    ]
    others = (f"{WIRINGS[each].removeprefix('the ').capitalize()}, model" for each in wirings)
    yield Table(
        ["Scheme", "Class", *["PercLoss, measured"] * is_measured, "PercLoss, model", *others], rows, 2
    )


def router_findings(results: Results) -> Iterator[Finding]:
    for label, scheme in _compared(results).items():
        for name, own in scheme["perc_loss"].items():
            of_class = f" for {name}" if len(scheme["perc_loss"]) > 1 else ""
            others = [
                f"{percent(_rewired(scheme, each, name))} with {WIRINGS[each]}" for each in scheme["rewired"]
            ]
            yield Finding(
                f"With the routers as they are wired, {label} has a modelled PercLoss{of_class} of "
                f"{percent(own['model'])}. It would be {listed(others)}."
            )


def _compared(results: Results) -> dict[str, dict[str, Any]]:
    return {
        label: own
        for label, own in results.summary["schemes"].items()
        if any(own.get("rewired", {}).values())
    }


def _rewired(scheme: dict[str, Any], wiring: str, name: str) -> Any:
    other = scheme["rewired"][wiring]
    return other["perc_loss"][name] if other else scheme["perc_loss"][name]["model"]
