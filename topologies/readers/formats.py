"""Which reader a file needs, told by its content."""

import re
from collections.abc import Callable
from typing import TypeVar

from wanlab.common.errors import InputError
from wanlab.common.text import Source
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.network import Network
from wanlab.topologies.readers import (
    annotated,
    demand_tables,
    flexile,
    gml,
    graphml,
    link_tables,
    matrices,
    node_link,
    repetita,
    rocketfuel,
    sndlib,
    teavar,
    totem,
    yates,
)
from wanlab.topologies.readers.grid import is_workbook
from wanlab.topologies.readers.matrices import Matrices
from wanlab.topologies.readers.pickled import is_pickle

Reader = TypeVar("Reader")
_NUMPY = b"\x93NUMPY"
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
_WITH_ATTRIBUTES = (graphml.read_network, gml.read_network, node_link.read_network, yates.read_network)
_NO_COLUMNS = "its format says what each value is, so no columns can be named"
_DEMAND_FORMATS: dict[str, Callable[[Source, Network], Matrices]] = {
    r"(?=<)(?s:.*)<(TrafficMatrixFile|IntraTM)[\s>]": totem.read_matrices,
    r"<[?!\w]": sndlib.read_xml_matrices,
    _SNDLIB_NATIVE: sndlib.read_native_matrices,
    r"DEMANDS\s+\d": repetita.read_matrices,
    r"s\s+t\s+\w+\s+\w+\s*\n": flexile.read_matrices,
}


def network_reader(file: Source) -> Callable[[Source], NetworkBuilder]:
    if is_workbook(file):
        return link_tables.read_network
    reader = _recognised(file, _NETWORK_FORMATS) or (
        rocketfuel.read_network if rocketfuel.fits(file) else link_tables.read_network
    )
    if file.columns and reader in (teavar.read_network, flexile.read_network, rocketfuel.read_network):
        return link_tables.read_network
    if file.columns and reader not in (link_tables.read_network, *_WITH_ATTRIBUTES):
        raise InputError(_NO_COLUMNS)
    return reader


def demand_reader(file: Source) -> Callable[[Source, Network], Matrices]:
    if is_workbook(file):
        return demand_tables.read_matrices
    is_array = file.data.startswith(_NUMPY) or is_pickle(file.data)
    reader = matrices.read_array if is_array else _recognised(file, _DEMAND_FORMATS)
    if file.columns and reader not in (None, flexile.read_matrices):
        raise InputError(_NO_COLUMNS)
    return reader if reader and not file.columns else demand_tables.read_matrices


def _recognised(file: Source, formats: dict[str, Reader]) -> Reader | None:
    """By how the file starts, after any comments."""
    start = re.sub(r"\A(\s*((#|//).*\n|/\*(?s:.*?)\*/))*\s*", "", file.text[:20_000])
    return next((reader for pattern, reader in formats.items() if re.match(pattern, start)), None)
