"""Maps each top-level folder into the `wanlab` namespace.

As top-level import names they would collide with a student's own `controller.py`.
"""

from pathlib import Path

from setuptools import setup

FOLDERS = ["topologies", "algorithms", "controller", "emulation", "experiments", "labs", "cli"]

setup(
    package_dir={f"wanlab.{folder}": folder for folder in FOLDERS},
    packages=[
        ".".join(["wanlab", *marker.parent.parts])
        for folder in FOLDERS
        for marker in sorted(Path(folder).rglob("__init__.py"))
    ],
    package_data={"": ["py.typed", "examples/*", "*.jinja", "[0-9]-*/*", "[0-9]-*/*/*"]},
    include_package_data=False,
)
