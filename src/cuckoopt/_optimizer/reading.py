"""The arguments of `tell` and `add`, as outputs."""

from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats, result_vector
from cuckoopt._goal import VIOLATION, OutputError, Outputs, read_results
from cuckoopt._table import Row, Table


def one_each(name: str, given: Any, count: int) -> Floats:
    vector = result_vector(name, given)
    if len(vector) != count:
        raise ValueError(f"expected {count} {name}, one per point, but got {len(vector)}")
    return vector


def named_results(values: Any, violations: Any, count: int, *, is_single: bool) -> list[Outputs]:
    results = read_results(values, count, is_single=is_single)
    if violations is not None:
        given = one_each("violations", violations, count).tolist()
        for outputs, violation in zip(results, given, strict=True):
            if VIOLATION in outputs:
                raise OutputError("the violation is given twice: as an argument, and as an output")
            outputs[VIOLATION] = violation
    return results


def as_shelved(results: list[Outputs], table: Table) -> list[Outputs]:
    """Each output that the table would refuse gets a name that no goal uses."""
    anywhere = table.space.bounds[0]
    shelved: list[Outputs] = []
    for outputs in results:
        kept: Outputs = {}
        for name, value in outputs.items():
            try:
                table.store.layout_for([*shelved, {name: value}])
                table.judge([Row(-1, anywhere, kept | {name: value})], strict=False)
                kept[name] = value
            except OutputError:
                size = (
                    "text"
                    if isinstance(value, str)
                    else np.size(value) * np.ndim(value) or "number"
                )
                kept[f"{name} (refused, {size})"] = value
        shelved.append(kept)
    return shelved
