"""Leaving the gaps in measured data out of sums, means, extremes, curves and limits.

The data says in advance where its gaps are. So those elements are dropped from every array that
meets the data, and a NaN in any other element still fails its trial.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from cuckoopt._goal.expression import Expression, Values
from cuckoopt._goal.functions import REDUCTIONS
from cuckoopt._goal.syntax import Node


class Gaps:
    """It takes resolved trees."""

    def __init__(self, constants: Values, is_one_number: Callable[[Node], bool]) -> None:
        masks = {name: np.isnan(value) for name, value in constants.items() if value.ndim}
        self._masks = {name: mask for name, mask in masks.items() if mask.any()}
        self._constants = constants
        self._is_one_number = is_one_number

    def left_out_of(self, node: Node) -> Node:
        """A call of a function that takes whole arrays, without the gaps in those arrays."""
        if node.kind == "index":
            return node._replace(operands=(self._trimmed(node.operands[0], node.detail[0]),))
        if node.kind not in (*REDUCTIONS, "interp"):
            return node
        first = int(node.kind == "interp")  # a gap among its places is one in its result
        return node._replace(operands=node.operands[:first] + self.without(*node.operands[first:]))

    def without(self, *nodes: Node) -> tuple[Node, ...]:
        """Arrays of one length, without the elements at which any of them has a gap."""
        if not self._masks:
            return nodes
        if all(node.kind == "cases" for node in nodes):
            rows = (self.without(*row) for row in zip(*(n.operands for n in nodes), strict=True))
            return tuple(Node("cases", column) for column in zip(*rows, strict=True))
        mask = self._union(nodes)
        if mask.ndim < 2 or not mask.any():
            return nodes
        is_kept = (~mask).tobytes()
        return tuple(self._dropping(node, is_kept) for node in nodes)

    def _trimmed(self, node: Node, index: int | slice) -> Node:
        """`gauge[-1]` is the last value of a column that is shorter than its neighbours."""
        mask = self._mask(node)
        if node.kind != "name" or mask.ndim != 2 or not (isinstance(index, int) and index < 0):
            return node
        return Node("present", (node,), np.logical_or.accumulate(~mask[::-1])[::-1].tobytes())

    def _dropping(self, node: Node, is_kept: bytes) -> Node:
        """It drops them beneath the arithmetic, which leaves a sum of squares plain to see."""
        if self._is_one_number(node):
            return node
        if node.is_elementwise:
            return node._replace(operands=tuple(self._dropping(o, is_kept) for o in node.operands))
        return Node("present", (node,), is_kept)

    def _union(self, nodes: tuple[Node, ...]) -> Any:
        masks = [self._mask(node) for node in nodes]
        try:
            return reduce(np.logical_or, masks)
        except ValueError:  # they differ in length, which the goal's first try will say
            return np.False_

    def _mask(self, node: Node) -> Any:
        if node.kind == "name":
            return self._masks.get(node.detail, np.False_)
        if node.is_elementwise:
            return self._union(node.operands)
        if node.kind == "interp":
            return self._mask(node.operands[0])
        if node.kind in ("index", "diff"):
            marked = {"": np.where(self._mask(node.operands[0]), np.nan, 0)}
            found = Expression("", node._replace(operands=(Node("name", (), ""),))).as_it_is(marked)
        elif node.kind == "cases":
            found = Expression("", node).as_it_is(self._constants)
        else:
            return np.False_
        return np.isnan(found) if found.ndim > 1 else np.False_
