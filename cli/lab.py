"""`wanlab lab`."""

from pathlib import Path
from typing import Annotated

import typer

from wanlab.cli.status import Status
from wanlab.cli.terminal import print_table, say, showing_progress
from wanlab.common.cells import Table

app = typer.Typer(no_args_is_help=True, help="Nine teaching labs, and their grading.", rich_markup_mode=None)
LabName = Annotated[str, typer.Argument(help="Its number or name, or the folder of a lab of your own.")]
Folder = Annotated[Path | None, typer.Argument(help="By default, named after the lab.")]
Skipped = Annotated[
    list[str] | None, typer.Option("--skip", metavar="PART", help="Leave a part out. May be repeated.")
]
NoSwitches = Annotated[bool, typer.Option("--no-switches", help="Leave out the parts that need switches.")]
Seed = Annotated[int, typer.Option(min=0, help="Chooses the inputs that the work is tried on.")]


@app.command("list")
def list_labs() -> None:
    """List the labs."""
    from wanlab.labs.catalog import LABS

    print_table(Table(["Lab", "Subject"], [[lab.name, lab.title] for lab in LABS], 2))


@app.command()
def start(
    lab: LabName,
    folder: Folder = None,
    solution: Annotated[bool, typer.Option("--solution", help="With the instructor's solution.")] = False,
) -> None:
    """Copy a lab's text and starter files into a folder."""
    from wanlab.labs.catalog import lab_named

    chosen = lab_named(lab)
    chosen.start(folder := folder or Path(chosen.name), solution)
    say(f"Lab {chosen.name} is in {folder}. Go there, and read README.md.")


@app.command()
def check(
    lab: Annotated[str | None, typer.Argument(help="By default, the lab in this folder.")] = None,
    folder: Folder = None,
    skip: Skipped = None,
    no_switches: NoSwitches = False,
    seed: Seed = 1,
) -> None:
    """Run your work, and give points for each part, with reasons."""
    from wanlab.labs import grading
    from wanlab.labs.catalog import LABS, lab_named
    from wanlab.labs.sheets import feedback_lines
    from wanlab.topologies import InputError

    chosen = lab_named(lab) if lab else next((each for each in LABS if each.is_in(Path())), None)
    if chosen is None:
        raise InputError("this folder holds no lab; go to the lab's folder, or name the lab")
    if not chosen.is_in(folder := folder or (Path() if chosen.is_in(Path()) else Path(chosen.name))):
        raise InputError(f"{folder} does not hold lab {chosen.name}; get it with: wanlab lab start {lab}")
    with showing_progress():
        parts = grading.chosen_parts(chosen, skip or (), not no_switches)
        marks = grading.grade(chosen, folder, parts, seed)
    say("\n".join(feedback_lines(marks, [part.name for part in chosen.parts if part not in parts])))
    if not all(mark.is_full for mark in marks):
        raise typer.Exit(Status.FAILED)
    say(f"Lab {chosen.name} passes{'' if len(parts) == len(chosen.parts) else ', as far as it was checked'}.")


@app.command()
def grade(
    lab: LabName,
    folder: Annotated[Path, typer.Argument(help="Moodle's or Canvas's export, or a folder of submissions.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the grades.")],
    skip: Skipped = None,
    no_switches: NoSwitches = False,
    seed: Seed = 2,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace grades that are in DIR.")] = False,
) -> None:
    """Grade a class: one sheet for all, and feedback for each."""
    from wanlab.common.writing import make_folder
    from wanlab.labs import grading, sheets
    from wanlab.labs.catalog import lab_named
    from wanlab.labs.handed_in.platforms import submissions_in
    from wanlab.topologies import InputError

    chosen, submissions = lab_named(lab), submissions_in(folder, out)
    if (out / sheets.SHEET).exists() and not overwrite:
        raise InputError(f"{out} already holds grades; choose another folder, or add --overwrite")
    with showing_progress():
        if not (parts := grading.chosen_parts(chosen, skip or (), not no_switches)):
            raise InputError("there is nothing to grade")
        make_folder(out)
        grades = grading.grade_class(chosen, submissions, parts, seed, [folder, out / sheets.FEEDBACK])
    sheets.write_sheets(
        out, chosen.name, grades, left_out := [part.name for part in chosen.parts if part not in parts]
    )
    most = str(sum(part.points for part in parts))
    rows = [[each.submission.name, each.standing, sheets.score_in_words(each), most] for each in grades]
    print_table(Table(["Submission", "Status", "Score", "Of"], rows, 2))
    if left := [each for each in grades if not each.standing.has_score]:
        say(f"\nLeft for you to mark: {len(left)} of {len(grades)}.")
        for each in left:
            say(f"  {each.submission.name}: {each.remarks[0]}")
    omissions = f"\nLeft out: {', '.join(left_out)}." if left_out else ""
    say(f"{omissions}\nGrades: {out / sheets.SHEET}")


@app.command()
def pack(
    lab: LabName,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The zip to make.")],
    with_check: Annotated[
        bool, typer.Option("--with-check", help="For a lab of your own: its check too.")
    ] = False,
) -> None:
    """Make a zip of a lab for students, with no solution."""
    from wanlab.cli.files import new_file
    from wanlab.labs.catalog import lab_named

    lab_named(lab).pack(new_file(out, ".zip"), with_check)
    say(f"The lab is in {out}.")
