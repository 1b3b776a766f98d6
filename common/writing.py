"""Every file and folder that wanlab makes is made here.

Under sudo, root writes where the user can plant links. So the folder that the user names is taken as named, and no
link inside it is followed. What is made is given to the user at once and through its descriptor, never by its name,
which could by then stand for something else.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from wanlab.common.errors import InputError
from wanlab.common.sudo import root_home, sudo_user


def make_folder(folder: Path) -> None:
    """With any parents that are missing."""
    if not folder.is_dir():
        if folder.parent != folder and not folder.parent.exists():
            make_folder(folder.parent)
        with _entered(folder.parent) as parent:
            parent.make(folder.name or ".")
        if not folder.is_dir():
            folder.mkdir()  # raises the system's own error for what is in the way


def creating(path: Path, overwrite: bool = False) -> BinaryIO:
    """A new file, open for writing. One that is overwritten keeps its owner."""
    with _entered(path.parent) as folder:
        try:
            return folder.open(path.name, "xb")
        except FileExistsError:
            if not overwrite:
                raise
        return folder.open(path.name, "wb")


@contextmanager
def replacing(folder: Path, *names: str) -> Iterator[BinaryIO]:
    """The file appears whole or not at all. Names before the last are subfolders, which are made if missing."""
    *subfolders, name = names
    if odd := [each for each in names if Path(each).name != each or each == ".."]:
        raise InputError(f"{folder}: {odd[0]!r} cannot be the name of a file")
    draft = f".{name}.draft"
    with _entered(folder, *subfolders) as inner:
        inner.unlink(draft)
        try:
            with inner.open(draft, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            inner.rename(draft, name)
        finally:
            inner.unlink(draft)


def remove(path: Path) -> None:
    """A file, a folder or a link, but nothing behind a link."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


@dataclass(frozen=True)
class _Folder:
    path: Path
    descriptor: int | None
    """Held under sudo, so that the folder cannot be swapped for a link between two steps."""

    def make(self, name: str) -> None:
        with suppress(FileExistsError), self._naming(name):
            os.mkdir(self._entry(name), dir_fd=self.descriptor)
            if self.descriptor is not None:
                made = self.open_folder(name)
                self._give(made)
                os.close(made)

    def open_folder(self, name: str) -> int:
        with self._naming(name):
            return os.open(name, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW, dir_fd=self.descriptor)

    def open(self, name: str, mode: str) -> BinaryIO:
        def opener(_: str, flags: int) -> int:
            guard = 0 if self.descriptor is None else os.O_NOFOLLOW
            opened = os.open(self._entry(name), flags | guard, 0o666, dir_fd=self.descriptor)
            if flags & os.O_EXCL:
                self._give(opened)
            return opened

        with self._naming(name):
            return open(self.path / name, mode, opener=opener)  # type: ignore[return-value]

    def rename(self, old: str, new: str) -> None:
        with self._naming(new):
            os.replace(
                self._entry(old), self._entry(new), src_dir_fd=self.descriptor, dst_dir_fd=self.descriptor
            )

    def unlink(self, name: str) -> None:
        with suppress(FileNotFoundError), self._naming(name):
            os.unlink(self._entry(name), dir_fd=self.descriptor)

    def _entry(self, name: str) -> Path:
        return self.path / name if self.descriptor is None else Path(name)

    def _give(self, made: int) -> None:
        """Root's own caches stay root's."""
        if (user := sudo_user()) and not self.path.resolve().is_relative_to(root_home()):
            with suppress(OSError):  # some shared folders have no owners
                os.fchown(made, user.uid, user.gid)

    @contextmanager
    def _naming(self, name: str) -> Iterator[None]:
        """Errors tell the whole path, and say so if a link is the cause."""
        path = self.path / name
        try:
            yield
        except OSError as error:
            if self.descriptor is not None and not isinstance(error, FileExistsError) and path.is_symlink():
                raise InputError(f"{path} is a link, and under sudo none is followed; remove it") from None
            raise OSError(error.errno, error.strerror, str(path)) from None


@contextmanager
def _entered(named: Path, *subfolders: str) -> Iterator[_Folder]:
    folder = _Folder(named, os.open(named, os.O_RDONLY | os.O_DIRECTORY) if sudo_user() else None)
    try:
        for name in subfolders:
            folder.make(name)
            inner = None if folder.descriptor is None else folder.open_folder(name)
            _close(folder)
            folder = _Folder(folder.path / name, inner)
        yield folder
    finally:
        _close(folder)


def _close(folder: _Folder) -> None:
    if folder.descriptor is not None:
        os.close(folder.descriptor)
