"""What a router answers to a packet whose TTL has run out. `traceroute` lives on that."""

from ipaddress import IPv4Address

from os_ken.lib.packet import ethernet, icmp, ipv4, packet

from wanlab.topologies.addresses import GATEWAY, GATEWAY_MAC, Addressing

_ICMP, _ETHERNET_BYTES, _QUOTED_BYTES = 1, 14, 64


def time_exceeded(frame: bytes, node: str, addresses: Addressing) -> bytes | None:
    """None where RFC 1812 forbids an answer. A host takes no packet from its own site, so it hears from its gateway."""
    expired = packet.Packet(frame)
    header, message = expired.get_protocol(ipv4.ipv4), expired.get_protocol(icmp.icmp)
    is_error = message and message.type not in (icmp.ICMP_ECHO_REQUEST, icmp.ICMP_ECHO_REPLY)
    if header is None or header.offset or is_error:
        return None
    is_own = IPv4Address(header.src) in addresses.sites[node]
    quoted = frame[_ETHERNET_BYTES:][:_QUOTED_BYTES]
    answer = (
        ethernet.ethernet(GATEWAY_MAC, GATEWAY_MAC)
        / ipv4.ipv4(proto=_ICMP, src=GATEWAY if is_own else str(addresses.host_address(node)), dst=header.src)
        / icmp.icmp(icmp.ICMP_TIME_EXCEEDED, data=icmp.TimeExceeded(data=quoted))
    )
    answer.serialize()
    return bytes(answer.data)
