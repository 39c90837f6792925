"""What the user wants of the outputs: expressions, objectives and constraints."""

from cuckoopt._goal.cases import Case, Cases, read_cases
from cuckoopt._goal.expression import NAN, RAGGED, Expression, TableValues, Values
from cuckoopt._goal.goal import Goal
from cuckoopt._goal.limits import Limit, read_limits
from cuckoopt._goal.outputs import (
    MAX_OUTPUTS,
    VALUE,
    VIOLATION,
    LengthError,
    OutputError,
    Outputs,
    as_values,
    from_values,
    is_named,
    read_columns,
    read_results,
    to_plain,
)
from cuckoopt._goal.region import Region
from cuckoopt._goal.results import by_design
from cuckoopt._goal.syntax import Node
from cuckoopt._goal.terms import Columns, Terms

__all__ = [
    "MAX_OUTPUTS",
    "NAN",
    "RAGGED",
    "VALUE",
    "VIOLATION",
    "Case",
    "Cases",
    "Columns",
    "Expression",
    "Goal",
    "LengthError",
    "Limit",
    "Node",
    "OutputError",
    "Outputs",
    "Region",
    "TableValues",
    "Terms",
    "Values",
    "as_values",
    "by_design",
    "from_values",
    "is_named",
    "read_cases",
    "read_columns",
    "read_limits",
    "read_results",
    "to_plain",
]
