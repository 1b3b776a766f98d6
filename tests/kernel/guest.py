"""A QEMU guest that runs one of Debian's kernels on this machine's files, with no network and no acceleration.

virtme-ng does the same job, but reads the files uncached, which is too slow for Python under software
emulation, and it returns a command's output and status only if udev is installed.
"""

import lzma
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

CACHE = Path("/var/cache/wanlab/kernels")
TOOLS = ("qemu-system-x86", "busybox-static", "kmod")
BOOT_MODULES = ("virtio_pci", "9pnet_virtio", "9p", "overlay")
PATH = "/usr/sbin:/usr/bin:/sbin:/bin"

INIT = """\
#!/busybox sh
set -e
b=/busybox
$b mkdir /files /changes /guest
for module in {modules}; do $b insmod /$module; done
$b mount -t 9p -o ro,trans=virtio,cache=loose,msize=262144 files /files
$b mount -t tmpfs changes /changes
$b mkdir /changes/kept /changes/work
$b mount -t overlay -o lowerdir=/files,upperdir=/changes/kept,workdir=/changes/work guest /guest
$b cp /job /guest/job
exec $b switch_root /guest /bin/sh /job
"""
JOB = """\
export PATH={path} HOME=/root LANG=C.UTF-8 CI=true PYTEST_DISABLE_PLUGIN_AUTOLOAD=1
for each in proc:/proc sysfs:/sys devtmpfs:/dev devpts:/dev/pts tmpfs:/dev/shm tmpfs:/run; do
  mkdir -p "${{each#*:}}" && mount -t "${{each%:*}}" none "${{each#*:}}"
done
mkdir -p /lib/modules/{version} && mount --bind {modules} /lib/modules/{version}
modprobe tun && chmod 666 /dev/net/tun
cd {folder} && {command} </dev/null
echo $? >/dev/ttyS1
busybox poweroff -f
"""


def output_of(*command, **options):
    environment = os.environ | {"PATH": PATH, "DEBIAN_FRONTEND": "noninteractive", "LC_ALL": "C"}
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, env=environment, **options).stdout


def install_tools():
    if platform.machine() != "x86_64" or not shutil.which("apt-get"):
        sys.exit("test-kernel needs Debian on amd64")
    output_of("apt-get", "update", "-qq")
    states = {package: subprocess.run(["dpkg", "-s", package], capture_output=True) for package in TOOLS}
    if missing := [package for package, state in states.items() if state.returncode]:
        print(f"Installing {', '.join(missing)}", flush=True)
        output_of("apt-get", "install", "-y", "-qq", "--no-install-recommends", *missing)


def unpacked_kernel(package):
    """The files of the image that a package such as linux-image-amd64 stands for today. It is not installed."""
    shown = subprocess.run(["apt-cache", "depends", package], capture_output=True, text=True).stdout
    if not (images := re.findall(r": (linux-image-\S+)", shown)):
        sys.exit(f"apt knows no kernel package {package}")
    folder = CACHE / images[0]
    if not folder.exists():
        print(f"Fetching {images[0]} into {CACHE}", flush=True)
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            output_of("apt-get", "download", "-qq", "-oAPT::Sandbox::User=root", images[0], cwd=scratch)
            files = Path(scratch, "files")
            output_of("dpkg-deb", "--extract", *Path(scratch).glob("*.deb"), files)
            if not (files / "lib").exists():
                (files / "lib").symlink_to("usr/lib")
            output_of("depmod", "--basedir", files, version_of(files))
            files.rename(folder)
    return folder


def version_of(kernel):
    return next((kernel / "lib/modules").iterdir()).name


def write_initial_files(folder, kernel, command):
    """Returns them as an archive to boot from."""
    version = version_of(kernel)
    needed = output_of(
        "modprobe", "-d", kernel, "-S", version, "--show-depends", "-a", *BOOT_MODULES, text=True
    )
    modules = {
        Path(path).name.removesuffix(".xz"): Path(path) for path in re.findall(r"insmod (\S+)", needed)
    }
    for name, path in modules.items():
        content = path.read_bytes()
        (folder / name).write_bytes(lzma.decompress(content) if path.suffix == ".xz" else content)
    shutil.copy(shutil.which("busybox", path=PATH), folder)
    (folder / "init").write_text(INIT.format(modules=" ".join(modules)))
    (folder / "init").chmod(0o755)
    (folder / "job").write_text(
        JOB.format(
            path=PATH,
            version=version,
            modules=kernel / "lib/modules" / version,
            folder=shlex.quote(str(Path.cwd())),
            command=shlex.join(command),
        )
    )
    names = "".join(f"{each.name}\n" for each in folder.iterdir())
    return output_of("busybox", "cpio", "-o", "-H", "newc", cwd=folder, input=names.encode())


def run_in_guest(kernel, command, seconds):
    """As root, in the current folder. What it writes is lost. Returns its status."""
    with tempfile.TemporaryDirectory() as scratch:
        first, archive, status = (Path(scratch, name) for name in ("first", "initrd", "status"))
        first.mkdir()
        archive.write_bytes(write_initial_files(first, kernel, command))
        options = {
            "-accel": "tcg,thread=multi",
            "-cpu": "Westmere",  # with "max", QEMU 7.2's emulation of newer vector instructions crashes numpy
            "-smp": "2",
            "-m": "3G",
            "-display": "none",
            "-kernel": next(kernel.glob("boot/vmlinuz-*")),
            "-initrd": archive,
            "-append": "console=ttyS0 quiet panic=-1 mitigations=off",
            "-virtfs": "local,path=/,mount_tag=files,security_model=none,readonly=on,multidevs=remap",
        }
        words = [word for option in options.items() for word in option]
        ports = ["-serial", "stdio", "-serial", f"file:{status}"]
        qemu = ["qemu-system-x86_64", "-nodefaults", "-no-reboot", *words, *ports]
        try:
            subprocess.run(qemu, stdin=subprocess.DEVNULL, timeout=seconds, check=True)
        except subprocess.TimeoutExpired:
            sys.exit(f"the guest had not finished after {seconds} s")
        if not status.read_text().strip():
            sys.exit("the guest stopped before its command had ended")
        return int(status.read_text())
