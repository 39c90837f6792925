"""Reruns the three papers, then rewrites the results here and in docs/reproduction.md.

After a kill, the same command goes on where it stopped.
"""

import argparse
from pathlib import Path

from publish import publish

from cuckoopt import experiments

ABLATIONS = [f"msscs:variant={variant}" for variant in ("sl", "gwl", "sdl", "epss")]
CLASSIC = {"methods": ["cs:population=50", "msacs"], "suite": "classic", "runs": 100}

# The default budgets are the papers'.
EXPERIMENTS = {
    "cec2013-d30": {"methods": ["cs", "gfcs", "msscs", "msacs"], "dim": 30, "runs": 30},
    "classic": CLASSIC,
    "classic-d30": CLASSIC | {"functions": range(1, 11), "dim": 30},
    "cec2013-d50": {"methods": ["gfcs", "msscs"], "dim": 50, "runs": 10},
    "ablations": {"methods": ABLATIONS, "dim": 30, "runs": 10},
    "cec2013-d100": {"methods": ["msscs"], "dim": 100, "runs": 5},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a folder for the runs and their reports")
    parser.add_argument("--workers", type=int, help="default: one for each core")
    parser.add_argument("--no-runs", action="store_true", help="publish the runs made so far")
    arguments = parser.parse_args()

    results = {}
    for name, settings in EXPERIMENTS.items():
        folder = arguments.out / name
        if not arguments.no_runs:
            experiments.run(folder, workers=arguments.workers, **settings)
        if folder.exists():
            results[name] = experiments.load(folder)
            print(results[name].report())
    if "cec2013-d30" not in results:
        parser.error(f"{arguments.out} holds no runs")
    publish(results, {name: settings["runs"] for name, settings in EXPERIMENTS.items()})


if __name__ == "__main__":
    main()
