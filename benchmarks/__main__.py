import importlib
import os
import pkgutil
import sys
import tempfile

import benchmarks
from wanlab.cli.terminal import showing_progress
from wanlab.topologies import WanlabError


def main() -> None:
    names = [each.name for each in pkgutil.iter_modules(benchmarks.__path__) if each.name != "__main__"]
    found = {name.replace("_", "-"): importlib.import_module(f"benchmarks.{name}") for name in names}
    modules = {name: module for name, module in found.items() if hasattr(module, "main")}
    asked = sys.argv[1:]
    if not asked or not set(asked) <= set(modules):
        print("usage: ./run bench NAME...")
        for name, module in modules.items():
            print(f"  {name:<22}{(module.__doc__ or '').splitlines()[0]}")
        sys.exit(2 if asked else 0)
    for name in asked:
        print(f"== {name}", flush=True)
        try:
            with showing_progress(), tempfile.TemporaryDirectory() as empty:
                os.environ["WANLAB_CACHE"] = empty  # or a second run would find its paths for free
                modules[name].main()
        except WanlabError as error:
            sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
