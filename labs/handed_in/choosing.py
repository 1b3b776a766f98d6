"""Which of a student's files are the work. Where that is in doubt, nothing is guessed."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from pathlib import PurePosixPath
from urllib.parse import unquote_plus

from wanlab.labs.catalog import Lab
from wanlab.labs.handed_in.entries import Contents, Entry, UnreadableError

MOST_FILES, MOST_BYTES, _MOST_BYTES_IN_ALL, _LONGEST_NAME_BYTES = 200, 1_000_000, 20_000_000, 255
_COPY_MARKS = re.compile(r"( ?\(\d+\)|-\d+| \d+|( - |[ _-])copy)+$", re.I)
"""What browsers, file managers and Canvas add to a name that is taken."""
_SAME_SUFFIXES = {".yml": ".yaml", ".txt": ".yaml"}
_DEFINITIONS = re.compile(rb"^(?:def|class) [a-zA-Z]\w*|^[A-Z]\w* =|^[a-z]\w*:(?=\s*$)", re.M)


class Standing(StrEnum):
    GRADED = "graded"
    NO_WORK = "no work"
    DAMAGED = "damaged"
    AMBIGUOUS = "ambiguous"
    UNREADABLE = "unreadable"
    MACHINE_FAULT = "machine fault"

    @property
    def has_score(self) -> bool:
        """The others may hold right work, and so are left for the instructor."""
        return self in (Standing.GRADED, Standing.NO_WORK, Standing.DAMAGED)


class NotGradedError(Exception):
    def __init__(self, standing: Standing, why: str) -> None:
        super().__init__(why)
        self.standing = standing


@dataclass(frozen=True)
class Choice:
    files: Mapping[PurePosixPath, bytes]
    """As the check is to find them."""
    graded: tuple[str, ...]
    """The student's paths of the files that are graded, and of the modules that those import."""
    passed_over: tuple[str, ...]
    """Other files that look like versions of those."""


def chosen_work(contents: Contents, lab: Lab, settled: Collection[str] = ()) -> Choice:
    """For the `settled` names, the file at the top is the work, whatever else there is."""
    try:
        return _Chooser(contents, lab).choice(settled)
    except UnreadableError as error:
        raise _unread(error) from None


def usual_name(name: str) -> str:
    """
    >>> [usual_name(each) for each in ("PercLoss (2).py", "percloss-1.py.txt", "answers+%281%29.yml")]
    ['PercLoss.py', 'percloss.py', 'answers.yaml']
    """
    path = PurePosixPath(unquote_plus(name).replace("/", "_").strip() or name)
    if path.suffix.lower() in (".txt", PurePosixPath(path.stem).suffix) and "." in path.stem:
        path = PurePosixPath(path.stem)
    suffix = path.suffix.lower()
    return _COPY_MARKS.sub("", path.stem) + _SAME_SUFFIXES.get(suffix, suffix)


