"""Fonts for a picture, whatever script its names are in."""

import functools
import warnings
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from cuckoopt._base.extras import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DEFAULT = "DejaVu Sans"  # which comes with Matplotlib


def use_legible_fonts(figure: "Figure") -> None:
    texts = figure.findobj(require("matplotlib.text", "plot").Text)
    foreign = [text for text in texts if not text.get_text().isascii()]
    families, missing = _families_for(frozenset("".join(text.get_text() for text in foreign)))
    for text in foreign:
        text.set_fontfamily(families)
    if missing:
        warnings.warn(
            f"no installed font has {''.join(sorted(missing))[:10]!r}, which the picture shows as "
            "boxes; install one, such as Noto Sans, or use the report",
            stacklevel=4,
        )


@functools.cache
def _families_for(characters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Families that have the characters between them, and the characters that none has."""
    fonts = require("matplotlib.font_manager", "plot")
    families = [_DEFAULT]
    missing = characters - _covered(fonts.findfont(_DEFAULT), characters)
    for path in _installed(fonts) if missing else ():
        with suppress(OSError, RuntimeError, ValueError):  # a font that Matplotlib can't use
            if covered := _covered(path, missing):
                family = fonts.get_font(path).family_name
                if family not in fonts.get_font_names():  # installed since Matplotlib made its list
                    fonts.fontManager.addfont(path)
                families.append(family)
                missing -= covered
        if not missing:
            break
    return families, missing


def _installed(fonts: Any) -> list[str]:
    """Plain sans-serif fonts first."""
    return sorted(
        fonts.findSystemFonts(),
        key=lambda path: ("sans" not in path.lower(), "regular" not in path.lower(), path),
    )


def _covered(path: str, characters: frozenset[str]) -> frozenset[str]:
    font = require("matplotlib.font_manager", "plot").get_font(path)
    if font.family_name.replace(" ", "").lstrip(".").startswith("LastResort"):  # it has only boxes
        return frozenset()
    return frozenset(c for c in characters if font.get_char_index(ord(c)))
