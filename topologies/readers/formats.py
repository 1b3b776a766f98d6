"""Which reader a file needs, told by its content."""

import re
from collections.abc import Callable
from typing import TypeVar

from wanlab.common.text import Source
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.network import Network
from wanlab.topologies.readers import (
    annotated,
    flexile,
    gml,
    graphml,
    matrices,
    node_link,
    repetita,
    rocketfuel,
    sndlib,
    tables,
    teavar,
    totem,
    yates,
)
from wanlab.topologies.readers.matrices import Matrices
from wanlab.topologies.readers.pickled import is_pickle

Reader = TypeVar("Reader")
_ZIP, _NUMPY = b"PK\x03\x04", b"\x93NUMPY"
_SNDLIB_NATIVE = r"\?SNDlib|(META|NODES|DEMANDS)\s*\("
_NETWORK_FORMATS: dict[str, Callable[[Source], NetworkBuilder]] = {
    r"(?=<)(?s:.*)<domain[\s>](?s:.*)<topology[\s>]": totem.read_network,
    r"<(?s:.*)<(\w+:)?network[\s>]|<(\w+:)?network[\s>]": sndlib.read_xml_network,
    r"<[?!\w]": graphml.read_network,
    r"\{": node_link.read_network,
    _SNDLIB_NATIVE: sndlib.read_native_network,
    r'(\w+\s+("[^"]*"|[\d.]+)\s+){0,9}graph\s*\[': gml.read_network,
    r"(?i)(strict\s+)?(di)?graph\b[^{\n]*\s*\{": yates.read_network,
    r"NODES\s+\d": repetita.read_network,
    r"to_node\s+from_node": teavar.read_network,
    r"i\s+j\s+cap": flexile.read_network,
    r"router[ \t]*\n": annotated.read_network,
}
_DEMAND_FORMATS: dict[str, Callable[[Source, Network], Matrices]] = {
    r"(?=<)(?s:.*)<(TrafficMatrixFile|IntraTM)[\s>]": totem.read_matrices,
    r"<[?!\w]": sndlib.read_xml_matrices,
    _SNDLIB_NATIVE: sndlib.read_native_matrices,
    r"DEMANDS\s+\d": repetita.read_matrices,
    r"s\s+t\s+\w+\s+\w+\s*\n": flexile.read_matrices,
}


def network_reader(file: Source) -> Callable[[Source], NetworkBuilder]:
    if file.data.startswith(_ZIP):
        return tables.read_network
    return _recognised(file, _NETWORK_FORMATS) or (
        rocketfuel.read_network if rocketfuel.fits(file) else tables.read_network
    )


def demand_reader(file: Source) -> Callable[[Source, Network], Matrices]:
    if file.data.startswith(_NUMPY) or is_pickle(file.data):
        return matrices.read_array
    return (
        None if file.data.startswith(_ZIP) else _recognised(file, _DEMAND_FORMATS)
    ) or tables.read_matrices


def _recognised(file: Source, formats: dict[str, Reader]) -> Reader | None:
    """By how the file starts, after any comments."""
    start = re.sub(r"\A(\s*((#|//).*\n|/\*(?s:.*?)\*/))*\s*", "", file.text[:20_000])
    return next((reader for pattern, reader in formats.items() if re.match(pattern, start)), None)
