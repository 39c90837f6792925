"""Pages and pictures, from a table of trials."""

from cuckoopt._report.templates import render

__all__ = ["render"]
