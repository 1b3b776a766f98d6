"""`./run test-kernel`: the wire tests that matter, under Debian's own kernels."""

import argparse
import sys

from tests.kernel.guest import install_tools, run_in_guest, unpacked_kernel, version_of
from tests.kernel.on_the_host import measure_on_the_host

KERNELS = ("linux-image-amd64", "linux-image-6.12-amd64")
LIMIT_SECONDS = 2400


def main():
    parser = argparse.ArgumentParser(prog="./run test-kernel", description=__doc__)
    parser.add_argument("--short", action="store_true", help="only what CI runs, and on the first kernel")
    parser.add_argument(
        "--kernel", action="append", metavar="PACKAGE", help=f"by default {' and '.join(KERNELS)}"
    )
    asked, for_pytest = parser.parse_known_args()
    install_tools()
    pytest = [sys.executable, "-m", "pytest", "-vs", "--color=no", "-p", "no:cacheprovider"]
    chosen = ["-k", "short"] if asked.short else []
    if not asked.short:
        measure_on_the_host()
    statuses = []
    for package in asked.kernel or KERNELS[: 1 if asked.short else None]:
        kernel = unpacked_kernel(package)
        print(f"==> Under Linux {version_of(kernel)}, some twenty times slower than here", flush=True)
        command = [*pytest, "tests/kernel/checks.py", *chosen, *for_pytest]
        statuses.append(run_in_guest(kernel, command, LIMIT_SECONDS))
    sys.exit(max(statuses))


if __name__ == "__main__":
    main()
