"""Draws our mean errors against the papers', and two functions' convergence."""

import io
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from cuckoopt.experiments import Results

COLOURS = {"cs": "#0072b2", "gfcs": "#e69f00", "msscs": "#009e73", "msacs": "#cc79a7"}
CURVES = {12: "f12, rotated Rastrigin", 22: "f22, a composition"}
FLOOR = 1e-3


def draw(results: Results, path: Path) -> None:
    figure = Figure(figsize=(9.6, 3.2), layout="constrained")
    agreement, *panels = figure.subplots(1, 3)
    draw_agreement(agreement, results.summary())
    for axes, (function, title) in zip(panels, CURVES.items(), strict=True):
        for method, colour in COLOURS.items():
            evaluations, errors = results.curves(method, function)
            axes.semilogy(evaluations, errors.mean(axis=0), color=colour, label=method.upper())
        axes.set(title=title, xlabel="evaluations", ylabel="mean error", xlim=(0, 1e6))
        axes.set_xticks([0, 5e5, 1e6], ["0", "500,000", "1,000,000"])
    panels[0].legend(frameon=False, ncols=2)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    data = io.BytesIO()
    figure.savefig(data, dpi=130)
    Image.open(data).convert("RGB").quantize(128).save(path, optimize=True)


def draw_agreement(axes, rows):
    axes.loglog([FLOOR, 1e7], [FLOOR, 1e7], color="#bbbbbb", linewidth=1, zorder=0)
    for method, colour in COLOURS.items():
        means = [
            (row["paper_mean"], row["mean"])
            for row in rows
            if row["method"] == method and row["verdict"] in ("agrees", "disagrees")
        ]
        if means:
            axes.scatter(*np.maximum(means, FLOOR).T, s=18, color=colour, alpha=0.8, linewidths=0)
    ticks = [FLOOR, 1, 1e3, 1e6], ["$≤10^{-3}$", "1", "$10^3$", "$10^6$"]
    axes.set_xticks(*ticks)
    axes.set_yticks(*ticks)
    axes.minorticks_off()
    axes.set(title="CEC2013, D = 30, all but f3", xlabel="the paper's mean error", ylabel="ours")
