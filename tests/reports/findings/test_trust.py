import pytest
import typer

from tests.reports.measured import released
from wanlab.cli.running import run
from wanlab.experiments import write_report

WHY = "the queue from 'C' to 'B' was still filling, so raise emulation.warm_up"


@pytest.fixture
def untrusted(tmp_path):
    folder = released("3907f0a/tcp", tmp_path)
    folder.change("scenarios", "scenario == 'A-B'", trusted=0, disturbances=WHY)
    folder.summary["fidelity"]["untrusted_scenarios"] = 1
    folder.summary["measuring"] = {"seed": 7, "first_look": True, "most_stretch": 1.7}
    return folder.open()


def test_the_terminal_gives_the_first_reason(untrusted, monkeypatch, capsys):
    monkeypatch.setattr("wanlab.experiments.runner.run_what_can_be", lambda *_: (untrusted, None))
    with pytest.raises(typer.Exit):
        run("any", untrusted.folder)
    out, err = capsys.readouterr()
    assert f"ecmp, in the scenario “A-B”: {WHY}." in err and "keep up" not in out + err


def test_the_report_gives_the_reason_the_seed_and_the_slow_motion(untrusted):
    page = write_report(untrusted.folder).read_text(encoding="utf-8")
    assert "was still filling" in page and "keep up" not in page
    assert page.count("the seed, 7,") == page.count("up to 1.7 times slower than life") == 1
