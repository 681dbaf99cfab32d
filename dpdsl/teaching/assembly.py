"""The templates, styles and scripts that the page and the editor are put together from."""

from __future__ import annotations

from functools import cache
from importlib.resources import files
from typing import Any

import jinja2

from dpdsl.teaching import listings

_SCRIPTS = ("board", "layout", "panels", "views", "methods", "hirschberg", "wavefront", "posterior", "controls")


def _asset(name: str) -> str:
    return (files("dpdsl.teaching") / "assets" / name).read_text(encoding="utf-8")


@cache
def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}  # unsorted: cells keep the fill's order
    return environment.from_string(_asset(f"{name}.html.j2"))


def rendered(template: str, /, **context: Any) -> str:
    return _template(template).render(context)


def style(*more: str) -> str:
    return "\n".join([_asset("page.css"), *listings.STYLE, *map(_asset, more)])


def script(*more: str) -> str:
    """Defines `explain`, which brings the page to life. The editor calls it again for each new page."""
    parts = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    return "\n".join(
        ['"use strict";', f"function explain(kept = {{}}, askForOpenTabs) {{\n{parts}}}", *map(_asset, more)]
    )
