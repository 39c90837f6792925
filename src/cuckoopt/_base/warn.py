"""Warnings: those that point at the user's own line, and those for the log."""

import sys
import warnings
from types import FrameType


def warn(message: str) -> None:
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("cuckoopt."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def log_warning(message: str) -> None:
    """Unlike `warn`, it can't be set to raise, so it is safe while a result is on its way."""
    import logging  # here, to keep `import cuckoopt` quick

    logging.getLogger("cuckoopt").warning(message)
