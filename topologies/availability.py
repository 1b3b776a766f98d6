"""Failures as the links' own file states them: how much of the time each is down, and which fail together."""

from collections.abc import Mapping

from wanlab.common.errors import InputError, unknown
from wanlab.common.progress import note
from wanlab.common.words import counted, plural
from wanlab.topologies.failure_models import circuits_by_name, independent_failures
from wanlab.topologies.network import Circuit, Network
from wanlab.topologies.opened import wan_of
from wanlab.topologies.readers.unused import listed
from wanlab.topologies.scenarios import NamedLink, Risk, Scenario


def stated_groups(network: Network, circuits: Mapping[NamedLink, Circuit] | None = None) -> dict[str, Risk]:
    """`circuits` stand in for the network's own."""
    links: dict[str, list[NamedLink]] = {}
    if circuits is None:
        circuits = circuits_by_name(network) if wan_of(network).circuits else {}
    for link, circuit in circuits.items():
        for group in circuit.groups:
            links.setdefault(group, []).append(link)
    return {name: Risk.of_group(network, name, own) for name, own in links.items()}


def circuits_from(table: Network, network: Network) -> dict[NamedLink, Circuit]:
    """The network's, with the figures of another file. Its only row for two nodes goes for all their circuits."""
    rows: dict[frozenset[str], list[Circuit]] = {}
    for (one, other, _), circuit in circuits_by_name(table).items():
        if network.dropped.isdisjoint((one, other)):
            network.arcs_between(one, other)
            rows.setdefault(frozenset((one, other)), []).append(circuit)
    links: dict[frozenset[str], list[NamedLink]] = {}
    for link in circuits_by_name(network):
        links.setdefault(frozenset(link[:2]), []).append(link)
    found: dict[NamedLink, Circuit] = {}
    for pair, own in links.items():
        stated = rows.get(pair, [Circuit()])
        if len(stated) == 1 or len(own) == 1:
            stated = [max(stated, key=lambda each: each.outage or 0.0)] * len(own)
        elif len(stated) != len(own):
            raise InputError(
                f"it has {len(stated)} links between {own[0][0]!r} and {own[0][1]!r}, but the network has {len(own)}"
            )
        found.update(zip(own, stated, strict=True))
    return found


def stated_failures(
    network: Network,
    circuits: Mapping[NamedLink, Circuit],
    groups: Mapping[str, Risk],
    cutoff: float,
    of_groups: Mapping[str, float],
    otherwise: float | None = None,
) -> tuple[Scenario, ...]:
    """Circuits and groups fail independently. `otherwise` is the outage of those that have no figure."""
    for name in of_groups.keys() - groups.keys():
        raise unknown("risk group", name, groups)
    if not of_groups and all(each.outage is None for each in circuits.values()):
        raise InputError(
            "no link has an availability. Give its table a column 'availability', or the two columns 'mtbf' and "
            "'mttr'; the key 'columns' names those that are called otherwise"
            + "".join(f". {each}" for each in network.notes if " cannot be the " in each)
        )
    of_links = {Risk.of_link(network, *link): each.outage for link, each in circuits.items()}
    grouped = {risk: of_groups.get(name) for name, risk in groups.items()}
    if otherwise is None:
        if silent := [risk.name for risk, outage in of_links.items() if outage is None]:
            note(
                f"no availability is given for {counted(len(silent), 'link')}. Such a link never fails by itself: "
                + listed(silent)
            )
        if silent := [risk.name for risk, outage in grouped.items() if outage is None]:
            note(
                f"the links of the risk {plural(len(silent), 'group')} {listed(silent)} fail only one by one. "
                "To have a group fail as one, give it an availability: "
                f"failures: {{model: availability, groups: {{{silent[0]}: 99.99%}}}}"
            )
    outages = {risk: otherwise if own is None else own for risk, own in (of_links | grouped).items()}
    failing = {risk: outage for risk, outage in outages.items() if outage}
    for risk, outage in failing.items():
        if outage > 0.5:
            raise InputError(
                f"{risk.name} is down {outage:.4%} of the time; is that figure its availability?"
            )
    return independent_failures(list(failing), list(failing.values()), cutoff)
