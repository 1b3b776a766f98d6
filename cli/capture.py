"""`wanlab capture`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from wanlab.cli.files import PICTURES, new_file
from wanlab.cli.terminal import print_table, say, showing_progress


def capture(
    file: Annotated[Path, typer.Argument(help="A pcap or pcapng file.")],
    interval: Annotated[float, typer.Option(min=0.001, help="Seconds that are analysed together.")] = 60.0,
    prefix_length: Annotated[
        int, typer.Option(min=0, max=32, help="For flows by source prefix; IPv6 takes 32 more.")
    ] = 16,
    draw: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the analysis, as .png, .pdf or .svg.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Find the large flows in a capture, and advise a source prefix length."""
    from wanlab.algorithms.large_flows.analysis import analyse
    from wanlab.common.cells import Table
    from wanlab.common.progress import track
    from wanlab.topologies.readers.capture import Capture

    picture, packets = draw and new_file(draw, *PICTURES), Capture(file)
    with showing_progress():
        found: dict[str, Any] = analyse(track(packets, "Reading the capture"), interval, prefix_length) | {
            "not_ipv4": packets.skipped + packets.ipv6,
            "ipv6": packets.ipv6,
            "not_ip": packets.skipped,
        }
    if picture:
        from wanlab.reports.figures.capture import draw_analysis

        draw_analysis(found, picture)
    if as_json:
        print(json.dumps(found))
        return
    kinds = f"IP packets ({packets.ipv6:,} of them IPv6)" if packets.ipv6 else "IPv4 packets"
    say(
        f"{found['packets']:,} {kinds}, {found['bytes']:,} bytes, {found['seconds']:.1f} s; "
        f"{packets.skipped:,} others left out\n"
    )
    rows = [
        [
            key,
            own["largest"][0]["flow"],
            f"{own['largest'][0]['bytes'] / max(1, found['bytes']):.1%}",
            str(own["flows_for_35_percent"] or "too many"),
        ]
        for key, own in found["keys"].items()
    ]
    print_table(Table(["Flows by", "The largest", "Its share", "Flows for 35%, of the bytes"], rows, 2))
    advice = found["advised_prefix_length"]
    own = f"{advice['this_capture']} bits do that" if advice["this_capture"] else "no length does that"
    say(
        "\nA source prefix should split a destination's traffic so that no part is over 85%, nine times in ten."
    )
    say(f"In this capture, {own}. In the default model, {advice['default_model']} bits do.")
