"""The one place where an input file is read, and becomes text."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TypeAlias

import charset_normalizer

from wanlab.common.errors import InputError, located
from wanlab.common.units import parse_unit

Columns: TypeAlias = Mapping[str, str | int | None]
"""For each thing that a table holds, its column: a heading, a number from 1, or none."""
MAX_FILE_BYTES = 512 * 2**20
"""Also after unpacking."""
MAX_NESTING = 64
NO_UNITS = "the file has no units; its rates are taken as Mbit/s, unless 'unit' or --unit says otherwise"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN_PAGES = ("cp1252", "mac_roman", "cp850")


class Source:
    """A file's content, and what had to be assumed to read it."""

    def __init__(
        self, path: Path, encoding: str | None = None, unit: str | None = None, columns: Columns | None = None
    ) -> None:
        self.columns: Columns = columns or {}
        self.columns_read: dict[str, str] = {}
        """If it is a table: what the user says that its columns hold, and what they were read as."""
        self.path, self.name = path, path.name.partition(".")[0] or path.name
        self.encoding = encoding and checked_encoding(encoding)
        self.unit = parse_unit(unit) if unit else None
        """Mbit/s for a one, if the user says what numbers without a unit mean."""
        self.notes: list[str] = [f"numbers without a unit in {path.name} are read as {unit}"] if unit else []
        try:
            with path.open("rb") as file:
                too_large = path.stat().st_size > MAX_FILE_BYTES
                packed = file.peek(2).startswith(b"\x1f\x8b")
                stream = gzip.GzipFile(fileobj=file) if packed else file
                pieces = iter(lambda: stream.read(2**20), b"")
                self.data = b"" if too_large else b"".join(islice(pieces, (MAX_FILE_BYTES >> 20) + 1))
        except (OSError, EOFError, zlib.error, ValueError) as error:
            raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
        if too_large or len(self.data) > MAX_FILE_BYTES:
            raise InputError(f"it is larger than the limit of {MAX_FILE_BYTES >> 20} MB")

    @cached_property
    def text(self) -> str:
        text = self._decode().lstrip("\ufeff").rstrip("\x1a\0")
        if "\0" in text:
            raise InputError("this is not a text file, nor another format that wanlab reads")
        if not text.strip():
            raise InputError("the file is empty")
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")

    def beside(self, name: str | Path) -> str | None:
        """The text of a file that belongs to this one, if it is there."""
        if not (path := self.path.parent / name).is_file():
            return None
        with located(path):
            text = (other := Source(path, self.encoding)).text
        self.notes += other.notes
        return text

    def _decode(self) -> str:
        data = self.data
        if re.match(rb"\x80[\x02-\x05]", data):
            raise InputError(
                "this is a pickle, which could run any code; save the array with numpy.save or as CSV"
            )
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("this is an old or password-protected Excel file; save it as .xlsx or CSV")
        wide = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
        if self.encoding and not wide and not data.startswith(codecs.BOM_UTF8):
            return _decoded_as(data, self.encoding)
        for encoding, high_bytes in (("utf-16-le", data[1:400:2]), ("utf-16-be", data[:400:2])):
            if not wide and high_bytes.count(0) > 0.6 * len(high_bytes):
                wide = encoding
        declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", data)
        for encoding in [wide] if wide else ["utf-8", *([declared[1].decode()] if declared else [])]:
            try:
                return data.decode(encoding)
            except (UnicodeError, LookupError):
                if wide:
                    raise InputError(
                        f"it starts as {wide.upper()} text, but is cut short or damaged"
                    ) from None
        _refuse_damaged_utf8(data)
        page = _code_page(data)
        self.notes.append(
            f"{self.path.name} is not UTF-8 and was read as {page}; if names look wrong, save it as UTF-8, "
            "or name its code page (gbk, cp1251, …) with the key 'encoding' or --encoding"
        )
        return data.decode(page)


def read_text(path: Path) -> str:
    return Source(path).text


def checked_encoding(name: str) -> str:
    try:
        b"text".decode(name, errors="replace")
    except (LookupError, ValueError):
        raise InputError(
            f"unknown encoding {name!r}; examples are utf-8, gbk, cp1251 and shift_jis"
        ) from None
    return name


def _decoded_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line}: this is not {encoding} text") from None


def _refuse_damaged_utf8(data: bytes) -> None:
    """Text in a code page seldom has more sequences that are valid UTF-8 than bytes that are not."""
    text = data.decode(errors="replace")
    if 2 * text.count("\ufffd") < len(text) - len(text.encode("ascii", "ignore")) - text.count("\ufffd"):
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(
            f"line {line}: the file is UTF-8, but a byte here is not; type that character again, or set 'encoding'"
        )


def _code_page(data: bytes) -> str:
    """A file does not say its code page. Take the first in which accents come out as letters within words."""
    words = re.findall(
        rb"[A-Za-z\x80-\xff]*[\x80-\xff][A-Za-z\x80-\xff]*",
        b" ".join(re.findall(rb".{0,30}[\x80-\xff].{0,30}", data[: 2**22])[:200]),
    )
    for page in _WESTERN_PAGES:
        try:
            data.decode(page)
        except UnicodeError:
            continue
        decoded = [part for word in words for part in re.split("[\xa0–—’‘“”]", word.decode(page)) if part]
        if all(
            part.isalpha()
            and (part[1:].islower() or part.isupper() or len(part) == 1)
            and not re.search("[^A-z]{3}", part)
            for part in decoded
        ):
            return page
    guess = (
        charset_normalizer.from_bytes(data).best()
        if any(re.search(rb"[\x80-\xff]{3}", word) for word in words)
        else None
    )
    for page in (*([guess.encoding] if guess else []), "cp1252"):
        try:
            data.decode(page)
        except UnicodeError:
            continue
        return page
    return "latin-1"


def word_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """Line numbers and whitespace-separated words, without blank lines and `#` comments."""
    for number, line in enumerate(text.split("\n"), start=1):
        words = line.split()
        if words and not words[0].startswith("#"):
            yield number, words


def parse_probability(text: str) -> float:
    try:
        if 0 <= float(text) <= 1:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"a probability must be a number from 0 to 1, not {text!r}")


def parse_index(text: str, what: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise InputError(f"{what} must be a whole number, not {text!r}")
    return int(text)
