"""Keeps a student's code from the network, from other people's work, and from the rights of root."""

import os
import shutil
import stat
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from wanlab.emulation.errors import EmulationError
from wanlab.emulation.system.requirements import search_path, unshare_command

NOBODY = 65534
_MEMORY_BYTES, _STACK_BYTES, _FILE_BYTES, _PROCESSES = 3 * 2**30, 8 * 2**20, 50 * 2**20, 2000
_HOME = Path("/tmp/submission")


@cache
def isolation() -> tuple[str, ...]:
    """The command that makes new namespaces; or nothing, where this user may not."""
    if sys.platform != "linux" or not (program := shutil.which("unshare", path=search_path())):
        return ()
    command = (program, *unshare_command()[1:])
    return command if subprocess.run([*command, "true"], capture_output=True).returncode == 0 else ()


def confine(folder: Path, home: Path, hidden: list[Path], is_isolated: bool) -> None:
    """Call it in the child. It ends in a copy of the student's folder: in `home`, unless it has a /tmp of its own."""
    files = {each.relative_to(folder): each.read_bytes() for each in folder.rglob("*") if each.is_file()}
    needed = _needed_folders()
    if is_isolated:
        _rearrange(needed, hidden, [folder.parent])
        _HOME.parent.chmod(0o1777)
        (home := _HOME).mkdir(exist_ok=True)
    if _is_the_machines_root():
        os.chown(home, NOBODY, NOBODY)
        os.setgroups([])
        os.setresgid(NOBODY, NOBODY, NOBODY)
        os.setresuid(NOBODY, NOBODY, NOBODY)
    if closed := [each for each in (*needed, home) if not os.access(each, os.R_OK | os.X_OK)]:
        raise EmulationError(
            f"under root it runs as the user nobody, who may not read {closed[0]}. Let all users read that folder "
            "and those above it, or grade without sudo"
        )
    for name, content in files.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_bytes(content)
    os.chdir(home)
    os.environ.update(dict.fromkeys(["HOME", "TMPDIR", "WANLAB_CACHE"], str(home)))
    tempfile.tempdir = None


def limit(seconds: int) -> None:
    """No limit depends on the machine. That on address space would: a library reserves some for every core."""
    with suppress(ImportError):  # Windows has no such limits
        import resource

        used, stacks = int(sum(os.times()[:2])) + 1, (os.cpu_count() or 1) * _STACK_BYTES
        limits = {
            resource.RLIMIT_CPU: (used + seconds, used + seconds + 2),
            resource.RLIMIT_DATA: (_MEMORY_BYTES + stacks,) * 2,
            resource.RLIMIT_FSIZE: (_FILE_BYTES,) * 2,
            resource.RLIMIT_NPROC: (_threads_of_the_machine() + _PROCESSES,) * 2,
            resource.RLIMIT_CORE: (0, 0),
        }
        for which, values in limits.items():
            with suppress(ValueError, OSError):  # a lower one is in force, or the system has none
                resource.setrlimit(which, values)


def _threads_of_the_machine() -> int:
    """The limit on processes counts all of a user's threads, those of a browser too."""
    try:
        return int(Path("/proc/loadavg").read_text().split()[3].partition("/")[2])
    except (OSError, ValueError, IndexError):
        return 0


def _is_the_machines_root() -> bool:
    if sys.platform != "linux":
        return hasattr(os, "geteuid") and not os.geteuid()
    return not os.geteuid() and int(Path("/proc/self/uid_map").read_text().split()[2]) > NOBODY


def _needed_folders() -> list[Path]:
    """Python's and wanlab's."""
    import wanlab

    packages = [
        each.resolve() for home in wanlab.__path__ if Path(home).is_dir() for each in Path(home).iterdir()
    ]
    return sorted(
        {Path(sys.prefix).resolve(), Path(sys.base_prefix).resolve(), *filter(Path.is_dir, packages)}
    )


def _rearrange(needed: list[Path], hidden: list[Path], copies: list[Path]) -> None:
    """Folders are covered with empty ones. Those `needed` are then put back, since they may lie in any of them."""
    handles = {each: os.open(each, os.O_PATH) for each in needed}
    closed = {above for each in needed for above in each.parents if not above.stat().st_mode & stat.S_IXOTH}
    inner = [each for each in hidden if any(each.is_relative_to(own) for own in needed)]
    outer = {*(closed if _is_the_machines_root() else ()), *hidden, *copies, Path("/run"), _HOME.parent} - {
        *inner,
        Path("/"),
    }
    os.umask(0o022)
    _cover(sorted(outer))
    for each, handle in handles.items():
        if not each.exists():
            each.mkdir(parents=True)
            _mount("--no-canonicalize", "--bind", f"/proc/{os.getpid()}/fd/{handle}", str(each))
        os.close(handle)
    _cover([each for each in inner if each not in needed])
    if _is_the_machines_root() and (tun := Path("/dev/net/tun")).exists():
        device = tun.stat().st_rdev
        _cover([tun.parent])
        os.mknod(tun, stat.S_IFCHR, device)
        tun.chmod(0o666)


def _cover(folders: list[Path]) -> None:
    for each in folders:
        if each.is_dir():
            _mount("-t", "tmpfs", "-o", "mode=755,size=200m", "wanlab", str(each))
        elif each.is_file():
            _mount("--bind", os.devnull, str(each))


def _mount(*words: str) -> None:
    subprocess.run(["mount", *words], check=True, env={"PATH": search_path()})
