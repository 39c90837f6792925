"""The report's LaTeX. latex.jinja has the tables, and this makes any label print as text."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from cuckoopt.experiments._report.statistics import SIGNIFICANCE, Section

_SYMBOLS = {
    **{character: rf"\{character}" for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
    "-": "-{}",  # or two would join into a dash
    "'": "'{}",
    "–": "--{}",
    "−": "$-$",
    "×": r"$\times$",
    "±": r"$\pm$",
    "µ": r"$\mu$",
}
_ACCENTS = {
    unicodedata.normalize("NFD", sample)[1]: command
    for sample, command in zip("àáâãāăżäåőčç", "`'^~=u.\"rHvc", strict=True)
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"  # the others look like Latin letters


def tables(section: Section, control: str) -> dict[str, bytes]:
    """By file name. The control method's column is the last."""
    methods = sorted(section.methods, key=lambda method: method == control)
    texts = {n: getattr(_macros(), n)(section, methods) for n in ("errors", "tests", "times")}
    return {f"{name}.tex": text.encode() for name, text in texts.items() if text}


def document(files: Iterable[str]) -> bytes:
    return str(_macros().document(files)).encode()


@cache
def _macros() -> Any:
    delimiters = "<%", "%>", "<<", ">>", "<#", "#>"  # Jinja's own would clash with TeX's braces
    environment = jinja2.Environment(*delimiters, trim_blocks=True)
    environment.filters["text"] = tex_text
    source = Path(__file__).with_suffix(".jinja").read_text(encoding="utf-8")
    constants = {"significance": SIGNIFICANCE, "infinity": math.inf}
    return environment.from_string(source, constants).module


def tex_text(text: str) -> str:
    """For TeX's default fonts. The braces keep a leading [ or * from joining the last row's end."""
    body = "".join(map(_character, unicodedata.normalize("NFC", text)))
    return "{" + re.sub(r"(?<=[-'])\{\}(?![-'])", "", body) + "}"


def _character(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character.isascii():
        return character
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        return rf"$\{name.capitalize() if character.isupper() else name}$"
    parts = unicodedata.normalize("NFD", character)
    if parts[0].isascii() and parts[1:] in _ACCENTS:
        return rf"\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return f"[U+{ord(character):04X}]"  # the fonts lack it
