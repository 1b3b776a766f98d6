"""Writing a link's frames to a pcap file."""

import threading
from contextlib import ExitStack
from pathlib import Path

from scapy.data import DLT_EN10MB
from scapy.utils import RawPcapWriter

from wanlab.common.writing import creating
from wanlab.emulation.capture.sniffer import open_sniffer, waiting_frames
from wanlab.emulation.routers.router import Router
from wanlab.emulation.switches.devices import Devices
from wanlab.topologies.network import Arc

MAX_CAPTURED_FRAMES = 1_000_000


class Recorder(threading.Thread):
    """Writes both directions of the links between two nodes to a pcap file, until stopped."""

    def __init__(self, devices: Devices, arc: Arc, path: Path, router: Router | None = None) -> None:
        super().__init__(daemon=True)
        self.path, self.frames = path, 0
        self._failure: OSError | None = None
        self._stopping, self._open = threading.Event(), ExitStack()
        self._writer = self._open.enter_context(RawPcapWriter(creating(path), linktype=DLT_EN10MB))
        self._writer.write_header(None)
        with devices.at(arc[0]):
            names = [devices.interface_of(wire) for wire in devices.addresses.wires if (*wire.arc,) == arc]
            self._sniffers = [self._open.enter_context(open_sniffer(name)) for name in names]
        if router:
            with router.inside():
                names = [name for own, name in router.interfaces.items() if own[1] == arc[1]]
                self._sniffers += [self._open.enter_context(open_sniffer(name)) for name in names]
        self.start()

    def run(self) -> None:
        try:
            self._record()
        except OSError as error:
            self._failure = error

    def _record(self) -> None:
        with self._open:
            is_last = False
            while not is_last and self.frames < MAX_CAPTURED_FRAMES:
                is_last = self._stopping.wait(0.05)
                for moment, data, _ in sorted(
                    frame for sniffer in self._sniffers for frame in waiting_frames(sniffer)
                ):
                    self._writer.write_packet(data, sec=int(moment), usec=int(moment % 1 * 1e6))
                    self.frames += 1

    def stop(self) -> None:
        self._stopping.set()
        self.join()
        if self._failure:
            raise OSError(self._failure.errno, self._failure.strerror, str(self.path))
