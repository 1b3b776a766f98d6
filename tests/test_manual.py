import ast
import re
from importlib import import_module
from pathlib import Path

import pytest

from tests import manual, reference
from wanlab.algorithms import builtin_schemes
from wanlab.experiments import example_names, load_experiment, run_experiment
from wanlab.experiments.spec.experiment import ExperimentSpec
from wanlab.reports.reading.columns import FILES

ROOT = Path(__file__).parents[1]
TUTORIALS = sorted(ROOT.glob("docs/tutorials/*.md"))


@pytest.mark.emulation
@pytest.mark.parametrize("page", [ROOT / "README.md", *TUTORIALS], ids=lambda page: page.stem)
def test_the_commands_print_what_the_page_shows(tmp_path, page):
    assert list(manual.commands(page))
    manual.follow(page, tmp_path)


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scheme, _, *programs = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)
    Path("widest.py").write_text(scheme)
    for program in programs:
        exec(program, {})
    assert Path("results/api/report.html").exists()


@pytest.mark.parametrize("page", reference.PAGES, ids=lambda page: page.stem)
def test_the_generated_pages_are_up_to_date(page):
    assert page.read_text() == reference.PAGES[page](), "write it again with ./run docs"


def test_every_key_and_scheme_is_documented():
    for page, names in (("keys", ExperimentSpec.model_fields), ("schemes", builtin_schemes())):
        text = (ROOT / f"docs/{page}.md").read_text()
        assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.usefixtures("no_report")
def test_every_column_that_is_described_is_written(tmp_path):
    """The other way round is checked in every run of every test."""
    links = [["A", "B", 10], ["A", "B", 10], ["B", "C", 10], ["A", "C", 10]]
    plain = {"topology": links, "demands": [["A", "B", 5]], "schemes": ["ecmp"]}
    timeline = {"timeline": {"seconds": 1}}
    written = {}
    for place, keys in enumerate(
        [
            plain | timeline | {"demands": {"model": "large-flows", "count": 1, "prefix_length": 2}},
            plain | timeline | {"topology": {"links": links, "parallel": "separate"}},
            plain | {"tracking": {"steps": 2}},
            plain | {"sweep": {"beta": [0.9]}},
            plain | {"routers": {"C": {"radix": 4, "emulate": True}}},
            {"clos": {"radix": 4, "survey": {"sets": [[4, 4]]}}, "schemes": ["baseline-ecmp"]},
        ]
    ):
        results = run_experiment(keys, tmp_path / str(place), model_only=True)
        for name in filter(results.has, FILES):
            written.setdefault(name, set()).update(results.table(name))
    assert FILES.keys() - written.keys() == {"next_hops", "switch_dumps", "log"}  # they need switches
    assert {
        (name, each) for name in written for each in FILES[name].columns if each not in written[name]
    } == set()


def test_troubleshooting_quotes_messages_that_there_are():
    texts = [
        node.value
        for marker in ROOT.glob("*/py.typed")
        for file in marker.parent.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    cells = re.findall(r"(?m)^\| (`.*?`) \|", (ROOT / "docs/troubleshooting.md").read_text())
    parts = [
        part.strip() for cell in cells for each in re.findall("`(.*?)`", cell) for part in each.split("…")
    ]
    assert len(parts) > 50
    whole = "\n".join(texts)
    assert [part for part in parts if part not in whole] == []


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
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_picture_of_the_architecture_has_the_folders_that_there_are():
    root = Path(__file__).parents[1]
    drawn = set(re.findall(r'data-folder="(.*?)"', (root / "docs/architecture.svg").read_text()))
    opened = {each.partition("/")[0] for each in drawn}
    assert drawn == {
        f"{top}/{each.parent.name}" for top in opened for each in root.glob(f"{top}/*/__init__.py")
    }
