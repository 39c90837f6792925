"""The table of trials: every result, and how the results rank."""

from cuckoopt._table.judging import SLIGHTLY, judge_numbers
from cuckoopt._table.naming import formula_columns, joined_column, named_outputs
from cuckoopt._table.ranking import Verdict, normalized, spread_out
from cuckoopt._table.store import Row, Store
from cuckoopt._table.table import RECENT_ROWS, Estimate, Table
