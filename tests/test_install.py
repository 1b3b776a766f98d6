"""`./run setup`, the pinned versions and the wheel. Nothing is downloaded: the packages at hand are lent."""

import os
import shutil
import subprocess
import sys
import sysconfig
from importlib.metadata import version
from zipfile import ZipFile

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.lower_bounds import ROOT, lower_bounds, pins

USER = 54321
# The one privilege lets the user read this Python, wherever it is.
AS_USER = ["setpriv", f"--reuid={USER}", f"--regid={USER}", "--clear-groups"]
AS_USER += ["--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"]
OFFLINE = {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "false"}  # pip reads the latter backwards

pytestmark = pytest.mark.skipif(
    sys.prefix != str(ROOT / ".venv"), reason="tests the .venv that ./run installs"
)


@pytest.fixture
def checkout(tmp_path):
    generated = shutil.ignore_patterns(".*", "build", "dist", "results", "*.egg-info", "__pycache__")
    return shutil.copytree(ROOT, tmp_path / "checkout", ignore=generated)


def run(*command, folder):
    environment = {"PATH": os.environ["PATH"], "HOME": str(folder)} | OFFLINE
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.emulation
@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
def test_an_install_outlives_a_run_as_root_and_a_new_file(checkout):
    run(sys.executable, "-m", "venv", "--without-pip", ".venv", folder=checkout)
    (site,) = checkout.glob(".venv/lib/*/site-packages")
    (site / "lent.pth").write_text(sysconfig.get_path("purelib"))
    run("chown", "-hR", f"{USER}:{USER}", ".", folder=checkout)
    run(*AS_USER, "bash", "run", "setup", folder=checkout)

    run(*AS_USER, "touch", "algorithms/baselines/added.py", folder=checkout)
    run(".venv/bin/wanlab", "list", folder=checkout)
    assert run("find", ".", "-user", "0", folder=checkout) == ""
    uses_it = (*AS_USER, ".venv/bin/python", "-c", "import wanlab.algorithms.baselines.added")
    run(*uses_it, folder=checkout)
    run(*AS_USER, "bash", "run", "setup", folder=checkout)
    assert "smore" in run(*AS_USER, ".venv/bin/wanlab", "list", folder=checkout)


def test_every_dependency_is_installed_at_its_pinned_version():
    pinned = {pin.name: pin.specifier for pin in pins() if not pin.marker or pin.marker.evaluate()}
    assert {canonicalize_name(Requirement(bound).name) for bound in lower_bounds()} <= set(pinned)
    assert [name for name, pin in pinned.items() if version(name) not in pin] == []


@pytest.mark.parametrize("without_solutions", ["", "1"])
def test_the_wheel_holds_every_file_of_the_packages(checkout, without_solutions):
    sources = {
        f"wanlab/{path.relative_to(checkout)}"
        for marker in checkout.glob("*/__init__.py")
        if marker.parent.name not in ("tests", "benchmarks")
        for path in marker.parent.rglob("*")
        if path.is_file() and not (without_solutions and "solution" in path.parts[-2:])
    }
    pip = ["env", f"WANLAB_WITHOUT_SOLUTIONS={without_solutions}", sys.executable, "-m", "pip"]
    run(*pip, "wheel", "--no-deps", "-w", "dist", ".", folder=checkout)
    (wheel,) = checkout.glob("dist/*.whl")
    assert {name for name in ZipFile(wheel).namelist() if name.startswith("wanlab/")} == sources
