"""System calls that Python lacks."""

import ctypes
import os
import socket
import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from wanlab.common.arrays import Floats

SO_SNDBUFFORCE, SO_RCVBUFFORCE, SO_TIMESTAMPNS, SO_MEMINFO = 32, 33, 35, 55
TIMESPEC_BYTES = 16
_SOL_PACKET, _PACKET_IGNORE_OUTGOING = 263, 23
_CLONE_NEWNET = 0x40000000
_SYS_PIDFD_GETFD = 438
_TUNSETIFF, _IFF_TAP, _IFF_NO_PI = 0x400454CA, 0x0002, 0x1000
_TUNSETCARRIER, _TUNGETIFF = 0x400454E2, 0x800454D2
_SET_FLAGS, _IFF_UP, _IFF_MULTICAST = 0x8914, 0x1, 0x1000
_OWN_NETWORK = Path("/proc/thread-self/ns/net")
_BUFFER_BYTES = 2**30 - 1
ALL_PROTOCOLS = 3
_FAVOURED = -10
_LISTENING = {"tcp": "0A", "udp": "07"}


def new_network() -> int:
    """A descriptor that keeps a new network namespace alive."""
    with in_network(_OWN_NETWORK):
        _checked(_libc().unshare(_CLONE_NEWNET))
        return os.open(_OWN_NETWORK, os.O_RDONLY)


def network_of(pid: int) -> Path:
    return Path(f"/proc/{pid}/ns/net")


@contextmanager
def in_network(namespace: Path) -> Iterator[None]:
    """Sockets opened and commands started inside belong to that network namespace."""
    with _OWN_NETWORK.open() as home, namespace.open() as away:
        _checked(_libc().setns(away.fileno(), _CLONE_NEWNET))
        try:
            yield
        finally:
            _checked(_libc().setns(home.fileno(), _CLONE_NEWNET))


def disable_ipv6() -> None:
    """In this network namespace only. Its neighbour discovery would be counted as traffic."""
    for scope in ("all", "default"):
        setting = Path(f"/proc/sys/net/ipv6/conf/{scope}/disable_ipv6")
        if setting.exists():
            setting.write_text("1")


def silence_ipv6() -> None:
    """Interfaces that come here later get no address unasked, and so send nothing."""
    with suppress(OSError):
        Path("/proc/sys/net/ipv6/conf/default/addr_gen_mode").write_text("1")


def packet_sockets_of(pid: int) -> list[socket.socket]:
    """Duplicates of the packet sockets that another process holds."""
    inodes = {f"socket:[{line.split()[-1]}]" for line in Path("/proc/net/packet").read_text().splitlines()}
    sockets = []
    handle = os.pidfd_open(pid)
    try:
        for entry in Path(f"/proc/{pid}/fd").iterdir():
            try:
                if str(entry.readlink()) not in inodes:
                    continue
            except FileNotFoundError:
                continue  # closed while we looked, so not one of the long-lived ones
            descriptor = _checked(_libc().syscall(_SYS_PIDFD_GETFD, handle, int(entry.name), 0))
            sockets.append(socket.socket(fileno=descriptor))
    finally:
        os.close(handle)
    return sockets


def open_tap(name: str) -> int:
    """A new interface, and the descriptor that is the other end of its cable."""
    import fcntl  # not on every system that imports this module

    descriptor = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
    fcntl.ioctl(descriptor, _TUNSETIFF, struct.pack("16sH22x", name.encode(), _IFF_TAP | _IFF_NO_PI))
    return descriptor


def name_of_tap(tap: int) -> str:
    import fcntl

    return fcntl.ioctl(tap, _TUNGETIFF, bytes(40)).partition(b"\0")[0].decode()


def set_carrier(tap: int, is_on: bool) -> None:
    import fcntl

    fcntl.ioctl(tap, _TUNSETCARRIER, struct.pack("i", is_on))


