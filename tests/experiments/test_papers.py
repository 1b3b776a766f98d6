from dataclasses import replace

import pandas as pd
import pytest
import yaml

from tests.support import wanlab
from wanlab.experiments import load_experiment
from wanlab.experiments.papers import reproduction
from wanlab.experiments.papers.catalog import PAPERS
from wanlab.experiments.papers.reproduction import Choices, reproduce
from wanlab.topologies import InputError

SMALLER = {
    "cutoff": lambda _: 1e-3,
    "count": lambda count: count // 25 if count > 100 else count,
    "nodes": lambda _: 12,
    "ports": lambda _: 3,
    "rows": lambda _: 2,
    "file": lambda name: "zoo/Abilene" if name[:4] == "zoo/" else "sndlib/polska",
    "clusters": lambda _: 4,
    "steps": lambda _: 2,
    "demands.seed": lambda seeds: seeds[:1],
    "demands.model": lambda models: models[:1],
    "network": lambda cases: smaller(dict(list(cases.items())[-1:])),
    "sets": lambda sets: [each for each in sets if each[0] in (24, 96) or each[1:3] == [8, 56]],
    "patterns": lambda _: 1,
    "most": lambda most: most | {"links": 0, "l1": min(1, most["l1"])},
}


def smaller(keys):
    if not isinstance(keys, dict):
        return [smaller(each) for each in keys] if isinstance(keys, list) else keys
    return {key: SMALLER.get(key, smaller)(value) for key, value in keys.items()}


@pytest.fixture
def tiny(monkeypatch, no_report):
    """The quick forms, on still smaller inputs."""
    for name, paper in PAPERS.items():

        def runs(data, paper=paper):
            return {key: run._replace(keys=smaller(run.keys)) for key, run in paper.runs(data).items()}

        monkeypatch.setitem(PAPERS, name, replace(paper, runs=runs))


def figures_of(name, folder, **choices):
    page = reproduce(
        name, folder, Choices(is_quick=True, model_only=True, workers=1, **choices)
    ).page.read_text()
    assert "This is the quick form" in page and "data:image/png" in page
    return pd.read_csv(folder / "comparison.csv", dtype=str).set_index("what")


def test_flexile(tmp_path, tiny):
    found = figures_of("flexile", tmp_path)
    assert found["exhibit"].nunique() == 6 and found.loc["PercLoss of smore", "paper"] == "17%"
    losses = [float(found.loc[f"Median of {each}", "ours"][:-1]) for each in ("flexile", "swan-maxmin")]
    assert losses == sorted(losses)


def test_ncflow(tmp_path, tiny):
    found = figures_of("ncflow", tmp_path)["ours"]
    assert 70 < float(found["Median flow, of PF4's"][:-1]) < 105 and found["Cases; networks"] == "3; 1"
    before, during, after = (float(own.split("%")[0]) for what, own in found.items() if "mean loss" in what)
    assert before <= after < during


def test_clos(tmp_path, tiny):
    found = figures_of("clos", tmp_path)
    table_1 = found[found["exhibit"].str.contains("Table 1")]
    assert len(table_1) == 3 and table_1["ours"].tolist() == table_1["paper"].tolist()


def test_table_size(tmp_path, tiny):
    found = figures_of("table-size", tmp_path)["ours"]
    assert found["The least with 10,000"] == "100%"  # the tables then hold every path
    assert sum("a quarter of the load" in what for what in found.index) == 3


def test_large_flows_are_resumed_and_an_edited_file_is_kept(tmp_path, tiny, monkeypatch):
    first = figures_of("large-flows", tmp_path)
    assert 1 <= float(first["ours"].iloc[0]) < 1.5
    (tmp_path / "results/by-network/summary.json").unlink()
    (tmp_path / "results/by-network/flows.csv").unlink()
    (tmp_path / "results/by-flows/report.html").touch()
    ran, run = [], reproduction.run_what_can_be
    monkeypatch.setattr(
        reproduction, "run_what_can_be", lambda own, *rest: ran.append(own.name) or run(own, *rest)
    )
    assert figures_of("large-flows", tmp_path).iloc[0].tolist() == first.iloc[0].tolist() and ran == [
        "by-network"
    ]
    (file := tmp_path / "experiments/by-flows.yaml").write_text(edited := file.read_text() + "beta: 0.9\n")
    with pytest.raises(InputError, match=r"by-flows\.yaml was edited"):
        figures_of("large-flows", tmp_path)
    assert file.read_text() == edited


@pytest.mark.parametrize("name", ["ncflow", "clos", "large-flows", "table-size"])
def test_the_full_forms_are_experiment_files(name, datasets, write):
    for run in PAPERS[name].runs(datasets).values():
        assert load_experiment(write("full.yaml", yaml.safe_dump(run.keys))).points()


def test_the_full_form_says_which_data_it_needs(tmp_path):
    done = wanlab("reproduce", "large-flows", "--out", tmp_path / "out", "--data", tmp_path)
    assert done.returncode == 2 and not (tmp_path / "out").exists()
    assert "lacks rocketfuel/1755, " in done.stderr and "cornell-netlab/yates. Or add --quick" in done.stderr
