"""Reading an expression into a tree. It is arithmetic and nothing else, so no text runs as code.

Python's own parser would refuse an output called `yield`, and can overflow its stack.
"""

import math
import re
from collections.abc import Iterator, Set
from typing import Any, NamedTuple, NoReturn

from cuckoopt._base.text import suggestion
from cuckoopt._goal.functions import ELEMENTWISE, FUNCTIONS, SYNONYMS

MAX_LENGTH = 10_000
MAX_DEPTH = 40
MAX_DIMENSIONS = 4

COMPARISONS = ("<=", ">=", "==")
JOINS = ("vector", "cases")
"""The kinds of node whose operands are the elements of a vector, or the values in each case."""

_TOKEN = r"""(?x)
      (?P<number> (?: [0-9][0-9_]*\.?[0-9]* | \.[0-9]+ ) (?: [eE][+-]?[0-9]+ )? )
    | `(?P<quoted> [^`]+ )`
    | (?P<name> (?: \w | [^\x00-\x7f\s≤≥−] )+ )
    | (?P<sign> \*\* | [<>=!]= | =[<>] | \S )
"""
_SPELLINGS = {"≤": "<=", "≥": ">=", "−": "-"}
_ADVICE = {
    "^": "write ** for a power",
    "<": "write <=",
    ">": "write >=",
    "=<": "write <=",
    "=>": "write >=",
    "=": "compare with <=, >= or ==",
    "!=": "compare with <=, >= or ==",
    "`": "a backtick must be closed",
    ",": "write decimals with a point, and give several expressions as a list",
    **dict.fromkeys(("and", "&"), "give each comparison by itself, in a list"),
}
_INDICES = "an index is a whole number, as in [0], or a range, as in [2:5]"
_GRAMMAR = (
    "an expression has numbers, names, + - * / **, brackets, indices and functions such as "
    "sum(); put an odd name between backticks"
)


class DataName(str):
    """In a resolved tree, a name that stands for data, and so is the same in every trial."""


class Node(NamedTuple):
    """`detail` is a number, a name, an index, or the sign before each operand of + and *."""

    kind: str
    operands: tuple["Node", ...] = ()
    detail: Any = None

    @property
    def is_elementwise(self) -> bool:
        if self.kind in ("min", "max"):
            return len(self.operands) > 1
        return self.kind in ELEMENTWISE or self.kind in ("+", "*", "**", "compare", "side")

    def walk(self) -> Iterator["Node"]:
        stack = [self]
        while stack:
            yield (node := stack.pop())
            stack += node.operands[::-1]

    def branches_within(self, names: Set[str]) -> Iterator["Node"]:
        """The largest parts of this tree that use no other names."""
        if all(node.detail in names for node in self.walk() if node.kind == "name"):
            yield self
        else:
            for operand in self.operands:
                yield from operand.branches_within(names)


PI = Node("number", detail=math.pi)


class Side(NamedTuple):
    text: str
    tree: Node


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def quoted(text: str) -> str:
    return repr(text if len(text) <= 200 else f"{text[:200]}...")


def parse(text: str) -> tuple[list[Side], list[str]]:
    """The expressions in `text`, and the comparisons between them."""
    if len(text) > MAX_LENGTH:
        raise ValueError(
            f"{quoted(text)} is too long: an expression has at most {MAX_LENGTH:,} characters; "
            "compute part of it as an output"
        )
    return _Parser(text).chain()


