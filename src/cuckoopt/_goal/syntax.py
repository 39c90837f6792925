"""Reading an expression into a tree. It is arithmetic and nothing else, so no text runs as code.

Python's own parser would refuse an output called `yield`, and can overflow its stack.
"""

import math
import re
from collections.abc import Callable, Collection
from typing import Any, NamedTuple, NoReturn

from cuckoopt._base.text import suggestion
from cuckoopt._goal.expression import Expression, Node, number, quoted
from cuckoopt._goal.functions import COMPARISONS, FUNCTIONS, SYNONYMS, USAGES
from cuckoopt._goal.outputs import MAX_DIMENSIONS

MAX_LENGTH = 10_000
MAX_DEPTH = 40
PI = number(math.pi)

_TOKEN = r"""(?x)
      (?P<number> (?: [0-9][0-9_]*\.?[0-9]* | \.[0-9]+ ) (?: [eE][+-]?[0-9]+ )? )
    | `(?P<quoted> [^`]+ )`
    | (?P<name> (?: \w | [^\x00-\x7f\s≤≥−] )+ )
    | (?P<sign> \*\* | [<>=!]= | =[<>] | \S )
"""
_SPELLINGS = {"≤": "<=", "≥": ">=", "−": "-"}
_ADVICE = {
    "^": "write ** for a power",
    **dict.fromkeys(("<", "=<"), "write <="),
    **dict.fromkeys((">", "=>"), "write >="),
    **dict.fromkeys(("=", "!="), "compare with <=, >= or =="),
    **dict.fromkeys(("and", "&"), "give each comparison by itself, in a list"),
    "`": "a backtick must be closed",
    ",": "write decimals with a point, and give several expressions as a list",
}
_INDICES = "an index is a whole number, as in [0], or a range, as in [2:5]"
_TOO_SHORT = "it ends where a number or a name should follow"
_GRAMMAR = (
    "an expression has numbers, names, + - * / **, brackets, indices and functions such as "
    "sum(); put an odd name between backticks"
)


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def parse(text: str, cases: Collection[str]) -> tuple[tuple[Expression, ...], list[str]]:
    """The expressions in `text`, and the comparisons between them."""
    return _Parser(text, cases).comparison()


def parse_one(text: str, cases: Collection[str]) -> Node:
    sides, comparisons = parse(text, cases)
    if comparisons:
        raise ValueError(f"{quoted(text)} is a comparison: give it as a constraint")
    return sides[0].tree


