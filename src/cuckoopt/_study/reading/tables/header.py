"""Which column a name in a header stands over."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Iterator

from cuckoopt._study.reading.cells import BLANKS, Kind, split
from cuckoopt._study.reading.lines import Line
from cuckoopt._study.reading.tables.layout import Layout

_UNIT = re.compile(r"\s{0,9}\[[^\[\]]{0,40}\]|\s\([^()]{0,40}\)")
_PREFIX = re.compile(r"[#%! ]*(?:ITEM: \w+|Fields:|(?i:variables) ?=|(?i:columns):)?")
_LEGEND = re.compile(r'@\s+(?:s(\d+) legend|xaxis\s+label)\s+"(.*)"')  # Grace's, as in GROMACS
_WORD = re.compile(r'(?<=")[^"\s,][^"]*(?=")|[^\s|,"\u2502]+')
_PHRASE = re.compile(r"[^\s|\u2502]+(?: [^\s|\u2502]+)*")


class MisfitError(ValueError):
    """The line has the name, but does not fit the rows."""


def finder(name: str) -> re.Pattern[str]:
    """Finds the lines that may have the name."""
    forms = (unicodedata.normalize(form, name) for form in ("NFC", "NFD"))
    spellings = dict.fromkeys(r"\s+".join(map(re.escape, form.split())) for form in forms)
    return re.compile(rf"(?<!\w)(?:{'|'.join(spellings)})(?!\w)", re.IGNORECASE)


def separator_for(line: Line, name: str) -> str | None:
    """The separator by which the name is a whole cell of the line."""
    return next(
        (m for m in ";\t," if m in line.text and _indices(split(_bare(line), m), name)), None
    )


def is_only_name(line: Line, name: str) -> bool:
    return bool(_indices([_bare(line).strip('" ')], name))


def fits(line: Line, layout: Layout) -> bool:
    """Whether the line has no numbers, and names over all the columns."""
    if line.cells().numbers:
        return False
    if layout.separator != BLANKS:
        cells = line.cells(layout.separator)
        return len(cells) == layout.width and sum(map(bool, cells)) > layout.width / 2
    if any(len(names) == layout.width for names in _divisions(line)):
        return True
    unders = [layout.columns_under(*p.span()) for p in _PHRASE.finditer(_spread(line))]
    return len(unders) > 1 and all(unders) and unders[-1][-1] == layout.width - 1


def has_phrases(line: Line) -> bool:
    """Whether wide blanks part the line, as they part a header and not a title."""
    return len(_PHRASE.findall(_spread(line))) > 1


def column_in(line: Line, name: str, layout: Layout) -> int | None:
    """The index of the named column, or None if the name is only a part of another."""
    if layout.spans and re.search("=|: ", _bare(line)) and line.cells().numbers:
        return None  # it states a value, as in `flow = 1.5`
    if legend := _LEGEND.match(line.text):
        index = 0 if legend[1] is None else int(legend[1]) + 1
        return index if _indices([legend[2]], name) and index < layout.width else None
    if layout.separator != BLANKS:
        return _delimited(line, name, layout)
    placed = _by_position(line, name, layout)
    for names in _divisions(line, name):
        if len(names) == layout.width and (found := _indices(names, name)):
            _refuse_twins(found, name)
            is_by_words = names != _PHRASE.findall(_spread(line))
            is_chance = is_by_words and placed is not None and has_long_name(line, layout)
            return placed if is_chance else found[0]
    if placed is not None:
        return placed
    words = next(_divisions(line))
    if found := _indices(words, name):
        if len(words) == layout.width - 1 and layout.first.text.startswith(
            '"'
        ):  # R's names of rows
            return found[0] + 1
        raise MisfitError(
            f"the header's {len(words)} words do not stand over the {layout.width} columns of "
            f"the rows, so give the number of the column {name!r}"
        )
    return None


def _delimited(line: Line, name: str, layout: Layout) -> int | None:
    names = split(_bare(line), layout.separator)
    if len(names) > layout.width:  # a unit may hold the separator, as in `time (s, UTC)`
        names = split(_UNIT.sub("", _bare(line)), layout.separator)
    if not (found := _indices(names, name)):
        return None
    _refuse_twins(found, name)
    index, kinds = found[0], layout.kinds.rstrip()
    named = [j for j, text in enumerate(names) if text]
    filled = [j for j, kind in enumerate(kinds) if kind != Kind.EMPTY]
    is_padded = (layout.separator == "\t" or line.text != _bare(line)) and len(
        names
    ) != layout.width
    if is_padded and len(named) == len(filled):  # by a comment's mark, or to line it up
        return filled[named.index(index)]
    has_more = all(len(row.kinds.rstrip()) > len(names) for row in layout.sample)
    may_name_rows = (
        has_more and len(kinds) == len(names) + 1 and kinds[0] in Kind.INTEGER + Kind.WORD
    )
    if (
        may_name_rows
        and layout.first.text.startswith('"')
        and kinds[-1] in Kind.NUMBERS + Kind.WORD
    ):
        return index + 1
    has_holes = is_padded and named.index(index) != index and len(names) > layout.width
    if (may_name_rows and kinds[-1] != Kind.WORD and layout.separator != ",") or has_holes:
        other = named.index(index) if has_holes else index + 1
        raise MisfitError(
            f"the header has {len(names)} cells and the rows have {layout.width}, so {name!r} may "
            f"be column {index + 1} or column {other + 1}; give the number of the column"
        )
    return index


def _by_position(line: Line, name: str, layout: Layout) -> int | None:
    """The column under the name, if the line is a header whose names keep to the columns."""
    text = _spread(line)
    phrases = [layout.columns_under(*match.span()) for match in _PHRASE.finditer(text)]
    is_shared = any(
        a and b and a[-1] == b[0] and len(a) == len(b) == 1 for a, b in itertools.pairwise(phrases)
    )
    if len(phrases) < 2 or is_shared or sum(map(bool, phrases)) < len(phrases) / 2:
        return None
    whole = [(match.span(), match[0]) for match in _PHRASE.finditer(text)]
    spans = [whole[j][0] for j in _indices([phrase for _, phrase in whole], name)]
    spans = spans or [match.span() for match in finder(name).finditer(text)]
    unders = [layout.columns_under(*span) for span in spans]
    if any(len(under) != 1 for under in unders):
        return None
    found = sorted({under[0] for under in unders})
    _refuse_twins(found, name)
    return found[0] if found else None


def has_long_name(line: Line, layout: Layout) -> bool:
    """Whether a name of several words stands over one column, so that counting words misleads."""
    phrases = _PHRASE.finditer(_spread(line))
    return any(" " in p[0] and len(layout.columns_under(*p.span())) == 1 for p in phrases)


def _divisions(line: Line, name: str = "") -> Iterator[list[str]]:
    """The ways to part a header in blanks into names. A `name` of several words shows more."""
    text = _spread(line)
    word = rf"(?:{_WORD.pattern})(?:{_UNIT.pattern})*"
    yield re.findall(word, text)
    yield _PHRASE.findall(text)
    yield _WORD.findall(re.sub(r"[()]", " ", text))
    if " " in name:
        yield re.findall(rf"{finder(name).pattern}|{word}", text, re.IGNORECASE)
        yield re.findall(r"\S+ +\S+|\S+", text)  # each with its unit, as in `Time s`


def _bare(line: Line) -> str:
    """With blanks in place of a comment's mark."""
    return _PREFIX.sub(lambda match: " " * len(match[0]), line.text, count=1)


def _spread(line: Line) -> str:
    return _bare(line).expandtabs()


def _refuse_twins(found: list[int], name: str) -> None:
    if len(found) > 1:
        numbers = " or ".join(str(index + 1) for index in found[:9])
        raise MisfitError(f"{len(found)} columns are named {name!r}; give its number, {numbers}")


def _indices(names: list[str], name: str) -> list[int]:
    """Of the names that are most like `name`: as it stands, in any letter case, or with a unit."""
    likenesses: list[Callable[[str], str]] = [
        str,
        _folded,
        lambda text: _folded(_UNIT.sub("", text)),
    ]
    for same in likenesses:
        wanted = same(name) or name
        if found := [j for j, text in enumerate(names) if same(text) == wanted]:
            return found
    return []


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())
