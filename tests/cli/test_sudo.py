"""Root, with the variables that sudo sets, in folders where a user has planted links."""

import os
import shutil
from pathlib import Path

import pytest

from tests.support import network, wanlab
from wanlab.experiments import run_experiment, write_report
from wanlab.experiments.execution.journal import Journal
from wanlab.topologies import InputError, export_network

pytestmark = [pytest.mark.emulation, pytest.mark.skipif(os.geteuid() != 0, reason="needs root")]

USER = 54321
EXPERIMENT = {"topology": [["A", "B", 10]], "demands": [["A", "B", 5]], "schemes": ["ecmp"]}


@pytest.fixture(autouse=True)
def sudo(monkeypatch):
    monkeypatch.setattr(os, "environ", os.environ | {"SUDO_UID": str(USER), "SUDO_GID": str(USER)})


@pytest.fixture
def vault(tmp_path):
    """A folder of root's, which must stay as it is."""
    (folder := tmp_path / "vault").mkdir()
    (folder / "secret").write_text("root's")
    return folder


@pytest.fixture
def results(tmp_path):
    return Path(shutil.copytree(Path(__file__).parents[1] / "released/4f8f0f3/sweep", tmp_path / "out"))


def owners(folder):
    return {path.lstat().st_uid for path in (folder, *folder.rglob("*"))}


def is_untouched(vault):
    return owners(vault) == {0} and [path.read_text() for path in vault.iterdir()] == ["root's"]


def test_a_linked_figures_folder_is_refused(results, vault):
    (results / "figures").symlink_to(vault)
    with pytest.raises(InputError, match="out/figures is a link"):
        write_report(results)
    assert is_untouched(vault)


def test_a_report_replaces_links_and_gives_away_only_what_it_wrote(results, vault):
    write_report(results)
    figures = list((results / "figures").iterdir())
    for path in (*figures, results / ".report.html.draft"):
        path.unlink(missing_ok=True)
        path.symlink_to(vault / "secret")
    (results / "figures/notes").hardlink_to(vault / "secret")
    write_report(results)
    assert is_untouched(vault)
    assert {path.lstat().st_uid for path in (*figures, results / "report.html")} == {USER}
    assert (results / "flows.csv").stat().st_uid == 0


def test_a_run_is_the_users_from_its_first_file_on(tmp_path, monkeypatch):
    seen, save = set(), Journal.save

    def save_and_look(*arguments):
        save(*arguments)
        seen.update(owners(tmp_path / "new"))

    monkeypatch.setattr(Journal, "save", save_and_look)
    run_experiment(EXPERIMENT, tmp_path / "new/out", model_only=True)
    assert (seen, owners(tmp_path / "new"), tmp_path.stat().st_uid) == ({USER}, {USER}, 0)


def test_overwriting_removes_links_and_not_what_is_behind_them(results, vault, no_report):
    (results / "unfinished").symlink_to(vault)
    (results / ".flows.csv.draft").symlink_to(vault / "secret")
    assert len(run_experiment(EXPERIMENT, results, model_only=True, overwrite=True).table("flows")) == 1
    assert is_untouched(vault)


def test_the_folder_that_the_user_names_may_be_a_link(tmp_path, no_report):
    (tmp_path / "disk").mkdir()
    (tmp_path / "results").symlink_to("disk")
    run_experiment(EXPERIMENT, tmp_path / "results/out", model_only=True)
    assert (owners(tmp_path / "disk/out"), (tmp_path / "disk").stat().st_uid) == ({USER}, 0)


@pytest.mark.parametrize(
    ("arguments", "written"),
    [
        ("inspect zoo/Abilene --export out.csv", "out.csv"),
        ("inspect zoo/Abilene --export out.graphml", "out.graphml"),
        ("inspect zoo/Abilene --draw out.svg", "out.svg"),
        ("clos --radix 4 --trunks 4,4 --draw out.png", "out.png"),
        ("lab start 1 .", "README.md"),
    ],
)
def test_single_files_go_to_the_user_and_never_through_a_link(
    command, tmp_path, monkeypatch, vault, arguments, written
):
    monkeypatch.chdir(tmp_path)
    Path(written).symlink_to(vault / "new")
    assert (command(*arguments.split())[0], is_untouched(vault)) == (2, True)
    Path(written).unlink()
    assert (command(*arguments.split())[0], Path(written).stat().st_uid) == (0, USER)


def test_an_export_overwrites_a_file_but_not_through_a_link(tmp_path, write, vault):
    export_network(network("AB"), old := write("old.csv", "long ago " * 99))
    assert (len(old.read_text().splitlines()), old.stat().st_uid) == (2, 0)
    (tmp_path / "link.csv").symlink_to(vault / "secret")
    with pytest.raises(InputError, match=r"link\.csv is a link"):
        export_network(network("AB"), tmp_path / "link.csv")
    assert is_untouched(vault)


def test_a_cache_of_routes_that_the_user_names_is_theirs(tmp_path, monkeypatch, no_report):
    os.environ["WANLAB_CACHE"] = str(tmp_path / "cache")
    monkeypatch.setattr("wanlab.algorithms.paths.cache.MIN_PAIRS", 1)
    run_experiment(EXPERIMENT | {"schemes": ["max-flow"]}, tmp_path / "out", model_only=True)
    assert list((tmp_path / "cache").glob("*.npz"))
    assert owners(tmp_path / "cache") == {USER}


def test_a_home_that_sudo_keeps_gains_nothing(tmp_path):
    (home := tmp_path / "home").mkdir()
    kept = {key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "MPL"))}
    done = wanlab("inspect", "zoo/Abilene", "--draw", tmp_path / "map.png", env=kept | {"HOME": str(home)})
    assert (done.returncode, list(home.iterdir())) == (0, [])
