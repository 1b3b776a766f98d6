from wanlab.algorithms import PulpModel, PulpScheme


class Fair(PulpScheme):
    def formulate(self, m: PulpModel) -> None:
        """m.rate[f] and m.demand[f] are a flow's; m.load[e] and m.capacity[e] a link's, for e in m.links."""
        m.maximize(sum(m.rate[f] for f in m.flows))
        for f in m.flows:
            m += m.rate[f] <= m.demand[f], f"demand {f.pair}"
