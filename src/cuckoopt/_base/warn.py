"""Warnings that point at the user's own line, by whichever way it came in."""

import sys
import warnings
from types import FrameType


def warn(message: str) -> None:
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("cuckoopt."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
