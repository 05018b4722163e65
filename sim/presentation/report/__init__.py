"""The HTML pages of a run and of a study. Each is one file that opens offline."""

import base64
import math
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from machines.arrays import Floats

DIGITS = 4  # of the numbers in a page's header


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


def rounded(values: Floats, digits: int = 6) -> list[float | None]:
    """Fewer digits make a smaller page. None that the page shows is lost: it shows whole numbers in full."""
    whole = 10 ** (digits - 1)
    short = (round(v, 0) if whole <= abs(v) < 1e12 else float(f"{v:.{digits}g}") for v in values.ravel().tolist())
    return [None if not math.isfinite(v) else int(v) if v.is_integer() and abs(v) < 1e15 else v for v in short]
