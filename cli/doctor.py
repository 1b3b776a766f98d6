"""`wanlab doctor`."""

import typer

from wanlab.cli.status import Status
from wanlab.cli.terminal import say, showing_progress

_TOLERANCE = 0.015


def doctor() -> None:
    """Say what this machine can do, and at what packet rate."""
    from wanlab.emulation import check_machine
    from wanlab.emulation.routers import frr

    requirements = check_machine()
    for each in requirements:
        say(f"ok       {each.name}" if each.met else f"missing  {each.name}: {each.fix}")
    routers = frr.requirement()
    say(f"ok       {routers.name}" if routers.met else f"optional {routers.name}: {routers.fix}")
    if not all(each.met for each in requirements):
        say("\nThis machine cannot emulate yet. `wanlab run --model-only` works as it is.")
        raise typer.Exit(Status.CANNOT_EMULATE)

    from wanlab.experiments.checkup import run_checkup

    with showing_progress():
        found = run_checkup()
    say(
        f"\nOpen vSwitch {found.switch_version} forwards {found.packet_rate:,.0f} packets/s, summed over 4 switches."
    )
    say(f"An overloaded link lost {found.measured_loss:.1%}; the model says {found.model_loss:.1%}.")
    if found.disturbances or abs(found.measured_loss - found.model_loss) > _TOLERANCE:
        say(f"Measurements here are not to be trusted: {'; '.join(found.disturbances) or 'the two differ'}.")
        raise typer.Exit(Status.UNTRUSTED)
    say("This machine can emulate.")
