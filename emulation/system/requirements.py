"""What emulation needs of the machine, and the command that supplies each thing."""

import os
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from wanlab.emulation.errors import EmulationError

_PACKAGES = {
    "openvswitch-switch": ("Open vSwitch", ("ovs-vswitchd", "ovsdb-server", "ovsdb-tool", "ovs-vsctl")),
    "mininet": ("Mininet's mnexec", ("mnexec",)),
    "net-tools": ("ifconfig", ("ifconfig",)),
    "iproute2": ("ip and tc", ("ip", "tc")),
    "ethtool": ("ethtool", ("ethtool",)),
    "util-linux": ("unshare", ("unshare",)),
}
_MODULES = {
    "veth": "ip link add type veth",
    "sch_tbf": "tc qdisc add dev lo root tbf rate 1mbit burst 1m limit 1m",
}
_CAP_SYS_ADMIN = 21
_SYSTEM_FOLDERS = ("/usr/local/sbin", "/usr/sbin", "/sbin")


@dataclass(frozen=True)
class Requirement:
    name: str
    met: bool
    fix: str


def search_path() -> str:
    """PATH, and the folders that `su` and ordinary accounts leave out of it."""
    return os.pathsep.join([os.environ.get("PATH", os.defpath), *_SYSTEM_FOLDERS])


def check_machine() -> list[Requirement]:
    if sys.platform != "linux":
        return [Requirement("Linux", False, "use a Linux virtual machine")]
    found = [
        Requirement(
            name,
            all(shutil.which(program, path=search_path()) for program in programs),
            f"sudo apt-get install {package}",
        )
        for package, (name, programs) in _PACKAGES.items()
    ]
    again = f"sudo {shlex.join(sys.argv)}"
    tun = Path("/dev/net/tun")
    if not tun.exists():
        found.append(Requirement(str(tun), False, "sudo modprobe tun"))
    else:
        advice = f"run as root ({again}), or open it to all with sudo chmod 666 {tun}"
        found.append(Requirement(f"access to {tun}", os.access(tun, os.R_OK | os.W_OK), advice))
    if shutil.which("unshare", path=search_path()) and shutil.which("ip", path=search_path()):
        # Some systems grant a user namespace, but no rights in it; so one is used as well.
        works = _works_in_a_namespace("ip link set lo up")
        found.append(
            Requirement("root, or user namespaces", works, again)
            if os.geteuid()
            else Requirement(
                "the right to make namespaces", works, "in a container, start it with --privileged"
            )
        )
        if works and shutil.which("tc", path=search_path()):
            found += [
                Requirement(f"the kernel's {module}", _works_in_a_namespace(trial), f"sudo modprobe {module}")
                for module, trial in _MODULES.items()
            ]
    return found


def _works_in_a_namespace(command: str) -> bool:
    trial = [*unshare_command(), *command.split()]
    return subprocess.run(trial, capture_output=True, env={"PATH": search_path()}).returncode == 0


def unshare_command() -> tuple[str, ...]:
    """Whoever lacks the right to make namespaces becomes root of a user namespace first."""
    capabilities = int(Path("/proc/self/status").read_text().partition("CapEff:")[2].split()[0], 16)
    rootless = () if capabilities >> _CAP_SYS_ADMIN & 1 else ("--user", "--map-root-user")
    return ("unshare", *rootless, "--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child")


def require_machine() -> None:
    unmet = [f"  needs {each.name}: {each.fix}" for each in check_machine() if not each.met]
    if unmet:
        raise EmulationError("\n".join(["this machine cannot emulate", *unmet, "  or add --model-only"]))
