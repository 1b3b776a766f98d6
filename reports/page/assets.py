"""What the report and the live page share: the map's script and colours, and their templates' setting."""

from pathlib import Path
from typing import Any

import jinja2

from wanlab.reports.figures.palette import LOAD_SCALE, OVERLOAD_COLOUR
from wanlab.reports.reading.causes import OVERLOADED

_SHARED = Path(__file__).with_name("web")


def render(template: Path, **values: Any) -> str:
    """The template may include the shared files, and those beside it."""
    loader = jinja2.FileSystemLoader([template.parent, _SHARED])
    colours = {"scale": LOAD_SCALE, "overload": OVERLOAD_COLOUR, "overloaded": OVERLOADED}
    environment = jinja2.Environment(loader=loader, autoescape=True)
    return environment.get_template(template.name).render(colours=colours, **values)
