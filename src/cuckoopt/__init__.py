"""Ask/tell black-box optimization by cuckoo search, with a vectorised C core."""

from cuckoopt._batch import Batch, Trial
from cuckoopt._core import simd
from cuckoopt._methods import CS, GFCS, MSACS, MSSCS
from cuckoopt._minimize import minimize
from cuckoopt._optimizer import Optimizer, load
from cuckoopt._problems import Problem, cec2013, classic
from cuckoopt._result import Result
from cuckoopt._variables import Choice, Integer, Real

__version__ = "0.1.0"

__all__ = [
    "CS",
    "GFCS",
    "MSACS",
    "MSSCS",
    "Batch",
    "Choice",
    "Integer",
    "Optimizer",
    "Problem",
    "Real",
    "Result",
    "Trial",
    "cec2013",
    "classic",
    "load",
    "minimize",
    "simd",
]
