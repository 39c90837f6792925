"""Pages and pictures, from a table of trials."""

from cuckoopt._report.page import render, write_report
from cuckoopt._report.picture import plot, save_plot
