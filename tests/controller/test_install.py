"""When a change to the switches counts as made."""

from types import SimpleNamespace

import numpy as np
from os_ken.ofproto.ofproto_protocol import ProtocolDesc

from tests.support import network, split
from wanlab.algorithms import Match, Routing
from wanlab.controller import app
from wanlab.controller.changes import Step
from wanlab.controller.compiler import compile_routing
from wanlab.topologies.addresses import Addressing


def test_traffic_is_steered_before_what_it_used_is_removed(monkeypatch):
    plan, sent = Addressing(network("AB AC CB")), []
    controller = app.Controller(plan, lambda: True)
    monkeypatch.setattr(controller, "wait_for_switches", lambda: None)
    monkeypatch.setattr(controller, "_datapath", lambda node: ProtocolDesc(4))
    monkeypatch.setattr(controller, "_send", sent.append)
    monkeypatch.setattr(app, "time", SimpleNamespace(monotonic=lambda: len(sent)))
    for ways in ({"ACB": 1}, {"AB": 1}):
        controller.install(
            compile_routing(Routing(np.zeros(0), [split("A", Match(target="B"), **ways)]), plan)
        )
    steered, removed = sent[controller.steered_at - 1 :]
    assert list(Step)[-2:] == [Step.STEER, Step.BREAK] and "A" in steered and "C" in removed
