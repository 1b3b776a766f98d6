"""A class for lab 2: right, wrong and odd work, in the forms that platforms export."""

import io
import tarfile
from typing import NamedTuple
from zipfile import ZipFile

from wanlab.labs.catalog import lab_named

LAB = lab_named("2")
STARTER = {each.name: each.read_text() for each in LAB.files("starter")}
CODE, ANSWERS = ((LAB.home / "solution" / name).read_text() for name in ("percloss.py", "answers.yaml"))
RIGHT = {"percloss.py": CODE, "answers.yaml": ANSWERS}
WRONG = "def perc_loss(losses, probabilities, beta):\n    return -1\n"


def zipped(files):
    with ZipFile(held := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return held.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(held := io.BytesIO()), mode="w:gz") as archive:
        for name, text in files.items():
            (member := tarfile.TarInfo(name)).size = len(text.encode())
            archive.addfile(member, io.BytesIO(text.encode()))
    return held.getvalue()


def inside(folder, files):
    return {f"{folder}/{name}": content for name, content in files.items()}


class Kind(NamedTuple):
    files: dict
    status: str = "graded"
    score: str = "10"


KINDS = {
    "plain": Kind(RIGHT),
    "two-modules": Kind(RIGHT | {"helpers-1.py": CODE, "percloss.py": "from helpers import perc_loss\n"}),
    "decimal-comma": Kind(RIGHT | {"answers.yaml": ANSWERS.replace("97.03", "97,030")}),
    "downloaded-twice": Kind(
        {"percloss (2).py": CODE, "answers-1.yaml": ANSWERS, "percloss.py": STARTER["percloss.py"]}
    ),
    "renamed": Kind(
        {"lab2_final.py": CODE, "Answers.yml.txt": ANSWERS, "plot.py": "from lab2_final import *\n"}
    ),
    "subfolder": Kind(
        {"lab.zip": zipped({"triangle.yaml": STARTER["triangle.yaml"]} | inside("mine", RIGHT))}
    ),
    "starter-kept": Kind({"lab.zip": zipped(inside("2-percentile", STARTER) | inside("handin", RIGHT))}),
    "hidden-backup": Kind(
        {"lab.zip": zipped(inside("lab", RIGHT) | {".ipynb_checkpoints/percloss.py": WRONG})}
    ),
    "long-name": Kind({"lab.zip": zipped(RIGHT | {"笔" * 90 + ".txt": "notes"})}),
    "tarball": Kind({"lab.tar.gz": tarred(inside(".", RIGHT))}),
    "zip-in-a-zip": Kind(
        {"all.zip": zipped({"code.zip": zipped({"percloss.py": CODE})}), "answers.yaml": ANSWERS}
    ),
    "package": Kind(
        {"lab.zip": zipped(RIGHT | {"my/loss.py": CODE, "percloss.py": "from my.loss import perc_loss\n"})}
    ),
    "wrong": Kind(RIGHT | {"percloss.py": WRONG}, score="4"),
    "crashes": Kind(RIGHT | {"percloss.py": "import numpyy\n"}, score="4"),
    "no-answers": Kind({"percloss.py": CODE}, score="6"),
    "essay": Kind({"report.pdf": "%PDF"}, "no work", "0"),
    "damaged": Kind({"lab.zip": zipped(RIGHT)[:100]}, "damaged", "0"),
    "two-versions": Kind(RIGHT | {"percloss (2).py": WRONG}, "ambiguous", ""),
    "notebook": Kind({"Untitled.ipynb": CODE, "answers.yaml": ANSWERS}, "ambiguous", ""),
    "rar": Kind({"lab.rar": "Rar!"}, "unreadable", ""),
}
FORMS = {
    "moodle": "{name} Müller_{id}_assignsubmission_file_/{file}",
    "moodle-flat": "{name} Müller_{id}_assignsubmission_file_{file}",
    "canvas": "muller{name}_{late}{id}_{upload}_{file}",
}


def exported(form, kinds):
    """The students' ids count from 1000."""
    return zipped(
        {
            FORMS[form].format(
                name=kind,
                id=1000 + place,
                late="LATE_" * (place == 1),
                upload=9000 + 10 * place + n,
                file=file,
            ): content
            for place, kind in enumerate(kinds)
            for n, (file, content) in enumerate(KINDS[kind].files.items())
        }
    )
