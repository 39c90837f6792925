"""The guide for several objectives: it looks for the points that would add most to the front."""

from __future__ import annotations  # or naming np.random would import it

from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import Goal, Region
from cuckoopt._guide.flock import breed, fittest
from cuckoopt._guide.situation import Situation
from cuckoopt._space import Box


class FrontGuide:
    def __init__(self, goal: Goal, box: Box, region: Region | None, has_models: bool) -> None:
        self._box = box

    def offer(self, now: Situation) -> Floats | None:
        """A point to ask by itself, or None if it is the nests' turn."""
        return None

    def lay(self, now: Situation, count: int) -> Floats:
        """The points of a pass."""
        table, box = now.table, self._box
        rows = np.argsort(table.ids, kind="stable")
        rows = rows[~(table.failed | table.outside)[rows]]
        if len(rows) < 2:
            return now.random().uniform(-1, 1, (count, box.dim))
        rows = rows[fittest(table.costs[rows], table.shortfalls[rows], 20, 100)]
        return breed(box.encode(table.x[rows]), count, box, now.random())

    def memory(self) -> dict[str, Any]:
        return {}

    def recall(self, memory: dict[str, Any]) -> None:
        pass
