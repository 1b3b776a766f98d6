"""The Clos paper's Figures 11 to 13, its Tables 1 to 3, and its survey of the 512-port router."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from wanlab.experiments.papers.drawing import as_table, by_scheme
from wanlab.experiments.papers.parts import Exhibit, Figure, Keys, Paper, Run
from wanlab.reports.figures.clos import FAILING, resilience_figure, upflow_figure
from wanlab.reports.findings.words import number, percent
from wanlab.reports.reading.results import Results
from wanlab.topologies.scenarios import NO_FAILURE

_TABLE_1 = {"links": "50, 48.3, 25, 24.1", "l2": "87.5, 75, 62.5, 50", "l1": "50, 0, 0, 0"}
_TABLE_3 = {
    ("128", "8 8 56 56"): "9 min; 0.21 s",
    ("128", "24 24 32 48"): "38 min; 0.16 s",
    ("512", "96 96 96 112 112"): "–; 0.88 s",
    ("512", "96 96 96 96 128"): "–; 0.63 s",
}
_SMALL = ("optimal-wcmp", "approx-wcmp", "baseline-wcmp", "baseline-ecmp", "random-ecmp", "optimal-ecmp")
_LARGE = ("approx-wcmp", "baseline-ecmp", "random-ecmp", "approx-ecmp")
_QUICK_SMALL = [
    [8, 8, 8, 104],
    [8, 8, 56, 56],
    [8, 40, 40, 40],
    [16, 16, 32, 64],
    [16, 24, 24, 64],
    [24, 24, 32, 48],
]
_QUICK_LARGE = [[16, 48, 64, 128, 256], [96, 96, 96, 112, 112], [96, 96, 96, 96, 128]]


def _runs(data: Path | None) -> dict[str, Run]:
    """A file for each scheme, since a survey is not resumed in its middle."""

    def survey(radix: int, scheme: str, keys: Keys) -> Run:
        if scheme.endswith("ecmp") and (radix, scheme) != (16, "baseline-ecmp"):  # only its tables are wanted
            keys = keys | {"most": dict.fromkeys(FAILING, 0)}
        description = f"Upflow, resilience and table sizes of a router with {radix**2 // 2} ports."
        return Run(
            {"description": description, "clos": {"radix": radix, "survey": keys}, "schemes": [scheme]}
        )

    small: Keys = (
        {"trunks": 4, "step": 8, "patterns": 1000} if data else {"sets": _QUICK_SMALL, "patterns": 10}
    )
    large: Keys = ({"trunks": 5, "step": 16} if data else {"sets": _QUICK_LARGE}) | {"most": {"l1": 2}}
    worst = [{kind: count} for kind in FAILING for count in (1, 2, 3, 4)]
    return {
        "table-1": Run(
            {
                "description": "The usual wiring with ECMP, under its worst failures.",
                "clos": {"radix": 16, "trunks": [16, 32, 32, 48], "worst": worst},
                "schemes": ["baseline-ecmp"],
                "admission": "open",
                "beta": 0.5,
            }
        ),
        **{f"128-{scheme}": survey(16, scheme, small) for scheme in _SMALL},
        **{f"512-{scheme}": survey(32, scheme, large) for scheme in _LARGE},
    }


def _exhibits(found: Mapping[str, Any], _is_quick: bool) -> Iterator[Exhibit]:
    small, large = (
        pd.concat([found[f"{ports}-{scheme}"].table("clos_survey") for scheme in schemes])
        for ports, schemes in ((128, _SMALL), (512, _LARGE))
    )
    yield _upflow(small)
    yield _resilience(small)
    yield _with_ecmp(small, found["table-1"])
    yield _tables(small, large)
    yield _wiring_times({"128": small, "512": large})
    yield _large_router(large)


def _intact(survey: pd.DataFrame, column: str) -> pd.DataFrame:
    return by_scheme(survey[survey["failing"] == "none"], "trunks", column)


def _masked(survey: pd.DataFrame, scheme: str, kind: str) -> str:
    own = survey[(survey["scheme"] == scheme) & (survey["failing"] == kind)]
    return str((own.groupby("count")["capacity"].min() == 1).sum())


def _upflow(survey: pd.DataFrame) -> Exhibit:
    upflow = _intact(survey, "upflow")[["optimal-wcmp", "approx-wcmp", "random-ecmp", "baseline-ecmp"]]
    upflow.columns = [each.partition("-")[0] for each in upflow.columns]
    some = upflow[upflow["optimal"] > 0]
    return Exhibit(
        "figure-11",
        "Figure 11: upflow of the 128-port router",
        "Upflow is what the worst traffic matrix sends up to the L2 switches. The less there is, the more failures "
        "are masked.",
        [f"128-{each}" for each in ("optimal-wcmp", "approx-wcmp", "random-ecmp", "baseline-ecmp")],
        [
            Figure("Sets of trunks", "34", str(len(upflow))),
            Figure("The most upflow of the optimal wiring", "Well below 32", number(upflow["optimal"].max())),
            Figure(
                "Baseline over optimal, at the most",
                "About 10",
                f"{(some['baseline'] / some['optimal']).max():.1f}",
            ),
            Figure(
                "Random over optimal, median", "2 to 3", f"{(some['random'] / some['optimal']).median():.1f}"
            ),
            Figure(
                "Sets on which approx is not optimal",
                "4",
                str((upflow["approx"] > upflow["optimal"] + 1e-6).sum()),
            ),
        ],
        "The paper's random wiring is the mean of 100 draws, and ours is one. Ratios leave out the sets that have no "
        "upflow.",
        upflow_figure(upflow),
        as_table(upflow, "Trunks", number),
    )


def _resilience(survey: pd.DataFrame) -> Exhibit:
    schemes = {"optimal-wcmp": "6", "baseline-wcmp": "0"}
    return Exhibit(
        "figure-12",
        "Figure 12: effective capacity under failures",
        "Effective capacity is the share of every traffic matrix that still passes. A line is a set of trunks under "
        "its worst failure of each size.",
        [f"128-{each}" for each in schemes],
        [
            Figure(f"Failed {FAILING[kind]} that {scheme} always masks", own, _masked(survey, scheme, kind))
            for scheme, own in schemes.items()
            for kind in ("links", "l2")
        ],
        "The paper draws one line for each class of trunk sets, and we draw every distinct one.",
        resilience_figure(survey, *schemes),
    )


def _with_ecmp(survey: pd.DataFrame, results: Results) -> Exhibit:
    capacities = [
        percent(each["computed"], 1).removesuffix("%").removesuffix(".0")
        for each in results.summary["clos"]
        if each["scenario"] != NO_FAILURE
    ]
    return Exhibit(
        "figure-13",
        "Figure 13 and Table 1: the usual wiring with ECMP",
        "The table is for the trunks 16, 32, 32 and 48, in per cent, under one to four failures.",
        ["128-baseline-ecmp", "table-1"],
        [
            Figure(f"Failed {FAILING[kind]}", own, ", ".join(capacities[4 * place : 4 * place + 4]))
            for place, (kind, own) in enumerate(_TABLE_1.items())
        ],
        "Under ECMP every pattern of failed links must be tried, so the figure stops at three.",
        resilience_figure(survey, "baseline-ecmp"),
    )


def _tables(small: pd.DataFrame, large: pd.DataFrame) -> Exhibit:
    def entries(survey: pd.DataFrame, scheme: str) -> str:
        most = survey[survey["scheme"] == scheme].groupby("failing")["table_entries"].max()
        return "; ".join(
            number(most[kind]) for kind in (("none", "l1", "l2") if "wcmp" in scheme else ("none",))
        )

    published = [
        *zip(
            [128] * 5,
            [small] * 5,
            (*_SMALL[3:], *_SMALL[:2]),
            ("48", "186", "192", "64; 388; 64", "–"),
            strict=True,
        ),
        *zip(
            [512] * 4,
            [large] * 4,
            (*_LARGE[1:], _LARGE[0]),
            ("128", "640", "640", "346; 3,310; 346"),
            strict=True,
        ),
    ]
    return Exhibit(
        "table-2",
        "Table 2: multipath entries at the fullest switch",
        "The most over all sets of trunks. Three numbers are for no failure, failed L1 switches, and masked L2 "
        "failures.",
        [f"{ports}-{scheme}" for ports, _, scheme, _ in published],
        [
            Figure(f"{ports} ports, {scheme}", own, entries(survey, scheme))
            for ports, survey, scheme, own in published
        ],
        "On a few sets our exact wiring has less upflow than any evenly spread one, and needs finer weights. The paper "
        "counts up to six L2 failures, and we count a seventh where it is masked. Under L1 failures, and for 512 "
        "ports, our tables come from a greedy method; for 512 ports at most two L1 switches fail.",
    )


def _wiring_times(surveys: Mapping[str, pd.DataFrame]) -> Exhibit:
    figures = []
    for (ports, trunks), own in _TABLE_3.items():
        seconds = _intact(surveys[ports], "wiring_seconds").loc[trunks]
        times = (
            f"{seconds[each]:.3f} s".replace("0.000", "under 0.001") if each in seconds else "–"
            for each in ("optimal-wcmp", "approx-wcmp")
        )
        figures.append(Figure(f"Trunks {trunks}", own, "; ".join(times)))
    return Exhibit(
        "table-3",
        "Table 3: the time to find a wiring",
        "The exact method, and then the approximation.",
        ["128-optimal-wcmp", "128-approx-wcmp", "512-approx-wcmp"],
        figures,
        "The paper wires each switch, and lists all extreme traffic matrices, on 20 cores. We count how many "
        "switches are wired in each way, and bound all matrices through duality. That is the same optimum from a far "
        "smaller program.",
    )


def _large_router(survey: pd.DataFrame) -> Exhibit:
    upflow = _intact(survey, "upflow")
    some = upflow[upflow["approx-wcmp"] > 0]
    return Exhibit(
        "figure-16",
        "Figures 16 and 19: the 512-port router",
        "Five trunks in multiples of 16 links, with the approximate wiring.",
        ["512-approx-wcmp", "512-baseline-ecmp"],
        [
            Figure("Sets of trunks", "480", str(len(upflow))),
            Figure("The most upflow", "64", number(upflow["approx-wcmp"].max())),
            Figure(
                "Median upflow: ours; the baseline's",
                "–",
                "; ".join(number(upflow[each].median()) for each in ("approx-wcmp", "baseline-ecmp")),
            ),
            Figure(
                "Baseline upflow over ours, median",
                "20 to 30",
                f"{(some['baseline-ecmp'] / some['approx-wcmp']).median():.1f}",
            ),
            Figure(
                "Failed L2 switches that are always masked",
                "14, by that upflow",
                _masked(survey, "approx-wcmp", "l2"),
            ),
        ],
        "Upflow cannot exceed the 512 ports, so a ratio of 20 would need an upflow of ours below 26. We cannot tell "
        "how the paper gets its ratio. We fail at most two L1 switches, since the patterns of more grow very many. "
        "With five trunks, our capacity is that of the best fixed weights, which is a lower bound.",
        resilience_figure(survey, "approx-wcmp"),
    )


CLOS = Paper(
    "Supittayapornpong, Raghavan and Govindan, “Towards highly available Clos-based WAN routers”, SIGCOMM 2019",
    _runs,
    _exhibits,
)
