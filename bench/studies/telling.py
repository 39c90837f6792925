"""How long `cuckoopt tell` takes for a large sheet, beside another installed release.

    python bench/studies/telling.py OTHER_PYTHON [--rows 20000]

Each Python asks for the rows of a study of ten parameters, and is told their values by id. Then a
new study is told the same rows as warm starts. The times are the command's processor time, the
least of three turns. Exits with 1 if this release takes twice as long as the other.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

TURNS = 3
PARAMETERS = "[parameters]\n" + "".join(f"x{j} = {{ low = 0, high = 1 }}\n" for j in range(10))


def cuckoopt(python: str, *arguments: object, given: str = "") -> tuple[str, float]:
    """What the command prints, and its processor time."""
    before = os.times()
    line = [python, "-m", "cuckoopt", *map(str, arguments)]
    done = subprocess.run(line, input=given, capture_output=True, text=True, check=True)
    return done.stdout, sum(os.times()[2:4]) - sum(before[2:4])


def seconds_to_tell(python: str, rows: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        asked, warm = Path(folder, "asked.toml"), Path(folder, "warm.toml")
        for study in (asked, warm):
            study.write_text(f"budget = {rows}\nseed = 1\n{PARAMETERS}")
        header, *lines = cuckoopt(python, "ask", asked, "-n", rows)[0].splitlines()
        filled = (f"{line}{sum(float(x) ** 2 for x in line.split(',')[1:-1])}" for line in lines)
        sheet = [header, *filled]
        without_ids = [line.partition(",")[2] for line in sheet]
        return [
            cuckoopt(python, "tell", study, "-", given="\n".join(text))[1]
            for study, text in ((asked, sheet), (warm, without_ids))
        ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", metavar="OTHER_PYTHON")
    parser.add_argument("--rows", type=int, default=20_000)
    arguments = parser.parse_args()
    pythons = (sys.executable, arguments.other)
    turns = [[seconds_to_tell(python, arguments.rows) for python in pythons] for _ in range(TURNS)]
    ratios = []
    for k, label in enumerate(("by id", "as warm starts")):
        ours, theirs = (min(turn[side][k] for turn in turns) for side in (0, 1))
        ratios.append(ours / theirs)
        print(
            f"{arguments.rows:,} rows {label}: {ours:.2f} s beside {theirs:.2f} s, {ratios[-1]:.2f}"
        )
    return int(max(ratios) >= 2)


if __name__ == "__main__":
    sys.exit(main())
