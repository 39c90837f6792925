"""What the user wants of the outputs: expressions, objectives and constraints."""

from cuckoopt._goal.expression import Expression, Values
from cuckoopt._goal.goal import MAX_OBJECTIVES, VALUE, VIOLATION, Goal, Limit, as_values
from cuckoopt._goal.outputs import (
    MAX_OUTPUTS,
    OutputError,
    Outputs,
    is_named,
    read_columns,
    read_results,
)
from cuckoopt._goal.region import Region
from cuckoopt._goal.syntax import Node
from cuckoopt._goal.terms import Columns, Terms

__all__ = [
    "MAX_OBJECTIVES",
    "MAX_OUTPUTS",
    "VALUE",
    "VIOLATION",
    "Columns",
    "Expression",
    "Goal",
    "Limit",
    "Node",
    "OutputError",
    "Outputs",
    "Region",
    "Terms",
    "Values",
    "as_values",
    "is_named",
    "read_columns",
    "read_results",
]
