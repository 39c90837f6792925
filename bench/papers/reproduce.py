"""Reruns the three papers, then rewrites the results here and in docs/reproduction.md.

After a kill, the same command goes on where it stopped.
"""

import argparse
from pathlib import Path

import readings
from publish import keep, publish

from cuckoopt import experiments

ABLATIONS = [f"msscs:variant={variant}" for variant in ("sl", "gwl", "sdl", "epss")]
CLASSIC = {"methods": ["cs:population=50", "msacs"], "suite": "classic", "runs": 100}
ALONE = [f"{name}:reference={nest}" for name in ABLATIONS[:3] for nest in ("best", "random")]
MEMORIES = [f"msacs:memory={length}" for length in range(10, 61, 5)]

# The calls that fill each folder. The default budgets are the papers'.
EXPERIMENTS = {
    "cec2013-d30": [{"methods": ["cs", "gfcs", "msscs", "msacs"], "dim": 30, "runs": 30}],
    "classic": [CLASSIC],
    "classic-d30": [CLASSIC | {"functions": range(1, 11), "dim": 30}],
    "cec2013-d50": [
        {"methods": ["gfcs", "msscs"], "dim": 50, "runs": 10},
        {"methods": ["cs"], "dim": 50, "runs": 5},
    ],
    "ablations": [{"methods": ABLATIONS, "dim": 30, "runs": 10}],
    "cec2013-d100": [{"methods": ["msscs"], "dim": 100, "runs": 5}],
    "times": [{"methods": ["cs", "gfcs"], "dim": [30, 50], "runs": 2}],
    "references": [
        {"methods": ALONE, "dim": 30, "runs": 5},
        {"methods": ABLATIONS[:3] + ALONE, "dim": 50, "runs": 2},
        {"methods": readings.IN_SERIES, "dim": [30, 50], "runs": 1},
    ],
    "levy-steps": [{"methods": [f"msscs:levy_steps={n}" for n in (2, 3, 4)], "runs": 5}],
    "memory": [{"methods": MEMORIES, "suite": "classic", "functions": range(1, 15), "runs": 30}],
    "readings": list(readings.TRIALS.values()),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a folder for the runs and their reports")
    parser.add_argument("--only", nargs="*", choices=EXPERIMENTS, default=list(EXPERIMENTS))
    parser.add_argument("--runs", type=int, default=1, help="at least so many; the papers have 30")
    parser.add_argument("--workers", type=int, help="default: one for each core")
    parser.add_argument("--no-runs", action="store_true", help="publish the runs made so far")
    arguments = parser.parse_args()

    for name in arguments.only:
        folder = arguments.out / name
        for call in [] if arguments.no_runs else EXPERIMENTS[name]:
            runs = max(call["runs"], arguments.runs)
            experiments.run(folder, workers=arguments.workers, **call | {"runs": runs})
        if folder.exists():
            print(experiments.load(folder).report())
            keep(name, folder)
    publish(arguments.out / "cec2013-d30" if "cec2013-d30" in arguments.only else None)


if __name__ == "__main__":
    main()
