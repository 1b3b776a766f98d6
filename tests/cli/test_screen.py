import sys
from types import SimpleNamespace

from wanlab.experiments.shell import screen


def test_a_line_that_comes_while_the_prompt_waits_leaves_the_piped_command_at_the_prompt(capsys):
    assert screen.ask("wanlab> ") == ""
    screen.say("app | B-D is down")
    screen.answered("trace A D")
    screen.say("100%")
    assert capsys.readouterr().out == "wanlab> \napp | B-D is down\nwanlab> trace A D\n100%\n"


def test_on_a_terminal_the_prompt_and_what_was_typed_are_drawn_again_below_the_line(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setitem(sys.modules, "readline", SimpleNamespace(get_line_buffer=lambda: "trace A"))
    assert screen.ask("wanlab> ") == "wanlab> "
    screen.say("app | B-D is down")
    screen.answered("trace A D")
    assert capsys.readouterr().out == "\r\x1b[Kapp | B-D is down\nwanlab> trace A"
