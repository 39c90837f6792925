"""Benchmark experiments: methods × functions × runs, resumable, with a report."""

from cuckoopt.experiments._problems import Problem
from cuckoopt.experiments._results import Results, load
from cuckoopt.experiments._runner import run

__all__ = ["Problem", "Results", "load", "run"]
