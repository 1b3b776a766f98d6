import re
from importlib import import_module
from pathlib import Path

import pytest

from tests import manual
from wanlab.algorithms import builtin_schemes
from wanlab.experiments import example_names, load_experiment
from wanlab.experiments.spec.experiment import ExperimentSpec

ROOT = Path(__file__).parents[1]


@pytest.mark.emulation
def test_the_readmes_commands(tmp_path):
    assert list(manual.commands(ROOT / "README.md"))
    manual.follow(ROOT / "README.md", tmp_path)


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scheme, _, *programs = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)
    Path("widest.py").write_text(scheme)
    for program in programs:
        exec(program, {})
    assert Path("results/api/report.html").exists()


def test_every_key_and_scheme_is_documented():
    for page, names in (("experiments", ExperimentSpec.model_fields), ("schemes", builtin_schemes())):
        text = (ROOT / f"docs/{page}.md").read_text()
        assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize("name", example_names())
def test_examples_read_all_their_inputs(name):
    experiment = load_experiment(name)
    experiment.points()[-1].check()
    assert experiment.spec.description


@pytest.mark.parametrize(
    "package", ["topologies", "algorithms", "controller", "emulation", "experiments", "labs"]
)
def test_every_public_name_is_documented(package):
    text = (ROOT / "docs/python.md").read_text()
    assert [name for name in import_module(f"wanlab.{package}").__all__ if f"`{name}`" not in text] == []


def test_links_between_pages_lead_somewhere():
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_picture_of_the_architecture_has_the_folders_that_there_are():
    root = Path(__file__).parents[1]
    drawn = set(re.findall(r'data-folder="(.*?)"', (root / "docs/architecture.svg").read_text()))
    opened = {each.partition("/")[0] for each in drawn}
    assert drawn == {
        f"{top}/{each.parent.name}" for top in opened for each in root.glob(f"{top}/*/__init__.py")
    }
