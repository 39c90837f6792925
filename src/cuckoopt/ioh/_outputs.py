"""Named outputs, as further columns of a log's tables."""

import logging
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import VALUE, VIOLATION, Outputs

_MOST_COLUMNS = 1000

# Columns of the format, and those that iohinspector puts beside them.
_RESERVED = re.compile(
    r"evaluations|raw_y|x\d+|data_id|run_id|algorithm_name|algorithm_info|suite|function_name"
    r"|function_id|dimension|instance|evals|best_y|seed|budget"
)


class OutputColumns:
    """A column for each number that any result has had, in the order of their first coming."""

    def __init__(self, taken: Iterable[str]) -> None:
        self.titles: list[str] = []
        self._taken = set(taken)
        self._columns: dict[tuple[str, int | None], int] = {}
        self._left_out: set[str] = set()

    def table(self, results: Sequence[Outputs], height: int) -> Floats:
        """What a result lacks is NaN."""
        for outputs in results:
            if self.titles or not outputs.keys() <= {VALUE, VIOLATION}:  # `raw_y` says as much
                for name, output in outputs.items():
                    if name not in self._left_out:
                        self._admit(name, output)
        cells = np.full((height, len(self.titles)), math.nan)
        for i, outputs in enumerate(results):
            for name, output in outputs.items():
                for element, number in _numbers(output):
                    if (column := self._columns.get((name, element))) is not None:
                        cells[i, column] = number
        return cells

    def _admit(self, name: str, output: Any) -> None:
        new = [element for element, _ in _numbers(output) if (name, element) not in self._columns]
        if len(self.titles) + len(new) > _MOST_COLUMNS:
            self._left_out.add(name)
            logging.getLogger("cuckoopt").warning(
                "a log has at most %d columns of outputs, so it leaves out %r", _MOST_COLUMNS, name
            )
            return
        for element in new:
            title = re.sub(r"[^\w.-]+", "_", name) or "_"
            title += "" if element is None else f"[{element}]"
            while title in self._taken or _RESERVED.fullmatch(title):
                title += "_"
            self._taken.add(title)
            self._columns[name, element] = len(self.titles)
            self.titles.append(title)


def _numbers(output: Any) -> Iterator[tuple[int | None, float]]:
    """Each number with its place in the array, if any. NaN may stand for a missing array.

    A matrix goes row by row, and a complex number is its real part and then its imaginary one.
    """
    if isinstance(output, np.ndarray | complex):
        yield from enumerate(np.ravel(output).view(np.float64)[: _MOST_COLUMNS + 1].tolist())
    elif not isinstance(output, str) and not math.isnan(output):
        yield None, output
