"""Students' files, from a folder or a zip, copied to where they can be run."""

from collections import Counter
from collections.abc import Callable, Iterator, Set
from functools import partial
from pathlib import Path, PurePosixPath
from zipfile import ZipFile

from wanlab.common.errors import InputError
from wanlab.labs.errors import NotYetError

_MOST_FILES, _MOST_BYTES, _DEEPEST = 200, 1_000_000, 4
_Listing = dict[PurePosixPath, tuple[int, Callable[[], bytes]]]


def submissions_in(folder: Path) -> dict[str, Path]:
    """Every subfolder and zip, by the name that the sheet gives it."""
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder")
    paths = [each for each in sorted(folder.iterdir()) if each.is_dir() or each.suffix.lower() == ".zip"]
    stems = {
        each: each.name if each.is_dir() else each.stem
        for each in paths
        if not each.name.startswith((".", "__"))
    }
    if not stems:
        raise InputError(f"{folder} has no subfolder and no zip")
    counts = Counter(stems.values())
    return {stem if counts[stem] == 1 else path.name: path for path, stem in stems.items()}


def copy_work(source: Path, names: Set[str], target: Path) -> None:
    """The files of the topmost folder that has one of `names`. No link is followed, and nothing large is taken."""
    try:
        if source.is_dir():
            _copy(dict(_in_folder(source, source)), names, target)
            return
        with ZipFile(source) as archive:
            files = (each for each in archive.infolist() if not each.is_dir())
            _copy(
                {
                    PurePosixPath(f.filename.replace("\\", "/")): (f.file_size, partial(archive.read, f))
                    for f in files
                },
                names,
                target,
            )
    except NotYetError:
        raise
    except Exception as error:  # a damaged or encrypted zip raises errors of many kinds
        raise NotYetError(f"{source.name} cannot be read: {error}") from None


def _copy(listing: _Listing, names: Set[str], target: Path) -> None:
    folders = [path.parent for path in listing if path.name in names and "__MACOSX" not in path.parts]
    if not folders:
        raise NotYetError(f"It has none of the lab's files: {', '.join(sorted(names))}.")
    top = min(folders, key=lambda each: (len(each.parts), each))
    own = sorted((path for path in listing if path.parent == top), key=lambda path: path.name not in names)
    for path in own[:_MOST_FILES]:
        size, read = listing[path]
        if size <= _MOST_BYTES and path.name != "..":
            (target / path.name).write_bytes(read())
        elif path.name in names:
            raise NotYetError(f"{path.name} is over {_MOST_BYTES:,} bytes.")


def _in_folder(top: Path, folder: Path) -> Iterator[tuple[PurePosixPath, tuple[int, Callable[[], bytes]]]]:
    for each in folder.iterdir():
        if each.is_symlink() or each.name.startswith("."):
            continue
        if each.is_file():
            yield PurePosixPath(each.relative_to(top).as_posix()), (each.stat().st_size, each.read_bytes)
        elif each.is_dir() and len(each.relative_to(top).parts) < _DEEPEST:
            yield from _in_folder(top, each)