def parse_one(text: str) -> Side:
    sides, comparisons = parse(text)
    if comparisons:
        raise ValueError(f"{quoted(text)} is a comparison: give it as a constraint")
    return sides[0]


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = [
            _Token(kind, _SPELLINGS.get(match[0], match[kind]), match.start())
            for match in re.finditer(_TOKEN, text)
            if (kind := match.lastgroup)
        ]
        self._tokens.append(_Token("end", "", len(text)))
        self._tokens.reverse()
        self._depth = 0

    def chain(self) -> tuple[list[Side], list[str]]:
        sides, comparisons = [self._side()], []
        while comparison := self._take(*COMPARISONS):
            comparisons.append(comparison)
            sides.append(self._side())
        if self._tokens[-1].kind != "end":
            self._unexpected()
        return sides, comparisons

    def _side(self) -> Side:
        start = self._tokens[-1].start
        tree = self._sum()
        return Side(self._text[start : self._tokens[-1].start].strip(), tree)

    def _sum(self) -> Node:
        signs, terms = "+", [self._product()]
        while sign := self._take("+", "-"):
            signs += sign
            terms.append(self._product())
        return Node("+", tuple(terms), signs) if terms[1:] else terms[0]

    def _product(self) -> Node:
        signs, factors = "*", [self._factor()]
        while sign := self._take("*", "/"):
            signs += sign
            factors.append(self._factor())
        return Node("*", tuple(factors), signs) if factors[1:] else factors[0]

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
                    node = Node("index", (node,), self._indices())
            if self._take("**"):
                node = Node("**", (node, self._factor()))
        self._depth -= 1
        return node

    def _atom(self) -> Node:
        if self._take("("):
            node = self._sum()
            self._expect(")")
            return node
        kind, text, _ = self._tokens[-1]
        if kind not in ("number", "name", "quoted") or (kind == "name" and not text.isidentifier()):
            self._unexpected()
        self._tokens.pop()
        if kind == "number":
            digits = text.replace("_", "")
            is_whole = digits.isdigit() and len(digits) < 16
            return Node("number", detail=int(digits) if is_whole else float(digits))
        if kind == "name" and self._take("("):
            return self._call(text)
        if self._tokens[-1].text == "." and self._tokens[-2].kind in ("name", "quoted"):
            self._take(".")
            return Node("member", detail=(text, self._tokens.pop().text))
        if (kind, text) == ("name", "pi"):
            return PI
        return Node("name", detail=text)

    def _call(self, name: str) -> Node:
        kind = SYNONYMS.get(name, name)
        if kind not in FUNCTIONS:
            self._fail(
                f"{name!r} is not one of the functions {', '.join(FUNCTIONS)}"
                + suggestion(name, FUNCTIONS)
            )
        arguments = [self._condition() if kind == "where" else self._sum()]
        while self._take(","):
            arguments.append(self._sum())
        self._expect(")")
        function = FUNCTIONS[kind]
        if function.arguments and len(arguments) not in function.arguments:
            self._fail(f"{name}() takes {function.usage}")
        return Node(kind, tuple(arguments))

    def _condition(self) -> Node:
        sides, comparisons = [self._sum()], []
        while comparison := self._take(*COMPARISONS, "<", ">", "!="):
            comparisons.append(comparison)
            sides.append(self._sum())
        return Node("compare", tuple(sides), tuple(comparisons)) if comparisons else sides[0]

    def _indices(self) -> tuple[int | slice, ...]:
        indices = [self._index()]
        while self._take(","):
            indices.append(self._index())
        if not self._take("]"):
            self._fail(_INDICES)
        return tuple(indices)

    def _index(self) -> int | slice:
        parts = [self._whole_number()]
        while len(parts) < 3 and self._take(":"):
            parts.append(self._whole_number())
        if parts == [None] or parts[2:] == [0]:
            self._fail(_INDICES)
        return parts[0] if len(parts) == 1 and parts[0] is not None else slice(*parts)

    def _whole_number(self) -> int | None:
        sign = -1 if self._take("-") else 1
        kind, text, _ = self._tokens[-1]
        if kind == "number" and text.isdigit() and len(text) < 12:
            return sign * int(self._tokens.pop().text)
        return None

    def _take(self, *signs: str) -> str | None:
        kind, text, _ = self._tokens[-1]
        return self._tokens.pop().text if kind == "sign" and text in signs else None

    def _expect(self, sign: str) -> None:
        if self._tokens[-1].kind == "end":
            self._fail(f"a {sign!r} is missing at its end")
        if not self._take(sign):
            self._unexpected()

    def _unexpected(self) -> NoReturn:
        kind, text, start = self._tokens[-1]
        if kind == "end":
            self._fail("it ends where a number or a name should follow")
        self._fail(
            f"{text!r:.40} at column {start + 1} is out of place; {_ADVICE.get(text, _GRAMMAR)}"
        )

    def _fail(self, cause: str) -> NoReturn:
        raise ValueError(f"can't read {quoted(self._text)}: {cause}")
