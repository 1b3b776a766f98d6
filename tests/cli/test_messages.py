import errno
import json
import struct

import pytest

from wanlab.emulation.system.requirements import Requirement
from wanlab.experiments.checkup import Checkup


@pytest.fixture
def command(command):
    """The status, and all that is printed, with single spaces."""

    def run(*arguments):
        status, *printed = command(*arguments)
        return status, " ".join("".join(printed).split())

    return run


@pytest.fixture
def capture(write):
    """Raw IP: 3,000 bytes to one host, then 1,000 to another."""
    data = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 101)
    for second, host in enumerate([7, 7, 7, 8]):
        data += struct.pack("<IIII", second, 0, 28, 1000)
        data += struct.pack("!BBHIBBH", 0x45, 0, 1000, 0, 64, 17, 0)
        data += bytes([192, 0, 2, 1, 198, 51, 100, host]) + struct.pack("!HHHH", 5, 6, 980, 0)
    return write("c.pcap", data)


def test_capture_prints_totals_and_the_largest_flow(command, capture):
    status, said = command("capture", capture)
    assert status == 0
    assert "4 IPv4 packets, 4,000 bytes, 3.0 s; 0 others left out" in said
    assert "destination to 198.51.100.7 75.0% 1" in said
    assert "In this capture, no length does that" in said


def test_capture_counts_the_intervals_that_a_flow_stays_large(command, capture):
    said = command("capture", capture, "--interval", 1, "--json")[1]
    found = json.JSONDecoder().raw_decode(said)[0]["keys"]["destination"]  # progress follows it
    assert found["intervals_in_top_20"] == [3]
    assert [each["bytes"] for each in found["largest"]] == [3000, 1000]


@pytest.mark.parametrize(
    ("name", "cause"), [("c.gif", "must end in .png or .pdf or .svg"), ("absent/c.png", "there is no folder")]
)
def test_a_picture_that_cannot_be_written_is_refused(command, capture, tmp_path, name, cause):
    status, said = command("capture", capture, "--draw", tmp_path / name)
    assert status == 2 and cause in said


@pytest.fixture
def doctor(command, monkeypatch):
    def run(checkup):
        monkeypatch.setattr("wanlab.emulation.check_machine", lambda: [Requirement("Linux", True, "")])
        monkeypatch.setattr("wanlab.experiments.checkup.run_checkup", checkup)
        return command("doctor")

    return run


@pytest.mark.parametrize(
    ("loss", "disturbances", "expected", "verdict"),
    [
        (0.21, (), 0, "This machine can emulate."),
        (0.22, (), 4, "not to be trusted: the two differ."),
        (0.18, (), 4, "not to be trusted: the two differ."),
        (0.2, ("late", "busy"), 4, "not to be trusted: late; busy."),
    ],
)
def test_doctor_judges_the_measured_loss(doctor, loss, disturbances, expected, verdict):
    status, said = doctor(lambda: Checkup("3.1.0", 51234.2, 0.2, loss, disturbances))
    assert status == expected and verdict in said
    assert "Open vSwitch 3.1.0 forwards 51,234 packets/s" in said
    assert f"lost {loss:.1%}; the model says 20.0%" in said


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (OSError(errno.ENOSPC, "No space left", "flows.csv"), "error: flows.csv: No space left"),
        (MemoryError(), "error: out of memory"),
    ],
)
def test_a_failure_of_the_machine_exits_1(doctor, error, message):
    def fail():
        raise error

    status, said = doctor(fail)
    assert status == 1 and said.endswith(message)


def test_a_programming_error_is_not_hidden(doctor):
    with pytest.raises(ZeroDivisionError):
        doctor(lambda: 1 / 0)


def test_the_lab_in_this_folder_is_checked(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, said = command("lab", "check")
    assert status == 2 and "this folder holds no lab" in said
    command("lab", "start", "4", ".", "--solution")
    status, said = command("lab", "check")
    assert status == 0 and "10 of 10 points. Lab 4-large-flows passes." in said
