"""One shell with its live page, in a real browser."""

import json
import re
import socket
import subprocess
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.browser import point_at_link, visiting
from tests.support import WANLAB
from wanlab.reports.figures.palette import OVERLOAD_COLOUR

pytestmark = pytest.mark.emulation
ODD = "<img src=x onerror=alert(1)>"
EXPERIMENT = {
    "topology": [["A", ODD, 10], [ODD, "C", 10], ["A", "C", 10]],
    "demands": [["A", "C", 6]],
    "schemes": ["ecmp", "smore"],
}


class Shell:
    def __init__(self, process):
        self.process = process
        self.address = re.search(r"http://\S+", self.read_until("http://"))[0]
        self.parts = urlsplit(self.address)

    def read_until(self, awaited):
        seen = ""
        while awaited not in seen:
            line = self.process.stdout.readline()
            assert line, seen
            seen += line
        return seen

    def type(self, line):
        print(line, "# done", sep="\n", file=self.process.stdin, flush=True)
        return self.read_until("# done")

    def request(self, path, body=None, **headers):
        connection = HTTPConnection("127.0.0.1", self.parts.port, timeout=30)
        connection.request("GET" if body is None else "POST", path, body and json.dumps(body), headers)
        answer = connection.getresponse()
        return answer.status, answer.read()

    def wait_for_loads(self, expected):
        for _ in range(60):
            time.sleep(0.5)
            loads = json.loads(self.request(f"/state?{self.parts.query}")[1])["result"]["loads"]
            if loads == pytest.approx(expected, abs=0.6):
                return
        pytest.fail(f"the loads are {loads}")


@contextmanager
def running(folder, experiment):
    (file := folder / "e.yaml").write_text(json.dumps(experiment))
    command, pipe = [WANLAB, "shell", file, "--web", "--port", "0"], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT, text=True) as process:
        try:
            yield (started := Shell(process))
            assert "Traceback" not in process.communicate(timeout=30)[0] and process.returncode == 0
            with pytest.raises(ConnectionRefusedError):
                socket.create_connection(("127.0.0.1", started.parts.port))
        finally:
            process.kill()


@pytest.fixture(scope="module")
def shell(tmp_path_factory):
    with running(tmp_path_factory.mktemp("live"), EXPERIMENT) as started:
        yield started


def test_requests_without_the_token_or_from_elsewhere_change_nothing(shell):
    token, cut = shell.parts.query, ["A", "C"]
    refused = [
        shell.request("/"),
        shell.request("/state"),
        shell.request("/fail", cut),
        shell.request("/fail?token=%C3%A9", cut),
        shell.request(f"/fail?{token}", cut, Origin="http://example.org"),
        shell.request(f"/fail?{token}", cut, Origin="http://127.0.0.1:1"),
        shell.request(f"/fail?{token}", cut, Origin="null"),
        shell.request(f"/fail?{token}", cut, Host=f"127.0.0.1.example.org:{shell.parts.port}"),
    ]
    assert {status for status, _ in refused} == {403}
    assert (
        shell.request(f"/sh?{token}", ["id"])[0] == 404 and shell.request(f"/fail?{token}", [1, 2])[0] == 400
    )
    assert "(down)" not in shell.type("links")
    listening = subprocess.check_output(["ss", "-Hltn", f"sport = :{shell.parts.port}"], text=True)
    assert [line.split()[3] for line in listening.splitlines()] == [shell.parts.netloc]


def test_a_click_takes_the_port_down_and_the_loads_move(shell, browser):
    with visiting(browser, shell.address) as page:
        page.get_by_role("button", name="Start the demands").click()
        shell.wait_for_loads([0, 0, 0, 0, 6, 0])
        page.mouse.click(*point_at_link(page, "A → C"))
        expect(page.locator("#pointed")).to_have_text("A → C: down")
        assert "s1-eth3<->s3-eth3 (down)" in shell.type("links")
        shell.wait_for_loads([6, 0, 6, 0, 0, 0])
        point_at_link(page, f"A → {ODD}")
        expect(page.locator("#pointed")).to_contain_text(re.compile(r": [56][\d.]* of 10 Mbit/s"))

        page.get_by_label("Scheme").select_option("smore")
        expect(page.locator("#words")).to_contain_text("smore, without A–C")
        page.get_by_role("button", name="Trace").click()
        expect(page.locator("#lines")).to_have_text(
            re.compile(rf"100% +A -\[(\d+)\]-> {re.escape(ODD)} -\[\1\]-> C")
        )
        page.get_by_label(ODD, exact=True).click()
        expect(page.locator("#lines")).to_contain_text("send to the host")
        page.get_by_label("Filter the rules").fill("send to c")
        expect(page.locator("#lines")).not_to_contain_text("send to the host")
        expect(page.locator("#lines")).to_contain_text("send to C")

        shell.type("restore")
        expect(page.locator(".cross")).to_have_count(0)
        page.get_by_role("button", name="Stop the demands").click()
        shell.wait_for_loads([0] * 6)
        assert page.locator("img").count() == 0


def test_an_overload_is_shown_until_a_measurement_stops_the_demands(tmp_path, browser):
    keys = {
        "topology": [["A", "B", 4], ["B", "C", 10]],
        "demands": {"flows": [["C", "A", 4], ["C", "A", 2]], "separate": True},
        "admission": "open",
        "schemes": ["ecmp"],
    }
    with running(tmp_path, keys) as shell, visiting(browser, shell.address) as page:
        page.get_by_role("button", name="Trace").click()
        expect(page.locator("#lines")).to_have_text(
            re.compile("100% +C --> B --> A.*largest of 2 flows", re.S)
        )
        page.get_by_role("button", name="Start the demands").click()
        shell.wait_for_loads([0, 4, 0, 6])
        point_at_link(page, "B → A")
        expect(page.locator("#pointed")).to_contain_text(re.compile(r"and is offered [56]"))
        expect(page.locator(f'#live-map path[stroke="{OVERLOAD_COLOUR}"]')).to_have_count(1)
        assert "demands are stopped" in shell.type("measure")
