"""A socket that sees every frame of one interface."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager

from wanlab.emulation.system import linux


@contextmanager
def open_sniffer(interface: str) -> Iterator[socket.socket]:
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0) as sniffer:
        linux.listen_with_times(sniffer)
        sniffer.bind((interface, linux.ALL_PROTOCOLS))
        yield sniffer


def waiting_frames(sniffer: socket.socket) -> Iterator[tuple[float, bytes, bool]]:
    """Each frame, with the kernel's time and whether it was on its way out."""
    while True:
        try:
            data, ancillary, _, address = sniffer.recvmsg(2048, socket.CMSG_SPACE(linux.TIMESPEC_BYTES))
        except OSError:
            return  # it is empty, or its link is down
        yield linux.seconds_of(ancillary[0][2])[0], data, address[2] == socket.PACKET_OUTGOING
