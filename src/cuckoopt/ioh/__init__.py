"""IOHprofiler in both directions: our runs in its tools, and our problems for its algorithms."""

from cuckoopt.ioh._algorithm import Algorithm
from cuckoopt.ioh._logger import Logger
from cuckoopt.ioh._wrap import wrap

__all__ = ["Algorithm", "Logger", "wrap"]
