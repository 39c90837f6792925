"""What a template and outputs add to a trial.

    python bench/studies/decks.py

A trial with a deck of 100 kB and four outputs, one of them from a file of 100 kB, is timed in turn
with one that only prints a number, in processor time. Exits with 1 if it takes 5 ms more.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from cuckoopt._study.definition.study import read_study
from cuckoopt._study.program.trial import Run

TRIALS = 300
ROW = "      4711   1 -1.317420E+02 -9.477989E-01 -3.006538E+01  2.668291E-01 -3.125000E+00\n"
COMMON = """command = ["sh", "-c", "ln ../../log out.dat; echo 'mass = 2 kg'; echo 1"]
budget = 1
"""
GOAL = """templates = ["deck"]
objective = "mass"
constraints = ["sag <= 1", "f >= 1", "curve <= 9"]
[outputs]
sag = { file = "out.dat", pattern = 'sag (\\S+)' }
f = { file = "out.dat" }
curve = { file = "out.dat", after = "curve", column = 3 }
"""
PARAMETERS = "[parameters]\n" + "".join(f"x{j} = {{ low = 0, high = 1 }}\n" for j in range(10))


def added_milliseconds(folder: Path) -> float:
    filler = ROW * (10_000 // len(ROW))
    (folder / "deck").write_text("".join(f"{filler}@x{j}@, @x{j}:10@\n" for j in range(10)))
    (folder / "log").write_text(f"sag 0.5\nf = 3 Hz\n{filler * 10}curve\n{ROW * 40}")
    programs = []
    for name, text in {"plain": COMMON, "deck": COMMON + GOAL}.items():
        (folder / f"{name}.toml").write_text(text + PARAMETERS)
        programs.append(read_study(folder / f"{name}.toml").program())
    times = [[], []]
    for trial in range(TRIALS):
        params = {f"x{j}": (trial + j + 1) / 317 for j in range(10)}
        for program, seconds in zip(programs, times, strict=True):
            started = time.process_time()
            outcome = program.run(Run(trial, params))
            seconds.append(time.process_time() - started)
            assert outcome.reason is None, outcome.reason
    plain, deck = (statistics.median(seconds) * 1e3 for seconds in times)
    print(f"a plain trial {plain:.2f} ms, with a deck {deck:.2f} ms: {deck - plain:.2f} ms more")
    return deck - plain


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(int(added_milliseconds(Path(scratch)) >= 5))
