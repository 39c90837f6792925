"""Ask/tell black-box optimization by cuckoo search, with a vectorised C core."""

from cuckoopt._core import simd
from cuckoopt._problems import Problem, cec2013, classic

__all__ = ["Problem", "cec2013", "classic", "simd"]
