"""Who handed in what: in Moodle's or Canvas's export, or with a folder or an archive for each student."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from wanlab.common.errors import InputError
from wanlab.labs.handed_in.entries import Entry, UnreadableError, on_disk

_MOODLE = re.compile(r"(?P<name>.+?)_(?P<id>\d+)_assignsubmission_[a-z]+(?:_|$)(?P<file>.*)", re.S)
_CANVAS = re.compile(
    r"(?P<name>.*?)_(?P<late>(?:LATE|late)_)?(?P<id>[1-9]\d*)_(?:[1-9]\d*_(?P<file>.+)|(?:text|link)\.html)",
    re.S,
)
_LONGEST_NAME_BYTES = 200


class Submission(NamedTuple):
    name: str
    """Unlike any other's, and fit to name a folder."""
    student_id: str
    """The platform's; empty if there is none."""
    folder: Entry
    is_late: bool = False


def submissions_in(source: Path, besides: Path | None = None) -> list[Submission]:
    """`besides` is no submission, though it may lie among them."""
    if not source.exists():
        raise InputError(f"{source}: there is no such folder or file")
    if source.is_file() and not on_disk(source).archive_suffix:
        raise InputError(f"{source}: name the folder or the zip that holds all submissions")
    try:
        entries = on_disk(source, with_links=True).entries(math.inf)
    except UnreadableError as error:
        raise InputError(str(error)) from None
    entries = [each for each in entries if not besides or (source / each.name).resolve() != besides.resolve()]
    if not (entries := _unwrapped(entries, source.is_file())):
        raise InputError(f"{source} holds no submission")
    return _with_names_of_their_own(_by_student(entries))


def _unwrapped(entries: list[Entry], is_archive: bool) -> list[Entry]:
    """An export may lie alone in the folder, and a class that is zipped by hand has its folder around it."""
    if len(entries) != 1 or _named_by_platform(entries[0]):
        return entries
    try:
        inner = entries[0].entries(math.inf)
    except UnreadableError:
        return entries
    is_class = is_archive and all(not each.open or each.archive_suffix for each in inner)
    return inner if inner and (is_class or all(map(_named_by_platform, inner))) else entries


def _named_by_platform(entry: Entry) -> re.Match[str] | None:
    return _MOODLE.fullmatch(entry.name) or (_CANVAS.fullmatch(entry.name) if entry.open else None)


def _by_student(entries: Sequence[Entry]) -> list[Submission]:
    matches = [_named_by_platform(each) for each in entries]
    is_export = 2 * sum(map(bool, matches)) > len(matches)  # a student may name a zip as Canvas would
    stems = [each.name[: len(each.name) - len(each.archive_suffix)] for each in entries]
    found, by_student, counts = [], defaultdict(list), Counter(stems)
    for entry, match, stem in zip(entries, matches, stems, strict=True):
        if match and (is_export or match.re is _MOODLE):
            by_student[match["name"], match["id"]].append((match, entry))
        else:
            found.append(Submission(stem if counts[stem] == 1 else entry.name, "", _folder_of([entry])))
    for (name, student_id), own in by_student.items():
        restored = [replace(entry, name=match["file"] or entry.name) for match, entry in own]
        is_late = any(match.groupdict().get("late") for match, _ in own)
        found.append(Submission(name or student_id, student_id, _folder_of(restored), is_late))
    return sorted(found, key=lambda each: each[:2])


def _folder_of(entries: Sequence[Entry]) -> Entry:
    """What lies in the student's folders, with the files that lie beside them. Equal names become `name (2)`."""

    def inside() -> list[Entry]:
        found, counts = [], Counter[str]()
        for each in (own for entry in entries for own in ([entry] if entry.open else entry.inside())):
            counts[each.name] += 1
            stem, dot, suffix = each.name.partition(".")
            again = f"{stem} ({counts[each.name]}){dot}{suffix}"
            found.append(each if counts[each.name] == 1 else replace(each, name=again))
        return found

    return Entry(entries[0].name, inside=inside)


def _with_names_of_their_own(submissions: Sequence[Submission]) -> list[Submission]:
    """Also where the file system takes upper and lower case for the same."""
    names = [
        each.name.encode(errors="replace")[:_LONGEST_NAME_BYTES].decode(errors="ignore")
        for each in submissions
    ]
    counts = Counter(map(str.casefold, names))
    return [
        each._replace(name=name if counts[name.casefold()] == 1 else f"{name} ({each.student_id or place})")
        for place, (name, each) in enumerate(zip(names, submissions, strict=True), 1)
    ]
