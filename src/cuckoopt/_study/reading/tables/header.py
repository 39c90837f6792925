"""Which column a name in a header stands over."""

import itertools
import re
import unicodedata
from collections.abc import Iterator

from cuckoopt._study.reading.cells import Kind, split
from cuckoopt._study.reading.source import OVERLAP, Line
from cuckoopt._study.reading.tables.layout import Layout

_UNIT = re.compile(r"\s{0,9}\[[^\[\]]{0,40}\]|\s\([^()]{0,40}\)")
_PREFIX = re.compile(r"^[#%! ]*(?:ITEM: \w+|Fields:|(?i:variables) ?=|(?i:columns):)?")
_REMARKS = re.compile(r"(?i)comment|note|remark")  # a last column that rows may well leave out
_LEGEND = re.compile(r'@\s+(?:s(\d+) legend|xaxis\s+label)\s+"(.*)"')  # Grace's, as in GROMACS
_WORD = re.compile(r'(?<=")[^"\s,][^"]*(?=")|[^\s|,"\u2502]+')
_PHRASE = re.compile(r"[^\s|\u2502]+(?: [^\s|\u2502]+)*")


class Header:
    """A line above a table, taken for the names of its columns."""

    def __init__(self, line: Line, layout: Layout) -> None:
        self.line, self._layout = line, layout
        self._text = bare(line).expandtabs()
        matches = list(_PHRASE.finditer(self._text))
        self.phrases = [match[0] for match in matches]
        """What wide blanks part. A header has several, and a title one."""
        self.surplus = 0
        """By how many its names outnumber the cells of every row. `column` finds that out."""
        self._unders = [layout.columns_under(*match.span()) for match in matches]

    @property
    def fits(self) -> bool:
        """Whether it has no numbers, and names over all the columns."""
        width, unders = self._layout.width, self._unders
        if self.line.cells().numbers:
            return False
        if not self._layout.spans:
            cells = self.line.cells(self._layout.separator)
            return len(cells) == width and sum(map(bool, cells)) > width / 2
        is_placed = len(unders) > 1 and all(unders) and unders[-1][-1] == width - 1
        return is_placed or width in map(len, self._divisions())

    @property
    def has_long_name(self) -> bool:
        """Whether a name of several words stands over one column, so that counting misleads."""
        pairs = zip(self.phrases, self._unders, strict=True)
        return any(" " in phrase and len(under) == 1 for phrase, under in pairs)

    def column(self, name: str) -> int | None:
        """The index of the named column. It is a ValueError if the names do not fit the rows."""
        layout = self._layout
        if legend := _LEGEND.match(self.line.text):
            index = 0 if legend[1] is None else int(legend[1]) + 1
            return index if indices([legend[2]], name) and index < layout.width else None
        if not layout.spans:
            return self._delimited(name)
        if re.search("=|: ", self._text) and self.line.cells().numbers:  # as in `flow = 1.5`
            return None
        placed = self._by_position(name)
        for names in self._divisions(name):
            if len(names) == layout.width and (found := indices(names, name)):
                counted = _only(found, name)
                is_chance = names != self.phrases and placed is not None and self.has_long_name
                return placed if is_chance else counted
        words = next(self._divisions())
        if placed is not None or not (found := indices(words, name)):
            return placed
        if len(words) == layout.width - 1 and layout.is_quoted:  # R's names of rows
            return found[0] + 1
        raise ValueError(
            f"the header's {len(words)} words do not stand over the {layout.width} columns of "
            f"the rows, so give the number of the column {name!r}"
        )

    def _delimited(self, name: str) -> int | None:
        layout, text = self._layout, bare(self.line)
        if len(names := split(text, layout.separator)) > layout.width:
            names = split(_UNIT.sub("", text), layout.separator)  # as in `time (s, UTC)`
        if (index := _only(indices(names, name), name)) is None:
            return None
        kinds, rival = layout.kinds.rstrip(), index
        is_padded = layout.separator == "\t" or text != self.line.text  # to line it up, or by a `#`
        if is_padded and len(names) != layout.width:
            rank = sum(map(bool, names[:index]))
            filled = [j for j, kind in enumerate(kinds) if kind != Kind.EMPTY]
            if sum(map(bool, names)) == len(filled):
                return filled[rank]
            rival = rank if len(names) > layout.width else index
        is_one_short = all(len(row.kinds.rstrip()) == len(names) + 1 for row in layout.sample)
        if is_one_short and kinds[0] in Kind.INTEGER + Kind.WORD:  # R's names of rows have no name
            if layout.is_quoted:
                return index + 1
            rival += kinds[-1] != Kind.WORD and layout.separator != ","
        if rival != index:
            raise ValueError(
                f"the header has {len(names)} cells and the rows have {layout.width}, so {name!r} "
                f"may be column {index + 1} or column {rival + 1}; give the number of the column"
            )
        if (named := len(names.kinds.rstrip()) - bool(_REMARKS.match(names[-1]))) > layout.width:
            row = rf'(?m)^.*?{layout.separator}[-+" ]*\d.*'
            rows = re.findall(row, self.line.next.ahead(OVERLAP))
            self.surplus = named - 1 - max([0, *(text.count(layout.separator) for text in rows)])
        return index

    def _by_position(self, name: str) -> int | None:
        """The column under the name, if the names keep to the columns."""
        unders = self._unders
        is_shared = any(len(a) == 1 and a == b for a, b in itertools.pairwise(unders))
        if len(unders) < 2 or is_shared or sum(map(bool, unders)) < len(unders) / 2:
            return None
        parts = (self._layout.columns_under(*m.span()) for m in finder(name).finditer(self._text))
        own = [unders[j] for j in indices(self.phrases, name)] or list(parts)
        is_placed = all(len(under) == 1 for under in own)
        return _only(sorted({under[0] for under in own}), name) if is_placed else None

    def _divisions(self, name: str = "") -> Iterator[list[str]]:
        """The ways to part a header in blanks into names. A `name` of several words shows more."""
        word = rf"(?:{_WORD.pattern})(?:{_UNIT.pattern})*"
        yield re.findall(word, self._text)
        yield self.phrases
        yield _WORD.findall(re.sub(r"[()]", " ", self._text))
        if " " in name:
            yield re.findall(rf"{finder(name).pattern}|{word}", self._text, re.IGNORECASE)
            yield re.findall(r"\S+ +\S+|\S+", self._text)  # each with its unit, as in `Time s`


def finder(name: str) -> re.Pattern[str]:
    """Finds the lines that may have the name."""
    forms = (unicodedata.normalize(form, name) for form in ("NFC", "NFD"))
    spellings = dict.fromkeys(r"\s+".join(map(re.escape, form.split())) for form in forms)
    return re.compile(rf"(?<!\w)(?:{'|'.join(spellings)})(?!\w)", re.IGNORECASE)


def bare(line: Line) -> str:
    """With blanks in place of a comment's mark."""
    return _PREFIX.sub(lambda match: " " * len(match[0]), line.text)


def indices(names: list[str], name: str) -> list[int]:
    """Of the names that are most like `name`: as it stands, in any letter case, or with a unit."""
    for same in (str, _folded, lambda text: _folded(_UNIT.sub("", text))):
        wanted = same(name) or name
        if found := [j for j, text in enumerate(names) if same(text) == wanted]:
            return found
    return []


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())


def _only(found: list[int], name: str) -> int | None:
    if len(found) > 1:
        numbers = " or ".join(str(index + 1) for index in found[:9])
        raise ValueError(f"{len(found)} columns are named {name!r}; give its number, {numbers}")
    return found[0] if found else None
