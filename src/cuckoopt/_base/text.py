"""Text as editors and programs leave it, and as terminals and spreadsheets should get it."""

import codecs
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import BinaryIO

_CODE_PAGES = (
    *("utf-8", "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp874", "cp932", "gbk", "cp949", "cp950", "mac-roman", "cp850", "cp437", "cp866"),
)
_COLOUR_CODE = re.compile(r"\x1b(?:\[[0-9;?]*[A-Za-z]|\(B)")
# A leading apostrophe gets another, so that taking one off is always right.
_FORMULA = r"[\t\r\n']|\s*[-=+@\uff0d\uff1d\uff0b\uff20]"
# A spreadsheet that splits at semicolons or tabs sees a new cell after each.
_INNER_FORMULA = r"(?<=[;\t\r\n])(?=[ \"]*[-=+@])"
_NEEDS_QUOTES = r'[",;\t\r\n]|^\s|\s$'


def read_at_most(file: BinaryIO, megabytes: int) -> bytes:
    data = bytearray()
    while chunk := file.read(2**20):
        data += chunk
        if len(data) > megabytes * 2**20:
            raise ValueError(f"the file is larger than the limit of {megabytes} MB")
    return bytes(data)


def decode(data: bytes, expected: Collection[str] = ()) -> str:
    """Decode a file. Bytes that make no sense become U+FFFD.

    A legacy file does not name its code page, so it is the one that spells most `expected` words.
    """
    if encoding := wide_encoding(data):
        return data.decode(encoding, "replace")
    if data.startswith(codecs.BOM_UTF8):
        return data.decode("utf-8-sig", "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        words = [word.casefold() for word in expected if not word.isascii()]

    def words_found(encoding: str) -> int:
        text = data.decode(encoding, "replace").casefold() if words else ""
        return sum(word in text for word in words)

    return data.decode(max(_CODE_PAGES, key=words_found), "replace")


def wide_encoding(data: bytes, *, keep_mark: bool = False) -> str | None:
    """The encoding of text that begins with `data`, if it is UTF-16 or UTF-32."""
    # UTF-32's little-endian mark begins with UTF-16's, so it goes first.
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if data.startswith("\ufeff".encode(encoding)):
            return encoding if keep_mark else encoding.rpartition("-")[0]
    start = data[:1000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(odd - even) > len(start) // 4:  # UTF-16 without a mark
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def without_colours(text: str) -> str:
    return _COLOUR_CODE.sub("", text)


def printable(text: str) -> str:
    """One line that can't steer a terminal."""
    return "".join(c if c.isprintable() else " " for c in without_colours(text)).strip()


def text_cell(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    guarded = re.sub(_INNER_FORMULA, "'", text)
    return f"'{guarded}" if re.match(_FORMULA, text) else guarded


def line_of(cells: Iterable[str]) -> str:
    quoted = ('"' + c.replace('"', '""') + '"' if re.search(_NEEDS_QUOTES, c) else c for c in cells)
    return ",".join(quoted) + "\n"


def suggestion(word: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """The end of a message about an unknown word, or nothing if no known one is close."""
    import difflib  # here, to keep `import cuckoopt` quick

    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), by_folded, 1, cutoff)
    return f"; did you mean {by_folded[close[0]]!r}?" if close else ""


@contextmanager
def within(prefix: str) -> Iterator[None]:
    """Put `prefix`, which says where it arose, before the message of a ValueError."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{prefix}{error}") from None


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
