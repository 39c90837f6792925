"""The table's columns under the names that users see."""

from collections.abc import Collection
from typing import Any

import numpy as np

from cuckoopt._goal import Cases, Expression, TableValues, from_values
from cuckoopt._table.table import Table

_BOOKKEEPING = ("id", "feasible", "status", "reason", "seconds")


def named_columns(table: Table) -> dict[str, Any]:
    """Where two names clash, the later gets an underscore. The user's names come first."""
    parameters, outputs = table.space.columns(table.x), _with_texts(table)
    formulas = formula_columns(table)
    taken = parameters | formulas | outputs
    texts = [objective.text for objective in table.goal.objectives]
    if len(texts) == 1:
        objectives = {"objective": table.objectives[:, 0]} if table.has_objective else {}
    else:
        pairs = zip(texts, table.objectives.T, strict=True)
        objectives = {text: column for text, column in pairs if text not in taken}
    status = np.where(table.failed, "failed", np.where(table.outside, "outside", "ok"))
    ours = {
        "feasible": table.feasible,
        "status": status.astype(object),
        "reason": np.array(table.reasons, dtype=object),
        "seconds": table.seconds,
        "id": table.ids,
    }
    named: dict[str, Any] = {}
    own = {f"{name}_" if name in formulas else name: column for name, column in outputs.items()}
    for group in (parameters, own, formulas, objectives, ours):
        for name, column in group.items():
            while name in named:
                name += "_"
            named[name] = column
    id_name = next(reversed(named))
    return {id_name: named.pop(id_name)} | named


def formula_columns(table: Table) -> dict[str, Any]:
    """They are worked out afresh from the outputs, and are never stored."""
    if not table.goal.formulas:
        return {}
    values, formulas = table.values(), table.goal.formula_columns
    with np.errstate(all="ignore"):
        return {name: _column_of(formula, values) for name, formula in formulas.items()}


def _column_of(formula: Expression, values: TableValues) -> Any:
    if not values.ragged.isdisjoint(formula.names):
        return _stacked([from_values(value) for value in formula.by_trial(values)])
    found = formula.tree.value_in(values)
    return np.moveaxis(np.broadcast_to(found, (*found.shape[:-1], values.count)), -1, 0)


def _stacked(cells: list[Any]) -> Any:
    """One array for all rows, or if their shapes differ a column of objects."""
    found = {k: cell for k, cell in enumerate(cells) if not np.isnan(cell).all()}
    shapes = {np.shape(cell) for cell in found.values()} or {()}
    if len(shapes) > 1:
        return np.fromiter(cells, object, len(cells))
    is_complex = any(map(np.iscomplexobj, found.values()))
    column = np.full((len(cells), *shapes.pop()), np.nan, dtype=complex if is_complex else float)
    for k, cell in found.items():
        column[k] = cell
    return column


def _joined(name: str, by_name: dict[str, Any], cases: Cases) -> Any:
    """One row's values of `name` in all cases, in order. A case that has none gives a NaN."""
    parts = [by_name.get(f"{case}.{name}", np.nan) for case in cases]
    if any(isinstance(part, str | None) for part in parts):
        return np.array([part if isinstance(part, str) else None for part in parts], dtype=object)
    return np.concatenate([np.ravel(part) for part in parts])


def joined_column(name: str, columns: dict[str, Any], cases: Cases) -> Any:
    """The values of `name` in all cases, in order, for each row."""
    own = {key: columns[key] for case in cases if (key := f"{case}.{name}") in columns}
    rows = [
        _joined(name, dict(zip(own, row, strict=True)), cases)
        for row in zip(*own.values(), strict=True)
    ]
    if len({len(row) for row in rows}) > 1:
        return np.fromiter(rows, object, len(rows))
    return np.array(rows)


def named_outputs(table: Table, index: int) -> dict[str, Any]:
    """One row's outputs and formulas, with each name's values in all cases too."""
    outputs, cases = dict[str, Any](table.row(index).outputs), table.goal.cases
    if table.goal.formulas:
        for name, (value,) in formula_columns(table.selection(np.array([index]))).items():
            outputs[name] = value.copy() if value.ndim else value.item()
    in_cases = dict.fromkeys(name for case, name in map(cases.split, outputs) if case is not None)
    return {name: _joined(name, outputs, cases) for name in in_cases} | outputs


def elements(name: str, column: Any) -> dict[str, Any]:
    """A column for each element of an array, as a sheet needs them. Short arrays end in None."""
    if column.dtype == object and any(isinstance(cell, np.ndarray) for cell in column):
        rows = [np.ravel(cell).tolist() for cell in column]
        width = max(map(len, rows))
        column = np.array([row + [None] * (width - len(row)) for row in rows], dtype=object)
    if column.ndim == 1:
        return {name: column}
    return {
        name + "".join(f"[{k}]" for k in index): column[:, *index]
        for index in np.ndindex(column.shape[1:])
    }


def own_columns(names: Collection[Any]) -> dict[str, str]:
    """What each of our own columns is called, among names that came from `named_columns`.

    They are known by their company, since an output may be called `status` too.
    """
    if not all(name in names for name in _BOOKKEEPING):
        return {}
    own = {}
    for name in (*_BOOKKEEPING, "objective"):
        own[name] = name
        while f"{own[name]}_" in names:
            own[name] += "_"
    return own


def _with_texts(table: Table) -> dict[str, Any]:
    """The outputs, where one that is a number in some rows may be a text in others."""
    outputs = table.outputs
    for index, texts in list(table.texts.items()):
        for name, text in texts.items() if index < len(table) else ():
            if outputs[name].ndim == 1:
                outputs[name] = outputs[name].astype(object, copy=False)
                outputs[name][index] = text
    return outputs