class _Chooser:
    def __init__(self, contents: Contents, lab: Lab) -> None:
        self.files: Mapping[PurePosixPath, Entry] = contents.files
        self.unseen, self.tasks = contents.unseen, lab.task_names
        self.starter = {each.name: each.read_bytes() for each in lab.files("starter")}
        self.read: dict[PurePosixPath, bytes] = {}

    def choice(self, settled: Collection[str]) -> Choice:
        found = {
            name: PurePosixPath(name) if name in settled else self._work_for(name) for name in self.tasks
        }
        chosen = {name: path for name, path in found.items() if path}
        done = [name for name, path in chosen.items() if self._is_changed(path, name)]
        if self.unseen and len(done) < len(self.tasks):  # the rest of the work may lie there
            error = min(self.unseen, key=lambda each: each.is_damaged)
            raise _unread(error) if not done else NotGradedError(Standing.UNREADABLE, f"{error}.")
        if not chosen:
            raise NotGradedError(
                Standing.NO_WORK, f"It has none of the lab's files: {', '.join(self.tasks)}."
            )
        modules = self._imported_by(chosen.values())
        placed = {PurePosixPath(name): path for name, path in chosen.items()} | modules
        files = self._beside(chosen.values()) | {name: self._bytes(path) for name, path in placed.items()}
        others = {
            path
            for name in chosen
            for path in self._alike(name)
            if path not in placed.values()
            and self.files[path].size <= MOST_BYTES
            and self._is_changed(path, name)
            if self._text(path) != self._text(chosen[name])
        }
        return Choice(files, tuple(map(str, placed.values())), tuple(sorted(map(str, others))))

    def _work_for(self, name: str) -> PurePosixPath | None:
        """A changed file of that name; or else of a like name or content; or else the starter as it was given."""
        named = self._where(lambda path: usual_name(path.name).lower() == usual_name(name).lower())
        if found := self._only(name, (path for path in named if self._is_changed(path, name))):
            return found
        alike = [path for path in self._alike(name) if path not in named and self._is_changed(path, name)]
        suffix = PurePosixPath(usual_name(name)).suffix
        found = self._only(name, (path for path in alike if usual_name(path.name).endswith(suffix)))
        if alike and not found:
            raise NotGradedError(Standing.AMBIGUOUS, f"The work for {name} may be in {alike[0]}.")
        return found or next(iter(named), None)

    def _alike(self, name: str) -> list[PurePosixPath]:
        """By its name, or because it defines all that the starter does. A file that imports the work is not it."""
        stem, defined = PurePosixPath(name).stem, set(_DEFINITIONS.findall(self.starter[name]))

        def is_alike(path: PurePosixPath) -> bool:
            own = usual_name(path.name)
            if own != name and own in self.starter:
                return False
            kind, is_small = PurePosixPath(own).suffix, self.files[path].size <= MOST_BYTES
            if kind not in (PurePosixPath(name).suffix, ".ipynb"):
                return kind in (".doc", ".docx", ".odt", ".rtf", ".xlsx") and stem.lower() in own.lower()
            if stem.lower() in own.lower():
                return not is_small or stem not in self._imports(path)
            return is_small and bool(defined) and all(each in self._bytes(path) for each in defined)

        return self._where(is_alike)

    def _imported_by(self, paths: Collection[PurePosixPath]) -> dict[PurePosixPath, PurePosixPath]:
        """The student's own modules, by the names under which they are imported."""
        found: dict[PurePosixPath, PurePosixPath] = {}
        homes = {path.parent for path in paths}
        for path in (waiting := list(paths)):
            for module in self._imports(path):
                name = PurePosixPath(module.strip(".").replace(".", "/") + ".py")
                if name in found or str(name) in self.tasks:
                    continue
                named = (each for each in self.files if usual_name(each.name) == name.name)
                near = [each for each in named if each.parent in {home / name.parent for home in homes}]
                if own := self._only(str(name), near):
                    found[name] = own
                    waiting.append(own)
        return found

    def _beside(self, chosen: Iterable[PurePosixPath]) -> dict[PurePosixPath, bytes]:
        """What else the work may need: packages, data, and the files that the lab gave."""
        wanted = {
            path.relative_to(home): path
            for home in dict.fromkeys(each.parent for each in chosen)
            for path in self.files
            if path.is_relative_to(home)
        }
        for path in self._where(lambda path: path.name in self.starter):
            wanted.setdefault(PurePosixPath(path.name), path)
        found, room = {}, _MOST_BYTES_IN_ALL
        for name in sorted(wanted, key=lambda name: (name.suffix != ".py", len(name.parts)))[:MOST_FILES]:
            size = self.files[wanted[name]].size
            longest = max(len(each.encode(errors="replace")) for each in name.parts)
            if size <= min(room, MOST_BYTES) and longest <= _LONGEST_NAME_BYTES:
                found[name], room = self._bytes(wanted[name]), room - size
        return found

    def _only(self, name: str, paths: Iterable[PurePosixPath]) -> PurePosixPath | None:
        versions: dict[tuple[bytes, ...], PurePosixPath] = {}
        for path in paths:
            versions.setdefault(self._text(path), path)
        if len(versions) > 1:
            listed = ", ".join(map(str, list(versions.values())[:5]))
            raise NotGradedError(Standing.AMBIGUOUS, f"It has {len(versions)} versions of {name}: {listed}.")
        return next(iter(versions.values()), None)

    def _imports(self, path: PurePosixPath) -> list[str]:
        lines = re.findall(rb"^\s*(?:from\s+(\w[\w.]*)|import\s+(\w[\w., \t]*))", self._bytes(path), re.M)
        return [
            each.split()[0].decode() for line in lines for each in b"".join(line).split(b",") if each.strip()
        ]

    def _where(self, test: Callable[[PurePosixPath], bool]) -> list[PurePosixPath]:
        return list(filter(test, self.files))

    def _is_changed(self, path: PurePosixPath, name: str) -> bool:
        return self._text(path) not in (_lines(self.starter[name]), ())

    def _text(self, path: PurePosixPath) -> tuple[bytes, ...]:
        return _lines(self._bytes(path))

    def _bytes(self, path: PurePosixPath) -> bytes:
        if path not in self.read:
            if self.files[path].size > MOST_BYTES:
                raise UnreadableError(f"{path} is over {MOST_BYTES:,} bytes")
            if len(self.read) > 2 * MOST_FILES:  # they are only read again
                self.read.clear()
            self.read[path] = self.files[path].read()
        return self.read[path]


def _lines(content: bytes) -> tuple[bytes, ...]:
    """Without what an editor changes when it only saves a file."""
    return tuple(filter(None, map(bytes.rstrip, content.removeprefix(b"\xef\xbb\xbf").splitlines())))


def _unread(error: UnreadableError) -> NotGradedError:
    return NotGradedError(Standing.DAMAGED if error.is_damaged else Standing.UNREADABLE, f"{error}.")
