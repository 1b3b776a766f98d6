"""Maps each top-level folder that holds a `py.typed` into the `wanlab` namespace.

As top-level import names they would collide with a student's own `controller.py`.
"""

from pathlib import Path

from setuptools import setup

FOLDERS = sorted(marker.parent.name for marker in Path().glob("*/py.typed"))

setup(
    package_dir={f"wanlab.{folder}": folder for folder in FOLDERS},
    packages=[
        ".".join(["wanlab", *marker.parent.parts])
        for folder in FOLDERS
        for marker in sorted(Path(folder).rglob("__init__.py"))
    ],
    package_data={"": ["py.typed", "examples/*", "web/*", "[0-9]-*/*", "[0-9]-*/*/*"]},
    include_package_data=False,
)
