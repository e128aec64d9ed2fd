"""Filling in the HTML templates."""

import base64
import gzip
import math
from functools import cache
from typing import Any

import jinja2

from ..version import NAME, __version__
from .content import palette

SIDES = {"L": "Left", "R": "Right", "mean": "Mean"}


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _number(value: object, style: str = ".2f") -> str:
    if isinstance(value, float):
        return format(value, style) if math.isfinite(value) else "n/a"
    return "n/a" if value is None or isinstance(value, jinja2.Undefined) else str(value)


def _plotly() -> bytes:
    from plotly.offline import get_plotlyjs

    return gzip.compress(get_plotlyjs().encode(), 6, mtime=0)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(base64=_base64, number=_number)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals.update(
        program=f"{NAME} {__version__}", plotly=_plotly, sides=SIDES, palette=palette
    )
    return environment


def fill(template: str, **content: Any) -> bytes:
    """A page. All text in `content` is escaped."""
    return _environment().get_template(template).render(content).encode(errors="replace")
