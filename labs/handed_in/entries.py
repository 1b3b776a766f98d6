"""Folders, zips and tar files, seen alike as trees. Nothing is unpacked on the disk, and no link is followed."""

import io
import stat
import tarfile
import zlib
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import BinaryIO
from zipfile import BadZipFile, ZipFile, ZipInfo

MOST_ENTRIES, MOST_FOLDERS, MOST_ARCHIVES, MOST_UNPACKED_BYTES = 20_000, 8, 3, 200_000_000
"""For one submission: its files and folders, how deep folders and archives nest, and the bytes of its archives."""
_TARS = (".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
_OTHER_ARCHIVES = (".rar", ".7z", ".gz", ".bz2", ".xz", ".zst", ".zipx")
_CLUTTER = ("__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini")
_MADE_BY_PROGRAMS = ({"pyvenv.cfg"}, {"summary.json", "flows.csv"})
"""A virtual environment; and a result folder, whose links.csv is no student's."""
_ZIP_HAS_UTF_8 = 0x800


class UnreadableError(Exception):
    def __init__(self, why: str, is_damaged: bool = False) -> None:
        super().__init__(why)
        self.is_damaged = is_damaged


@dataclass(frozen=True)
class Entry:
    """A file if it can be opened, and otherwise a folder."""

    name: str
    size: int = 0
    open: Callable[[], BinaryIO] | None = None
    inside: Callable[[], Sequence["Entry"]] = tuple

    @property
    def archive_suffix(self) -> str:
        suffixes = (".zip", *_TARS, *_OTHER_ARCHIVES) if self.open else ()
        return next((each for each in suffixes if self.name.lower().endswith(each)), "")

    def read(self) -> bytes:
        assert self.open
        with _reading(self.name), self.open() as file:
            return file.read(self.size)

    def entries(self, most_bytes: float = MOST_UNPACKED_BYTES) -> list["Entry"]:
        """Of a folder or an archive, by name, without what is hidden."""
        with _reading(self.name):
            found = _unpacked(self, most_bytes) if self.open else self.inside()
        shown = (each for each in found if not each.name.startswith(".") and each.name not in _CLUTTER)
        return sorted(shown, key=lambda each: each.name)


@dataclass
class Contents:
    files: dict[PurePosixPath, Entry] = field(default_factory=dict)
    """The nearest first. An archive stands in a path as a folder would."""
    unseen: list[UnreadableError] = field(default_factory=list)


def on_disk(path: Path, with_links: bool = False) -> Entry:
    """`with_links` follows the links that lie directly in it: those are the instructor's, and not a student's."""
    if path.is_file():
        return Entry(path.name, path.stat().st_size, lambda: path.open("rb"))

    def inside() -> list[Entry]:
        found = (each for each in path.iterdir() if with_links or not each.is_symlink())
        return [on_disk(each) for each in found if each.is_file() or each.is_dir()]

    return Entry(path.name, inside=inside)


def contents_of(folder: Entry, with_archives: bool = True) -> Contents:
    found, count, room = Contents(), 0, MOST_UNPACKED_BYTES
    waiting = deque([(folder, PurePosixPath(), 0)])
    while waiting:
        entry, path, archives = waiting.popleft()
        try:
            if len(path.parts) - archives > MOST_FOLDERS or archives > MOST_ARCHIVES:
                raise UnreadableError(f"{path} lies too deep")
            if (room := room - entry.size) < 0 or count > MOST_ENTRIES:
                waiting.clear()
                raise UnreadableError(f"there is too much in it, from {path} on")
            inside = entry.entries(room)
        except UnreadableError as error:
            found.unseen.append(error)
            continue
        if path.parts and any(signs <= {each.name for each in inside} for signs in _MADE_BY_PROGRAMS):
            continue
        count += len(inside)
        for each in inside:
            if not each.open or (with_archives and each.archive_suffix):
                waiting.append((each, path / each.name, archives + bool(each.open)))
            else:
                found.files[path / each.name] = each
    return found


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except UnreadableError:
        raise
    except Exception as error:  # a damaged or encrypted archive raises errors of many kinds
        why = "it needs a password" if "password" in str(error) else str(error).partition(":\n")[0]
        is_damaged = isinstance(error, BadZipFile | tarfile.TarError | zlib.error | EOFError)
        raise UnreadableError(f"{name} cannot be read: {why}", is_damaged) from None


def _unpacked(archive: Entry, most_bytes: float) -> list[Entry]:
    """By what it holds, since a tar file is often named as a zip."""
    assert archive.open
    file = io.BytesIO(archive.read()) if archive.size <= MOST_UNPACKED_BYTES else archive.open()
    start = file.read(4)
    file.seek(0)
    if start[:2] == b"PK":
        return _tree(_in_zip(ZipFile(file)))
    if start in (b"Rar!", b"7z\xbc\xaf") or archive.archive_suffix in _OTHER_ARCHIVES:
        raise UnreadableError(f"{archive.name} cannot be read: it is neither a zip nor a tar file")
    return _tree(_in_tar(archive.name, tarfile.open(fileobj=file), most_bytes))


def _in_zip(archive: ZipFile) -> Iterator[Entry]:
    def open_member(member: ZipInfo) -> BinaryIO:
        return archive.open(member)  # type: ignore[return-value]

    for each in archive.infolist():
        name = each.filename.replace("\\", "/")
        if not each.flag_bits & _ZIP_HAS_UTF_8:
            with suppress(UnicodeError):  # macOS writes UTF-8, and does not say so
                name = name.encode("cp437").decode()
        if name.endswith("/"):
            yield Entry(name)
        elif not stat.S_ISLNK(each.external_attr >> 16):
            yield Entry(name, each.file_size, partial(open_member, each))


def _in_tar(name: str, archive: tarfile.TarFile, most_bytes: float) -> Iterator[Entry]:
    def open_member(member: tarfile.TarInfo) -> BinaryIO:
        return archive.extractfile(member)  # type: ignore[return-value]

    for each in archive:
        if each.offset_data + each.size > most_bytes:  # even to list a tar file is to unpack it
            raise UnreadableError(f"{name} holds over {MOST_UNPACKED_BYTES:,} bytes")
        if each.isdir():
            yield Entry(each.name)
        elif each.isfile():
            yield Entry(each.name, each.size, partial(open_member, each))


def _tree(members: Iterable[Entry]) -> list[Entry]:
    """From entries that are named by their whole paths."""
    files, folders = [], defaultdict[str, list[Entry]](list)
    for each in members:
        first, *rest = PurePosixPath(each.name.lstrip("/")).parts or ["."]
        if each.open and not rest:
            files.append(Entry(first, each.size, each.open))
        else:
            folders[first].append(Entry("/".join(rest), each.size, each.open))
    return [*files, *(Entry(name, inside=partial(_tree, own)) for name, own in folders.items())]
