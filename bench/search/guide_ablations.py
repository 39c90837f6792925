"""What each part of the guide is worth: frugality.py's sets, with one of its settings changed.

Runs are kept beside frugality.py's, and are not made again: delete them to measure afresh.
"""

import sys
from argparse import Namespace
from typing import Any, NamedTuple
from unittest.mock import patch

import frugality
from frugal.sets import SETS

from cuckoopt._guide import settings

OPTIONS = Namespace(problems=None, first_seed=1, seeds=5, fresh=False)


class Ablation(NamedTuple):
    set: str
    setting: str
    value: Any = False
    solver: str = "auto"


ABLATIONS = {
    "descent": Ablation("fits", "DESCENDS"),
    "global": Ablation("basins", "GLOBAL_VARIABLES", 0),
    "scouting": Ablation("basins", "SHORT_BUDGET", 0),
    "logarithms": Ablation("designs", "LOG_INPUTS"),
    "metric": Ablation("bbob5-100", "LEARNS_METRIC"),
    "geometry": Ablation("start-classic", "ENOUGH_COVERAGE", -1),
    "edge": Ablation("edges", "FINDS_BOUNDARIES"),
    "jumps": Ablation("choices", "MOVES_DISCRETELY"),
    "penalties": Ablation("outliers", "FINDS_PENALTIES", solver="auto-1e9"),
    "relevance": Ablation("fronts", "RELEVANCE_TRIALS", 1),
}


def runs_without(name: str) -> list[frugality.Record]:
    ablation = ABLATIONS[name]
    solver = f"{ablation.solver}-no-{name}"
    frugality.SOLVERS[solver] = frugality.SOLVERS[ablation.solver]
    with patch.object(settings, ablation.setting, ablation.value):
        return frugality.gather(ablation.set, solver, True, OPTIONS, None)


def main(names: list[str]) -> None:
    print(f"{'without':12}{'set':12}{'score':10}{'full':>8}{'without':>9}")
    for name in names or ABLATIONS:
        ablation = ABLATIONS[name]
        score = SETS[ablation.set].scores[0]
        full = frugality.gather(ablation.set, ablation.solver, True, OPTIONS, None)
        a, b = (frugality.figure(score, each) for each in (full, runs_without(name)))
        print(f"{name:12}{ablation.set:12}{score.title:10}{a:>8}{b:>9}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
