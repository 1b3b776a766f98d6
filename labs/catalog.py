"""Finding a lab, and handing it out."""

import importlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from wanlab.common.errors import InputError, located, unknown
from wanlab.common.user_code import run_file
from wanlab.common.writing import creating, make_folder
from wanlab.labs.parts import ANSWERS, Part

CHECK = "check.py"


@dataclass(frozen=True)
class Lab:
    home: Path
    """It has README.md, starter/ and perhaps solution/. An instructor's own also has check.py."""

    @property
    def name(self) -> str:
        return self.home.name

    @property
    def title(self) -> str:
        return (self.home / "README.md").read_text(encoding="utf-8").partition("\n")[0].partition(": ")[2]

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        if self in LABS:
            return importlib.import_module(f"wanlab.labs.checks.{self.name[2:].replace('-', '_')}").PARTS
        with located(self.home / CHECK):
            parts = tuple(getattr(run_file(self.home / CHECK), "PARTS", ()))
            if (
                not parts
                or not all(isinstance(each, Part) for each in parts)
                or len({p.name for p in parts}) < len(parts)
            ):
                raise InputError("it must define PARTS, a list of wanlab.labs.Part with different names")
        return parts

    def files(self, kind: str) -> list[Path]:
        if not (self.home / kind).is_dir():
            raise InputError(f"this copy of lab {self.name} has no {kind}")
        return sorted(path for path in (self.home / kind).iterdir() if path.is_file())

    @cached_property
    def own_names(self) -> set[str]:
        """Of the files by which a folder is known to hold this lab."""
        return {path.name for path in self.files("starter")} - {ANSWERS} or {ANSWERS}

    @property
    def has_solution(self) -> bool:
        return (self.home / "solution").is_dir() and bool(self.files("solution"))

    @cached_property
    def task_names(self) -> list[str]:
        """Of the files that a student is to change: those that the solution changes, or else all."""
        given = [path.name for path in self.files("starter")]
        solved = {path.name for path in self.files("solution")} if self.has_solution else set()
        return [name for name in given if name in solved | {ANSWERS}] if solved & set(given) else given

    def is_in(self, folder: Path) -> bool:
        return any((folder / name).is_file() for name in self.own_names)

    def start(self, folder: Path, solved: bool = False) -> None:
        sources = [
            self.home / "README.md",
            *self.files("starter"),
            *(self.files("solution") if solved else ()),
        ]
        copies = {folder / source.name: source for source in sources}
        if taken := [copy for copy in copies if copy.exists() or copy.is_symlink()]:
            raise InputError(f"{taken[0]} exists, and may be your work; name another folder")
        make_folder(folder)
        for copy, source in copies.items():
            with creating(copy) as file:
                file.write(source.read_bytes())

    def pack(self, path: Path, with_check: bool) -> None:
        """For students: the text and the starter; or, `with_check`, the lab's own folder less its solution."""
        text, starter = self.home / "README.md", self.files("starter")
        if with_check and self in LABS:
            raise InputError(f"the check of lab {self.name} comes with wanlab")
        check = [self.home / CHECK] if with_check else []
        with creating(path) as file, ZipFile(file, "w", ZIP_DEFLATED) as archive:
            for each in (text, *starter, *check):
                archive.writestr(
                    f"{self.name}/{each.relative_to(self.home).as_posix() if with_check else each.name}",
                    each.read_bytes(),
                )


LABS = tuple(Lab(each.parent) for each in sorted(Path(__file__).parent.glob("[0-9]-*/README.md")))


def lab_named(name: str) -> Lab:
    """By its number, its word, or both; or an instructor's own, by its folder."""
    if (Path(name) / CHECK).is_file() and (Path(name) / "starter").is_dir():
        return Lab(Path(name).resolve())
    for lab in LABS:
        if name.rstrip("/") in (lab.name, *lab.name.split("-", 1)):
            return lab
    if Path(name).is_dir():
        raise InputError(f"{name}: a lab's folder has README.md, starter/ and {CHECK}")
    raise unknown("lab", name, [lab.name for lab in LABS])
