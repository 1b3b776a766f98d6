"""OSPF on Abilene after a cut and after silence, with FRR's timers and with fast ones (3 minutes)."""

from benchmarks.tools import run

TIMERS = {"default": ({}, 45), "fast": ({"hello": 0.25, "lsa_interval": 0}, 4)}


def main() -> None:
    for name, (timers, silent_seconds) in TIMERS.items():
        events = [
            {"at": 1, "fail": [["Denver", "Kansas City"]]},
            {"at": 7, "silence": [["Houston", "Atlanta"]]},
        ]
        keys = {
            "topology": {"file": "zoo/Abilene", "capacity": 1000, "delay": "geographic"},
            "demands": {"model": "gravity", "utilization": 0.2},
            "timeline": {"seconds": 7 + 1.4 * silent_seconds, "events": events},
            "schemes": [{"name": "ospf", **timers}],
            "emulation": {"seconds": 0.2, "min_packets": 10},
        }
        results = run(f"ospf-{name}", keys)
        for event in results.summary["events"]:
            print(name, event, f"trusted: {results.trusted}", flush=True)
