"""A pickle of one numeric numpy array. Nothing that the file names is imported or called, numpy included."""

import io
import math
import pickle
import pickletools
import re
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wanlab.common.errors import InputError

_MOST_STEPS = 200
"""An array takes about fifty."""
_STEPS = re.compile(
    r"PROTO|FRAME|STOP|MARK|MEMOIZE|(LONG_)?(BIN)?(PUT|GET)|(STACK_)?GLOBAL|REDUCE|BUILD|NONE|NEW(TRUE|FALSE)"
    r"|(EMPTY_)?TUPLE\d?|(BIN)?INT\d?|LONG1?|(SHORT_)?(BIN)?(UNICODE|BYTES|STRING)8?|BYTEARRAY8"
)


def is_pickle(data: bytes) -> bool:
    return bool(re.match(rb"\x80[\x02-\x05]|cnumpy[\w.]*\n_reconstruct\n", data))


def unpickled_array(data: bytes) -> NDArray[Any]:
    try:
        steps = list(islice(pickletools.genops(data), _MOST_STEPS + 1))
        if len(steps) > _MOST_STEPS or not all(_is_harmless(step.name, value) for step, value, _ in steps):
            raise pickle.UnpicklingError
        found = _Unpickler(io.BytesIO(data), encoding="latin-1").load()
        if not isinstance(found, _Array):
            raise pickle.UnpicklingError
        return found.built()
    except (
        pickle.UnpicklingError,
        ValueError,
        TypeError,
        AttributeError,
        EOFError,
        IndexError,
        OverflowError,
    ):
        raise InputError(
            "this is a pickle of something other than one array of numbers, and could run any code; "
            "save the array with numpy.save or as CSV"
        ) from None


def _is_harmless(step: str, value: Any) -> bool:
    # The unpickler would make room for every place up to the one that is named.
    return bool(_STEPS.fullmatch(step)) and not (step.endswith("PUT") and value > _MOST_STEPS)


class _Type:
    def __init__(self, code: str, *_: object) -> None:
        self.code, self.order = code, "|"

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.order = state[1]


class _Array:
    def __init__(self, *_: object) -> None:
        self.state: tuple[Any, ...] = ()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.state = state[-4:]

    def built(self) -> NDArray[Any]:
        shape, kind, by_column, raw = self.state
        name, values = kind.order + kind.code, _as_bytes(raw) if isinstance(raw, str) else raw
        if not re.fullmatch(r"[<>|=][fiu][1248]", name) or not all(type(size) is int for size in shape):
            raise ValueError
        if len(flat := np.frombuffer(values, name)) != math.prod(shape):
            raise ValueError
        return flat.reshape(shape, order="F" if by_column else "C")


def _from_buffer(raw: bytes, kind: _Type, shape: tuple[int, ...], order: str) -> _Array:
    array = _Array()
    array.state = shape, kind, {"C": False, "F": True}.get(order), raw
    if array.state[2] is None:
        raise ValueError
    return array


def _as_bytes(text: str, _encoding: str = "") -> bytes:
    return text.encode("latin-1")


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        stand_ins: dict[str, dict[str, Any]] = {
            "numpy": {
                "_reconstruct": _Array,
                "_frombuffer": _from_buffer,
                "dtype": _Type,
                "ndarray": 0,
                "matrix": 0,
            },
            "_codecs": {"encode": _as_bytes},
        }
        own = stand_ins.get(module.partition(".")[0], {})
        if name not in own:
            raise pickle.UnpicklingError
        return own[name]
