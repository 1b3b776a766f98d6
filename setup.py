"""Maps each top-level folder that holds a `py.typed` into the `wanlab` namespace.

As top-level import names they would collide with a student's own `controller.py`.
"""

import os
from pathlib import Path

from setuptools import setup

FOLDERS = sorted(marker.parent.name for marker in Path().glob("*/py.typed"))
SOLUTIONS = [] if os.environ.get("WANLAB_WITHOUT_SOLUTIONS") else ["[0-9]-*/solution/*"]
LAB_FILES = ["[0-9]-*/starter/*", *SOLUTIONS]

setup(
    package_dir={f"wanlab.{folder}": folder for folder in FOLDERS},
    packages=[
        ".".join(["wanlab", *marker.parent.parts])
        for folder in FOLDERS
        for marker in sorted(Path(folder).rglob("__init__.py"))
    ],
    package_data={"": ["py.typed", "examples/*", "web/*", "[0-9]-*/*", *LAB_FILES]},
    include_package_data=False,
)
