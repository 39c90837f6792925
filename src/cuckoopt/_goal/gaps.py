"""Leaving the gaps in measured data out of sums, means, extremes, curves and limits.

The data says in advance where its gaps are. So those elements are dropped from every array that
meets the data, and a NaN in any other element still fails its trial.
"""

from functools import reduce
from typing import Any

import numpy as np

from cuckoopt._goal.expression import Node
from cuckoopt._goal.functions import REDUCTIONS


def skipping_gaps(node: Node) -> Node:
    """A resolved tree, in which each function that takes whole arrays gets them without gaps."""
    node = node.mapped(skipping_gaps)
    operands = node.operands
    if node.kind == "interp":  # a gap among its places is one in its result
        operands = (operands[0], *without_gaps(*operands[1:]))
    elif node.kind in REDUCTIONS and not node.is_elementwise:
        operands = without_gaps(*operands)
    elif node.kind == "index" and operands[0].kind == "data":
        # `gauge[-1]` is the last value of a column that is shorter than its neighbours.
        mask, index = _gaps(operands), node.detail[0]
        if mask.ndim == 2 and isinstance(index, int) and index < 0:
            is_kept = np.logical_or.accumulate(~mask[::-1])[::-1]
            operands = (Node("present", operands, is_kept.tobytes()),)
    return node._replace(operands=operands)


def without_gaps(*nodes: Node) -> tuple[Node, ...]:
    """Arrays of one length, without the elements at which any of them has a gap."""
    if all(node.kind == "cases" for node in nodes):
        rows = (without_gaps(*row) for row in zip(*(n.operands for n in nodes), strict=True))
        return tuple(Node("cases", column) for column in zip(*rows, strict=True))
    mask = _gaps(nodes)

    def dropping(node: Node) -> Node:
        """It drops them beneath the arithmetic, which leaves a sum of squares plain to see."""
        if node.is_elementwise:
            return node.mapped(dropping)
        return node if node.is_one_number else Node("present", (node,), (~mask).tobytes())

    return tuple(map(dropping, nodes)) if mask.any() else nodes


def _gaps(nodes: tuple[Node, ...]) -> Any:
    """Where any of these arrays has one, or False."""
    try:
        return reduce(np.logical_or, map(_gaps_of, nodes))
    except ValueError:  # they differ in length, which the goal's first try will say
        return np.False_


def _gaps_of(node: Node) -> Any:
    if node.is_elementwise or node.kind == "interp":
        return _gaps(node.operands if node.is_elementwise else node.operands[:1])
    if node.kind in ("index", "diff"):
        marks = Node("data", value=np.where(_gaps(node.operands), np.nan, 0))
        node = node._replace(operands=(marks,))
    elif node.kind not in ("data", "cases"):
        return np.False_
    mask = np.isnan(node.value_in({}))
    return mask if mask.ndim > 1 and mask.any() else np.False_
