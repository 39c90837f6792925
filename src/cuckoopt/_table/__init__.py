"""The table of trials: every result, and how the results rank."""

from cuckoopt._table.ranking import normalized, spread_out
from cuckoopt._table.store import Row
from cuckoopt._table.table import RECENT_ROWS, Estimate, Judged, Table

__all__ = ["RECENT_ROWS", "Estimate", "Judged", "Row", "Table", "normalized", "spread_out"]
