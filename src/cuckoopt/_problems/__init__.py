"""The two suites of benchmark problems."""

from cuckoopt._problems.suites import CLASSIC_MAX_DIM, Problem, cec2013, classic, origin_of

__all__ = ["CLASSIC_MAX_DIM", "Problem", "cec2013", "classic", "origin_of"]
