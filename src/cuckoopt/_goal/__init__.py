"""What the user wants of the outputs: expressions, objectives and constraints."""

from cuckoopt._goal.cases import Case, Cases, by_design, read_cases
from cuckoopt._goal.expression import RAGGED, Expression, Node, TableValues, Values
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
    read_results,
    to_plain,
)
from cuckoopt._goal.region import Region
from cuckoopt._goal.terms import Columns, Terms
