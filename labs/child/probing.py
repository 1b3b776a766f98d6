"""Runs inside a student's testbed."""

import time
from typing import Any

from wanlab.common.errors import InputError
from wanlab.emulation.capture.tracing import trace
from wanlab.testbed.testbed import Testbed
from wanlab.topologies.network import Arc

_REACTION_SECONDS = 1.0


def probe(testbed: Testbed, pair: Arc, cut: Arc | None) -> list[Any]:
    """For each way that probes took: how many, whether they arrived, and each hop's link and labels."""
    testbed.control.fail(testbed.addresses.network.arcs_between(*cut) if cut else frozenset())
    time.sleep(_REACTION_SECONDS)
    seen = trace(testbed.data_plane.devices, *pair, (1, 1), 0)
    testbed.data_plane.outside.faults()
    for news in testbed.control.news():
        if "(raised " in news:
            raise InputError(news.partition(": ")[2])
    return [[count, journey.arrived, journey.hops] for journey, count in seen.items()]
