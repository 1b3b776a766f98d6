"""The kind of traffic that each scheme was measured with."""

from typing import Any

PROBES = "probes"


def traffic_of(summary: dict[str, Any], label: str) -> dict[str, str]:
    """By class, such as `tcp (reno, 2 connections)`."""
    if stated := summary["schemes"][label].get("traffic"):
        return stated
    keys = summary["experiment"]  # earlier releases recorded it only there
    own = dict(zip(summary["schemes"], keys["schemes"], strict=False)).get(label, {}).get("traffic")
    of_class = {each["name"]: each.get("traffic") for each in keys.get("classes", ())}
    return {name: _described(own or of_class.get(name) or keys.get("traffic")) for name in summary["classes"]}


def kind_of(traffic: str) -> str:
    """
    >>> kind_of("tcp (reno, 2 connections)")
    'tcp'
    """
    return traffic.split()[0]


def _described(keys: dict[str, Any] | None) -> str:
    if not keys or keys["kind"] == PROBES:
        return PROBES
    manner = keys["congestion"] if keys["kind"] == "tcp" else keys.get("arrivals", "poisson")
    connections = "1 connection" if keys["connections"] == 1 else f"{keys['connections']} connections"
    return f"{keys['kind']} ({manner}, {connections})"
