"""The table's columns under the names that users see."""

from collections.abc import Collection
from typing import Any

import numpy as np

from cuckoopt._table.table import Table

_BOOKKEEPING = ("id", "feasible", "status", "reason", "seconds")


def named_columns(table: Table) -> dict[str, Any]:
    """Where two names clash, the later gets an underscore. The user's names come first."""
    parameters, outputs = table.space.columns(table.x), _with_texts(table)
    texts = [objective.text for objective in table.goal.objectives]
    if len(texts) == 1:
        objectives = {"objective": table.objectives[:, 0]}
    else:
        pairs = zip(texts, table.objectives.T, strict=True)
        objectives = {text: column for text, column in pairs if text not in parameters | outputs}
    status = np.where(table.failed, "failed", np.where(table.outside, "outside", "ok"))
    ours = {
        "feasible": table.feasible,
        "status": status.astype(object),
        "reason": np.array(table.reasons, dtype=object),
        "seconds": table.seconds,
        "id": table.ids,
    }
    named: dict[str, Any] = {}
    for group in (parameters, outputs, objectives, ours):
        for name, column in group.items():
            while name in named:
                name += "_"
            named[name] = column
    id_name = next(reversed(named))
    return {id_name: named.pop(id_name)} | named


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
    for index, texts in list(table.store.texts.items()):
        for name, text in texts.items() if index < len(table) else ():
            if outputs[name].ndim == 1:
                outputs[name] = outputs[name].astype(object, copy=False)
                outputs[name][index] = text
    return outputs
