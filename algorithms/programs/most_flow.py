"""The path program for total flow, on any part of the tunnels."""

import numpy as np

from wanlab.algorithms.arrays import grouping, sums
from wanlab.algorithms.programs.linear import LinearProgram
from wanlab.algorithms.programs.methods import Method
from wanlab.algorithms.programs.units import unit_for
from wanlab.algorithms.tunnels import Tunnels, shrunk_to_fit
from wanlab.common.arrays import Floats, Ints, ratio


def most_flow(tunnels: Tunnels, usable: Ints, demand: Floats, capacity: Floats, method: Method) -> Floats:
    """A rate for each `usable` tunnel. They fit `demand`, per flow, and `capacity` with no tolerance."""
    if not len(usable):
        return np.zeros(0)
    flows, flow_of = np.unique(tunnels.flow_of[usable], return_inverse=True)
    asked, crossing = demand[flows], tunnels.incidence[:, usable]
    unit, lp = unit_for(asked, capacity), LinearProgram("the most flow over the tunnels")
    rate = lp.variables(len(usable))
    lp.call(rate, "rate", lambda: map(tunnels.name_of, usable))
    lp.call_rows(lp.constrain([(grouping(flow_of, len(flows)), rate)], upper=asked / unit), "demand")
    lp.call_rows(lp.constrain([(crossing, rate)], upper=capacity / unit), "capacity", tunnels.link_names)
    lp.maximize((1.0, rate), method=method)
    rates = unit * lp.values(rate).clip(0)
    rates *= ratio(asked, sums(flow_of, rates, len(flows)), 1.0).clip(max=1)[flow_of]
    return shrunk_to_fit(rates, crossing, capacity)
