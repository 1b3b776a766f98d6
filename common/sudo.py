"""Who asked, when wanlab runs as root through sudo."""

import os
import sys
from pathlib import Path
from typing import NamedTuple


class User(NamedTuple):
    uid: int
    gid: int


def sudo_user() -> User | None:
    uid, gid = os.environ.get("SUDO_UID", ""), os.environ.get("SUDO_GID", "")
    if sys.platform == "win32" or os.geteuid() or not (uid.isdecimal() and gid.isdecimal()):
        return None
    return User(int(uid), int(gid))


def root_home() -> Path:
    return Path("~root").expanduser()


def keep_caches_in_root_home() -> None:
    """`sudo -E` keeps the user's home, where matplotlib and Scapy would leave files that only root can change."""
    if sudo_user():
        os.environ["XDG_CACHE_HOME"] = str(root_home() / ".cache")
        os.environ["XDG_CONFIG_HOME"] = str(root_home() / ".config")
        os.environ.pop("MPLCONFIGDIR", None)
