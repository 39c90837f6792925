"""Filling the pages' templates. Whatever is put into one is escaped."""

from functools import cache
from pathlib import Path
from typing import Any

from cuckoopt._base.extras import require

ASSETS = Path(__file__).with_name("assets")


def render(template: Path, /, **context: Any) -> bytes:
    """The template may extend base.html, and take in a style sheet or a script with `asset`."""
    page: str = _environment(template.parent).get_template(template.name).render(context)
    return page.encode(errors="replace")  # a file's name may hold lone surrogates


@cache
def _environment(folder: Path) -> Any:
    jinja = require("jinja2", "report")
    environment = jinja.Environment(
        loader=jinja.FileSystemLoader([folder, ASSETS]),
        extensions=["jinja2.ext.do"],
        autoescape=True,
        undefined=jinja.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["asset"] = lambda name: (ASSETS / name).read_text(encoding="utf-8")
    return environment
