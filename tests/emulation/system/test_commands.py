import pytest

from wanlab.emulation import EmulationError
from wanlab.emulation.system.commands import run, run_batch


@pytest.mark.emulation
@pytest.mark.parametrize(("program", "thing"), [("ip", "link"), ("tc", "qdisc")])
def test_a_failed_batch_names_its_line_and_its_purpose(program, thing):
    lines = [f"{thing} show dev lo", f"{thing} show dev nowhere", f"{thing} show dev lo"]
    with pytest.raises(EmulationError) as caught:
        run_batch(program, lines, "look at a cable")
    assert str(caught.value).startswith(f"could not look at a cable: `{program} {lines[1]}` failed: ")
    assert "nowhere" in str(caught.value).partition("failed: ")[2]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["sh", "-c", "exit 5"], "`sh -c 'exit 5'` failed: status 5"),
        (["no-such-program"], "`no-such-program` failed: No such file or directory"),
    ],
)
def test_so_does_a_plain_command(words, message):
    with pytest.raises(EmulationError, match=f"^could not try: {message}$"):
        run(*words, purpose="try")
