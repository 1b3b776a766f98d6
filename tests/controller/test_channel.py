"""Messages on the control channel, as Open vSwitch writes them and os-ken reads them."""

import socket
import struct
import subprocess
import threading
from importlib import import_module
from types import SimpleNamespace

import pytest
from os_ken.ofproto import ofproto_parser

from wanlab.controller.channel import openflow as of
from wanlab.controller.channel.rates import Conversion, Rates
from wanlab.controller.channel.relay import Relay

TENTH = Conversion(0.1, 68, 1400)
ANY_MATCH = struct.pack("!HH4x", 1, 4)
VERSIONS = {1: "1_0", 3: "1_2", 4: "1_3", 5: "1_4", 6: "1_5"}


def switch_of(version):
    name = f"os_ken.ofproto.ofproto_v{VERSIONS[version]}"
    return SimpleNamespace(ofproto=import_module(name), ofproto_parser=import_module(f"{name}_parser"))


def read(message):
    return ofproto_parser.msg(switch_of(message[0]), *of.HEADER.unpack_from(message), message)


def reply(version, part, body):
    head = struct.pack("!HH", part, 0) + bytes(0 if version == 1 else 4)
    return of.message_of(version, of.request_type(version) + 1, 7, head + body)


def flow_reply(version, packets):
    counts = struct.pack("!QQ", packets, 1468 * packets)
    if version == 1:
        return reply(1, 1, struct.pack("!H70x", 88) + counts)
    if version < 6:
        return reply(version, 1, struct.pack("!H30x", 56) + counts + ANY_MATCH)
    tagged = struct.pack("!xxHHBB8sHBB8s4x", 28, 0x8002, 8, 8, counts[:8], 0x8002, 10, 8, counts[8:])
    return reply(6, 1, struct.pack("!H22x", 64) + ANY_MATCH + tagged)


def port_reply(version, packets):
    counts = struct.pack("!4Q", packets, packets, 1468 * packets, 1468 * packets)
    if version > 4:
        return reply(version, 4, struct.pack("!H2xI8x", 80, 2) + counts + bytes(32))
    return reply(
        version,
        4,
        struct.pack("!H6x" if version == 1 else "!I4x", 2) + counts + bytes(64 + 8 * (version == 4)),
    )


def meter(rate, burst=0, command=0):
    parser = (switch := switch_of(4)).ofproto_parser
    message = parser.OFPMeterMod(
        switch, command, 1 | 4 * bool(burst), 3, [parser.OFPMeterBandDrop(rate, burst)]
    )
    message.serialize()
    return bytes(message.buf)


def band_of(message):
    return struct.unpack_from("!II", message, len(message) - 12)


@pytest.mark.parametrize("version", VERSIONS)
def test_each_step_of_a_counter_is_converted_at_the_scale_of_its_time(version):
    rates, told = Rates(dict), []
    for conversion, packets in ((None, 10), (TENTH, 30), (None, 35), (TENTH, 1)):
        rates.change_to(conversion)
        (flow,), (port,) = (
            read(rates.to_the_controller(make(version, packets))).body for make in (flow_reply, port_reply)
        )
        counts = flow.stats if version == 6 else vars(flow)
        assert (port.rx_packets, port.tx_bytes) == (counts["packet_count"], counts["byte_count"])
        told.append((port.rx_packets, port.tx_bytes))
    assert told == [(10, 14_680), (210, 294_680), (215, 302_020), (10, 14_000)]


def test_a_port_has_sent_only_what_its_link_had_room_for():
    (port,) = read(Rates(lambda: {2: (4, 5000)}).to_the_controller(port_reply(4, 10))).body
    assert (port.tx_packets, port.tx_bytes, port.rx_packets) == (4, 5000, 10)


def test_a_meter_follows_the_scale_and_is_reported_as_it_was_asked_for():
    rates = Rates(dict)
    assert rates.to_the_switch(meter(100_000, 5000)) == meter(100_000, 5000)
    (scaled,) = rates.change_to(TENTH)
    assert band_of(scaled) == (10_486, 524)
    assert band_of(rates.to_the_switch(meter(50_000, command=1))) == (5243, 5243)
    settings = read(rates.to_the_controller(reply(4, 10, (24).to_bytes(2) + scaled[2:])))
    assert settings.body[0].bands[0].rate == 50_000
    assert band_of(*rates.change_to(None)) == (50_000, 0) and not rates.doubts
    rates.to_the_switch(meter(0, command=2))
    assert rates.change_to(TENTH) == []


def test_what_cannot_be_converted_is_a_doubt():
    rates = Rates(dict)
    rates.change_to(TENTH)
    rates.to_the_switch(meter(4))
    rates.to_the_controller(reply(4, 3, b""))
    rates.to_the_controller(reply(4, 9, struct.pack("!IH10xQQ8xQQ", 3, 56, 100, 20_000, 5, 1000)))
    assert [" ".join(each.split()[:8]) for each in rates.doubts] == [
        "has a meter, number 3, that is too",
        "gave counters of tables, which show 0.1 of",
        "has a meter, number 3, that dropped too",
    ]


@pytest.mark.emulation
@pytest.mark.parametrize("version", VERSIONS)
def test_open_vswitch_can_read_the_relays_questions(version):
    for body in of.questions(version):
        asked = of.message_of(version, of.request_type(version), 1, body).hex()
        said = subprocess.run(["ovs-ofctl", "ofp-print", asked], capture_output=True, text=True).stdout
        assert " request" in said and "error" not in said, said


def test_a_controller_that_has_read_all_is_behind_until_it_answers_an_echo():
    with socket.create_server(("127.0.0.1", 0)) as listening:
        relay = Relay([], lambda: listening.getsockname()[1], dict)
        with socket.create_server(("127.0.0.1", 0)) as entrance:
            switch = socket.create_connection(entrance.getsockname(), timeout=5)
            threading.Thread(target=relay._join, args=[entrance.accept()[0]], daemon=True).start()
        with switch, listening.accept()[0] as controller:
            switch.sendall(features := of.message_of(4, of.FEATURES_REPLY, 1, bytes(24)))
            assert controller.recv(100) == features
            assert relay.is_behind() and relay.is_behind()
            version, kind, _, xid = of.HEADER.unpack(controller.recv(100))
            assert kind == of.ECHO_REQUEST
            controller.sendall(of.message_of(version, of.ECHO_REPLY, xid) + (hello := of.message_of(4, 0, 2)))
            assert switch.recv(100) == hello
            answer = threading.Thread(
                target=lambda: (
                    controller.recv(100) and controller.sendall(of.message_of(4, of.ECHO_REPLY, xid))
                )
            )
            answer.start()
            assert not all(relay.is_behind() for _ in range(50))
            answer.join()
