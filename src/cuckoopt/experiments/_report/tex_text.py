"""Writing any text so that LaTeX prints it, with its default fonts and no package."""

import re
import unicodedata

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
    "—": "---{}",
    "−": "$-$",
    "×": r"$\times$",
    "±": r"$\pm$",
    "≈": r"$\approx$",
    "µ": r"$\mu$",
    "ß": r"{\ss}",
    "ø": r"{\o}",
    "Ø": r"{\O}",
    "æ": r"{\ae}",
    "ł": r"{\l}",
    "Ł": r"{\L}",
}
_ACCENTS = {
    unicodedata.normalize("NFD", sample)[1]: command
    for sample, command in zip("àáâãāăżäåőčç", "`'^~=u.\"rHvc", strict=True)
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"  # the others look like Latin letters


def tex_text(text: str) -> str:
    """The braces keep a leading [ or * from being read as part of the last row's end."""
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
