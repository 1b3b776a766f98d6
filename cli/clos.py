"""`wanlab clos`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from wanlab.cli.files import PICTURES, new_file
from wanlab.cli.terminal import print_table, say, showing_progress

Wiring = StrEnum("Wiring", ["optimal", "approx", "baseline", "random"])
Routing = StrEnum("Routing", ["wcmp", "ecmp"])
Tables = StrEnum("Tables", ["exact", "approx"])


def clos(
    radix: Annotated[int, typer.Option(help="Ports on each switch.")],
    trunks: Annotated[str, typer.Option(metavar="A,B,C", help="Links in each trunk.")],
    wiring: Wiring = Wiring.optimal,
    routing: Routing = Routing.wcmp,
    fail_l1: Annotated[int, typer.Option(metavar="N", min=0, help="Failed L1 switches.")] = 0,
    fail_l2: Annotated[int, typer.Option(metavar="N", min=0, help="Failed L2 switches.")] = 0,
    fail_links: Annotated[int, typer.Option(metavar="N", min=0, help="Failed internal links.")] = 0,
    fail_trunk_links: Annotated[int, typer.Option(metavar="N", min=0, help="Failed external links.")] = 0,
    tables: Annotated[
        Tables | None, typer.Option(help="How WCMP tables are made small; exact up to radix 16.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="For random wiring.")] = 1,
    solver: Annotated[str, typer.Option(metavar="NAME", help="Any that PuLP finds, such as CBC.")] = "HiGHS",
    draw: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the wiring, as .png, .pdf or .svg.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Wire a Clos router, and find its capacity under the worst failure of a given size."""
    from wanlab.algorithms.clos.capacity import worst_case
    from wanlab.algorithms.clos.design import Design
    from wanlab.algorithms.clos.layout import l1_name, l2_name
    from wanlab.algorithms.clos.patterns import FailureCounts
    from wanlab.algorithms.clos.router import Router
    from wanlab.algorithms.clos.wiring import upflow, wire
    from wanlab.common.cells import Table
    from wanlab.topologies import InputError

    try:
        router = Router(radix, tuple(int(size) for size in trunks.split(",")))
    except ValueError:
        raise InputError(
            f"--trunks takes whole numbers with commas between, such as 2,2,4, not {trunks!r}"
        ) from None
    counts = FailureCounts(fail_l1, fail_l2, fail_links, fail_trunk_links)
    counts.check(router)
    picture = draw and new_file(draw, *PICTURES)
    with showing_progress():
        wired = wire(router, wiring.value, seed, solver)  # type: ignore[arg-type]
        design = Design(wired, routing.value, tables and tables.value, solver=solver)  # type: ignore[arg-type]
        capacity, failure = worst_case(design.wired, design.routing, counts)
        entries = design.tables(failure).most_entries(design.wired.after(failure))
    failed = [
        *map(l1_name, sorted(failure.l1)),
        *map(l2_name, sorted(failure.l2)),
        *(f"{l1_name(a)} to {l2_name(b)}" for a, b in sorted(failure.links)),
        *(f"{l1_name(a)} to trunk {router.trunk_names[trunk]}" for a, trunk in failure.trunk_links),
    ]
    facts: dict[str, Any] = {
        "radix": radix,
        "trunks": router.trunks,
        "wiring": design.wired.wiring.tolist(),
        "upflow": round(upflow(design.wired), 8),
        "effective_capacity": float(capacity),
        "max_table_entries": entries,
        "worst_failure": failed,
    }
    if picture:
        from wanlab.reports.figures.clos import wiring_figure
        from wanlab.reports.figures.plotting import figure_style, save_picture

        with figure_style():
            title = f"{wiring} wiring, upflow {facts['upflow']:.4g}"
            save_picture(wiring_figure({title: facts["wiring"]}, failure), picture)
    if as_json:
        print(json.dumps(facts))
        return
    rows = [
        [l1_name(switch), *map(str, row), str(router.ports - sum(row))]
        for switch, row in enumerate(facts["wiring"])
    ]
    print_table(Table(["Switch", *router.trunk_names, "Unused"], rows))
    say(f"\nupflow              {facts['upflow']:.6g} links")
    say(
        f"effective capacity  {capacity:.1%}"
        + (f", with these failed: {', '.join(failed)}" if failed else "")
    )
    say(f"largest table       {entries} entries")
