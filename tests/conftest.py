import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from wanlab.cli.main import main
from wanlab.common.garbage import collect_seldom
from wanlab.emulation import check_machine
from wanlab.experiments.recording.files import write_table
from wanlab.reports.reading.columns import FILES

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
collect_seldom()


def pytest_runtest_setup(item):
    if item.get_closest_marker("emulation"):
        unmet = [each.name for each in check_machine() if not each.met]
        if unmet:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(
                f"cannot emulate: needs {', '.join(unmet)}"
            )


@pytest.fixture(autouse=True)
def untraced_property_tests(request):
    """Tracing doubles their time, and which lines they reach is a matter of their draws."""
    coverage = sys.modules.get("coverage")
    tracer = coverage and request.node.get_closest_marker("hypothesis") and coverage.Coverage.current()
    if tracer:
        tracer.stop()
    yield
    if tracer:
        tracer.start()


@pytest.fixture(scope="session", autouse=True)
def only_workers_that_are_asked_for():
    """The other lanes keep every core busy, so a further process only costs its start. test_workers.py has those."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("wanlab.experiments.execution.local._SECONDS_BETWEEN_STARTS", 3600)
        yield


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["WANLAB_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session", autouse=True)
def every_column_is_described():
    """In whatever a test's run writes, so that the manual's list misses none."""

    def checked(folder, name, table):
        assert name == "sweep" or set(table) - {"point"} <= set(FILES[name].columns), name
        write_table(folder, name, table)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("wanlab.experiments.recording.assembly.write_table", checked)
        yield


@pytest.fixture(scope="session")
def datasets():
    if not os.environ.get("WANLAB_DATASETS"):
        pytest.skip("WANLAB_DATASETS does not name the folder of public data sets")
    return Path(os.environ["WANLAB_DATASETS"])


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture
def no_report(monkeypatch):
    """Spares seconds of drawing, where another test draws the same kind of report."""
    monkeypatch.setattr("wanlab.experiments.runner.write_report", lambda folder: None)


@pytest.fixture(scope="module")
def browser():
    from tests.browser import chromium

    with chromium() as started:
        yield started


@pytest.fixture
def command(monkeypatch, capsys):
    """The command in this process, which is quicker and lets the machine be faked: its status, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["wanlab", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run
