"""Finding a lab, handing it out, and checking the work."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from wanlab.common.errors import InputError, WanlabError, unknown
from wanlab.common.writing import creating, make_folder
from wanlab.labs.checks import clos, large_flows, mpls, own_scheme, percentile, tables


@dataclass(frozen=True)
class Lab:
    name: str
    faults: Callable[[Path], Iterator[str]]
    """Runs the student's work, and says what is wrong with it."""

    @property
    def home(self) -> Path:
        return Path(__file__).parent / self.name

    @property
    def title(self) -> str:
        return (self.home / "README.md").read_text(encoding="utf-8").partition("\n")[0].partition(": ")[2]

    def files(self, kind: str) -> list[Path]:
        return sorted(path for path in (self.home / kind).iterdir() if path.is_file())

    def is_in(self, folder: Path) -> bool:
        return all((folder / path.name).is_file() for path in self.files("starter"))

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

    def check(self, folder: Path) -> list[str]:
        if not self.is_in(folder):
            raise InputError(
                f"{folder} does not hold lab {self.name}; get it with: wanlab lab start {self.name}"
            )
        found: list[str] = []
        try:
            found.extend(self.faults(folder))
        except WanlabError as error:
            found.append(str(error))
        return found


LABS = (
    Lab("1-mpls", mpls.faults),
    Lab("2-percentile", percentile.faults),
    Lab("3-tables", tables.faults),
    Lab("4-large-flows", large_flows.faults),
    Lab("5-clos", clos.faults),
    Lab("6-own-scheme", own_scheme.faults),
)


def lab_named(name: str) -> Lab:
    """By its number, its word, or both."""
    for lab in LABS:
        if name.rstrip("/") in (lab.name, *lab.name.split("-", 1)):
            return lab
    raise unknown("lab", name, [lab.name for lab in LABS])