def set_up(within: socket.socket, interface: str, is_up: bool) -> None:
    """Of the network namespace that the socket is in."""
    import fcntl

    fcntl.ioctl(
        within,
        _SET_FLAGS,
        struct.pack("16sH22x", interface.encode(), _IFF_MULTICAST | (_IFF_UP if is_up else 0)),
    )


def enlarge_buffers(sock: socket.socket) -> None:
    """Root goes past the machine's limits, without changing them. Memory is taken only as packets wait."""
    for forced, limited in ((SO_RCVBUFFORCE, socket.SO_RCVBUF), (SO_SNDBUFFORCE, socket.SO_SNDBUF)):
        try:
            sock.setsockopt(socket.SOL_SOCKET, forced, _BUFFER_BYTES)
        except PermissionError:
            sock.setsockopt(socket.SOL_SOCKET, limited, _BUFFER_BYTES)


def ignore_outgoing(sock: socket.socket) -> None:
    """A packet socket is otherwise handed a copy of each frame that its interface sends."""
    sock.setsockopt(_SOL_PACKET, _PACKET_IGNORE_OUTGOING, 1)


def listen_with_times(sock: socket.socket) -> None:
    """The socket never blocks, and each packet comes with the kernel's time of arrival."""
    sock.setblocking(False)
    sock.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
    enlarge_buffers(sock)


def seconds_of(timespecs: bytes | bytearray) -> Floats:
    """Of such times, packed one after the other."""
    seconds, nanoseconds = np.frombuffer(timespecs, np.int64).reshape(-1, 2).T
    return seconds + nanoseconds / 1e9


def favour(pid: int) -> None:
    """Let a process that must keep time run ahead of other work, where that is allowed."""
    if _is_nice():
        return
    with suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, pid, _FAVOURED)
        # Debian's kernels share the processor between sessions first, and a priority counts only within one.
        Path(f"/proc/{pid or 'self'}/autogroup").write_text(str(_FAVOURED))


def favour_threads(pid: int) -> None:
    """A priority belongs to one thread, and to those that it starts later."""
    for thread in () if _is_nice() else Path(f"/proc/{pid}/task").iterdir():
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, int(thread.name), _FAVOURED)


def _is_nice() -> bool:
    """A run that was started under `nice` is meant to give way to other work."""
    return os.getpriority(os.PRIO_PROCESS, 0) > 0


def has_unread_tcp(ports: Iterable[int]) -> bool:
    """Whether any connection to these ports, in this network namespace, has bytes on their way to a reader."""
    wanted = {f"{port:04X}" for port in ports}
    return any(
        wanted & {near[-4:], far[-4:]} and queues.strip("0:")
        for _, near, far, _, queues, *_ in _sockets("self", "tcp")
    )


def listening_ports(pid: int | str = "self", protocol: str = "tcp") -> set[int]:
    """In the process's network namespace."""
    sockets = _sockets(pid, protocol)
    return {int(near[-4:], 16) for _, near, _, state, *_ in sockets if state == _LISTENING[protocol]}


def _sockets(pid: int | str, protocol: str) -> list[list[str]]:
    tables = (Path(f"/proc/{pid}/net", name) for name in (protocol, f"{protocol}6"))
    return [line.split() for each in tables if each.exists() for line in each.read_text().splitlines()[1:]]


def waiting_bytes(sock: socket.socket) -> int:
    return _memory_info(sock)[0]


def dropped_packets(sock: socket.socket) -> int:
    return _memory_info(sock)[8]


def send_buffer_use(sock: socket.socket) -> float:
    _, _, used, size, *_ = _memory_info(sock)
    return used / size


def _memory_info(sock: socket.socket) -> tuple[int, ...]:
    return struct.unpack("9I", sock.getsockopt(socket.SOL_SOCKET, SO_MEMINFO, 36))


def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None, use_errno=True)


def _checked(result: int) -> int:
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result
