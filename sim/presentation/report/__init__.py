"""The HTML pages of a run and of a study. Each is one file that opens offline."""

import base64
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup


def render(template: str, **values: Any) -> str:
    """Fill a template. All values are escaped, and `inline` pastes in one of the package's own files."""
    environment = Environment(
        loader=PackageLoader("sim.presentation.report", "assets"), autoescape=True, undefined=StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    assets = files("sim.presentation.report") / "assets"
    return environment.get_template(template).render(
        inline=lambda name: Markup((assets / name).read_text(encoding="utf-8")), **values
    )
