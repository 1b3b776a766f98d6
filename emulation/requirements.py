"""What emulation needs of the machine, and the command that supplies each thing."""

import os
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from wanlab.emulation.errors import EmulationError

UNSHARE = ("unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child")
_PACKAGES = {
    "openvswitch-switch": ("Open vSwitch", ("ovs-vswitchd", "ovsdb-server", "ovsdb-tool", "ovs-vsctl")),
    "mininet": ("Mininet's mnexec", ("mnexec",)),
    "net-tools": ("ifconfig", ("ifconfig",)),
    "iproute2": ("ip and tc", ("ip", "tc")),
    "ethtool": ("ethtool", ("ethtool",)),
    "util-linux": ("unshare", ("unshare",)),
}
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
    found.append(Requirement("root", os.geteuid() == 0, f"sudo {shlex.join(sys.argv)}"))
    found.append(Requirement("/dev/net/tun", Path("/dev/net/tun").exists(), "sudo modprobe tun"))
    if all(requirement.met for requirement in found):
        unshared = subprocess.run([*UNSHARE, "true"], capture_output=True, env={"PATH": search_path()})
        advice = "in a container, start it with --privileged"
        found.append(Requirement("the right to make namespaces", unshared.returncode == 0, advice))
    return found


def require_machine() -> None:
    unmet = [f"  needs {each.name}: {each.fix}" for each in check_machine() if not each.met]
    if unmet:
        raise EmulationError("\n".join(["this machine cannot emulate", *unmet, "  or add --model-only"]))