class _Parser:
    """By recursive descent. The next token is the last of `_tokens`."""

    def __init__(self, text: str, cases: Collection[str]) -> None:
        self._text, self._cases, self._depth = text, cases, 0
        if len(text) > MAX_LENGTH:
            limit = f"an expression has at most {MAX_LENGTH:,} characters"
            self._fail(f"it is too long: {limit}; compute part of it as an output")
        tokens = [
            _Token(kind, _SPELLINGS.get(match[0], match[kind]), match.start())
            for match in re.finditer(_TOKEN, text)
            if (kind := match.lastgroup)
        ]
        self._tokens = [_Token("end", "", len(text)), *reversed(tokens)]

    def comparison(self) -> tuple[tuple[Expression, ...], list[str]]:
        found = self._separated(self._side, "<=", ">=", "==")
        if self._tokens[-1].kind != "end":
            self._unexpected()
        return found

    def _separated(self, read: Callable[[], Any], *signs: str) -> tuple[tuple[Any, ...], list[str]]:
        """One or more items with any of these signs between them, and the signs that were there."""
        items, between = [read()], []
        while sign := self._take(*signs):
            between.append(sign)
            items.append(read())
        return tuple(items), between

    def _side(self) -> Expression:
        start, tree = self._tokens[-1].start, self._sum()
        return Expression(self._text[start : self._tokens[-1].start].strip(), tree)

    def _condition(self) -> Node:
        sides, signs = self._separated(self._sum, *COMPARISONS)
        return Node("compare", sides, signs) if signs else sides[0]

    def _sum(self) -> Node:
        terms, signs = self._separated(self._product, "+", "-")
        return Node("+", terms, "+" + "".join(signs)) if signs else terms[0]

    def _product(self) -> Node:
        factors, signs = self._separated(self._factor, "*", "/")
        return Node("*", factors, "*" + "".join(signs)) if signs else factors[0]

    def _factor(self) -> Node:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            self._fail(f"it is nested too deeply; the limit is {MAX_DEPTH} levels")
        if sign := self._take("+", "-"):
            node = Node("+", (self._factor(),), sign)
        else:
            node = self._atom()
            for _ in range(MAX_DIMENSIONS):
                if self._take("["):
                    node = Node("index", (node,), self._separated(self._index, ",")[0])
                    if not self._take("]"):
                        self._fail(_INDICES)
            if self._take("**"):
                node = Node("**", (node, self._factor()))
        self._depth -= 1
        return node

    def _atom(self) -> Node:
        if self._take("("):
            node = self._sum()
            self._close_bracket()
            return node
        kind, text, _ = self._tokens[-1]
        if kind not in ("number", "name", "quoted") or (kind == "name" and not text.isidentifier()):
            self._unexpected()
        self._tokens.pop()
        if kind == "number":
            digits = text.replace("_", "")
            return number(int(digits) if digits.isdigit() and len(digits) < 16 else float(digits))
        if kind == "name" and self._take("("):
            return self._call(text)
        if self._tokens[-1][:2] == ("sign", ".") and self._tokens[-2].kind in ("name", "quoted"):
            if text not in self._cases:
                hint = suggestion(text, self._cases) or "; put an odd name between backticks"
                self._fail(f"the dot is out of place, since there is no case {text!r}{hint}")
            self._take(".")
            return Node("name", detail=f"{text}.{self._tokens.pop().text}")
        return PI if (kind, text) == ("name", "pi") else Node("name", detail=text)

    def _call(self, name: str) -> Node:
        kind = SYNONYMS.get(name, name)
        if kind not in FUNCTIONS:
            hint = suggestion(name, FUNCTIONS)
            self._fail(f"{name!r} is not one of the functions {', '.join(FUNCTIONS)}{hint}")
        arguments, _ = self._separated(self._condition if kind == "where" else self._sum, ",")
        self._close_bracket()
        counts, usage = USAGES.get(kind, ((1,), "one argument"))
        if len(arguments) not in counts and kind not in ("min", "max"):
            self._fail(f"{name}() takes {usage}")
        return Node(kind, arguments)

    def _index(self) -> Any:
        parts, colons = self._separated(self._whole_number, ":")
        if parts == (None,) or parts[2:] == (0,) or len(parts) > 3:
            self._fail(_INDICES)
        return slice(*parts) if colons else parts[0]

    def _whole_number(self) -> int | None:
        sign = -1 if self._take("-") else 1
        kind, text, _ = self._tokens[-1]
        if kind == "number" and text.isdigit() and len(text) < 12:
            return sign * int(self._tokens.pop().text)
        return None

    def _take(self, *signs: str) -> str | None:
        kind, text, _ = self._tokens[-1]
        return self._tokens.pop().text if kind == "sign" and text in signs else None

    def _close_bracket(self) -> None:
        if not self._take(")"):
            self._unexpected("a ')' is missing at its end")

    def _unexpected(self, at_end: str = _TOO_SHORT) -> NoReturn:
        kind, text, start = self._tokens[-1]
        cause = f"{text!r:.40} at column {start + 1} is out of place; {_ADVICE.get(text, _GRAMMAR)}"
        self._fail(at_end if kind == "end" else cause)

    def _fail(self, cause: str) -> NoReturn:
        raise ValueError(f"can't read {quoted(self._text)}: {cause}")
