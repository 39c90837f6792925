"""Kills the runner of a study with cases and steps at random, and looks for lost or repeated runs.

    python bench/studies/kills.py [--kills 200] [--workers 2] [--seed 1]

Each run's last step logs that it is done, and then exits. If the runner is dead by then, nobody
learns the exit status, and the run must be made again. So a repeat counts against cuckoopt if the
first run had logged its end more than GRACE before the kill. Exits with 1 if there is such a
repeat, if a recorded result goes missing, or if any result is wrong.
"""

import argparse
import multiprocessing
import os
import random
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

import cuckoopt
import cuckoopt._cli
import cuckoopt._study.runner  # here, so that each fork starts at once

GRACE = 0.05  # seconds
LOADS = [1, 2, 3]
SOLVE = """sleep 0.0$(($$ % 4))
awk -v load=$1 '{ printf "sag = %.17g\\n", load / $1 }' mesh
echo "${PWD#*.trials/} $(date +%s.%N)" >> ../../../done
"""
STUDY = """command = [
  {{ run = ["echo", "{{x}}"], stdout = "mesh" }},
  ["sh", "solve.sh", "{{load}}"],
]
budget = {budget}
workers = {workers}
objective = "x + (y - 0.3)**2"
constraints = ["sag <= 1"]
[parameters]
x = {{ low = 1, high = 9 }}
y = {{ low = 0, high = 1 }}
[cases]
load = {loads}
"""


def run_quietly(study: Path) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())
    cuckoopt._cli.main(["run", str(study)])


def ends(folder: Path) -> list[tuple[str, float]]:
    """Each run that has logged its end, and when."""
    words = (folder / "done").read_text().split()
    return list(zip(words[::2], map(float, words[1::2]), strict=False))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    draw = random.Random(arguments.seed)
    with tempfile.TemporaryDirectory() as scratch:
        folder, study = Path(scratch), Path(scratch, "study.toml")
        (folder / "solve.sh").write_text(SOLVE)
        (folder / "done").touch()
        budget = 10 * arguments.kills
        study.write_text(STUDY.format(budget=budget, workers=arguments.workers, loads=LOADS))
        cuckoopt.minimize(sum, [(0, 1)] * 2, budget=20)  # which imports the guide
        kills, recorded, lost = [], set(), 0
        for _ in range(arguments.kills):
            goal = len(ends(folder)) + draw.randint(1, 4)
            runner = multiprocessing.get_context("fork").Process(target=run_quietly, args=[study])
            runner.start()
            while len(ends(folder)) < goal and runner.is_alive():
                time.sleep(0.005)
            time.sleep(draw.uniform(0, 0.05))
            kills.append(time.time())
            runner.kill()
            runner.join()
            if runner.exitcode != -9:
                sys.exit(f"the study ended by itself, with status {runner.exitcode}")
            trials = cuckoopt.read_trials(study)
            before, recorded = recorded, set(trials["id"].tolist())
            lost += len(before - recorded)
        log = ends(folder)
    wrong = int((trials["sag"] != np.divide(LOADS, trials["x"][:, None])).any(axis=1).sum())
    remaining, leads = Counter(run for run, _ in log), []
    for run, moment in log:
        remaining[run] -= 1
        if remaining[run]:  # it was made again later
            leads.append(min((kill - moment for kill in kills), key=abs))
    repeated = sum(lead > GRACE for lead in leads)
    print(f"{len(kills)} kills, {len(log)} runs, {len(recorded)} designs")
    print(f"{lost} results lost, {wrong} wrong, {repeated} finished runs repeated")
    print(f"{len(leads) - repeated} runs were cut off as they ended, and made again")
    print("ms from such a run's last word to the kill:", sorted(round(1e3 * t) for t in leads))
    return int(bool(lost or wrong or repeated))


if __name__ == "__main__":
    sys.exit(main())
