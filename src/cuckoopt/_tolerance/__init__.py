"""The best nominal design whose limits hold for every part within tolerance.

A deviation gives each toleranced parameter's error as a share of its tolerance, from -1 to 1. A
corner is one with every share at an end. docs/tolerances.md explains the method.
"""

from cuckoopt._tolerance.builds import needs_confirming
from cuckoopt._tolerance.design import RobustProblem
from cuckoopt._tolerance.search import RobustSearch
from cuckoopt._tolerance.summary import Summary, Worst, Yield, summarise
from cuckoopt._tolerance.worst_case import Assessment
