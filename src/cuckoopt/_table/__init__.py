"""The table of trials: every result, and how the results rank."""

from cuckoopt._table.judging import SLIGHTLY, Judged
from cuckoopt._table.naming import (
    elements,
    formula_columns,
    joined_column,
    named_columns,
    named_outputs,
    own_columns,
)
from cuckoopt._table.ranking import Verdict, normalized, spread_out
from cuckoopt._table.store import Row
from cuckoopt._table.table import RECENT_ROWS, Estimate, Table

__all__ = [
    "RECENT_ROWS",
    "SLIGHTLY",
    "Estimate",
    "Judged",
    "Row",
    "Table",
    "Verdict",
    "elements",
    "formula_columns",
    "joined_column",
    "named_columns",
    "named_outputs",
    "normalized",
    "own_columns",
    "spread_out",
]
