"""Pages and pictures, from a table of trials."""

from cuckoopt._report.page import Source, write_report
from cuckoopt._report.picture import plot, save_plot
from cuckoopt._report.templates import render

__all__ = ["Source", "plot", "render", "save_plot", "write_report"]
