"""IOHprofiler in both directions: our runs in its tools, and our problems for its algorithms."""

from cuckoopt.ioh._algorithm import Algorithm
from cuckoopt.ioh._functions import wrap
from cuckoopt.ioh._logger import Logger

__all__ = ["Algorithm", "Logger", "wrap"]
