"""What the report and the live page share: the map's script and colours, and their templates' setting."""

from pathlib import Path
from typing import Any

import jinja2

LOAD_SCALE = [(0, "#d5dde5"), (0.4, "#4f9bd1"), (0.7, "#e8b931"), (0.9, "#e8792b"), (1, "#b5121b")]
OVERLOAD_COLOUR, OVERLOADED = "#6a1b9a", 1.02
"""A link planned to be full is measured a little over, by the noise of hashing."""
_SHARED = Path(__file__).with_name("web")


def render(template: Path, **values: Any) -> str:
    """The template may include the shared files, and those beside it."""
    loader = jinja2.FileSystemLoader([template.parent, _SHARED])
    colours = {"scale": LOAD_SCALE, "overload": OVERLOAD_COLOUR, "overloaded": OVERLOADED}
    environment = jinja2.Environment(loader=loader, autoescape=True)
    return environment.get_template(template.name).render(colours=colours, **values)
