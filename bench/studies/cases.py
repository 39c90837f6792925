"""What a run costs beside another release, and how that grows with the number of cases.

    python bench/studies/cases.py [--beside OTHER_PYTHON] [--method auto]

The program is `echo`. Times are the runner's own processor time, without the program's, and less
what starting takes. Exits with 1 if a run costs 1.2 times the other release's, or if ten times the
cases take over 12 times the time or the memory.
"""

import argparse
import subprocess
import sys
import tempfile
from itertools import pairwise
from pathlib import Path

TURNS = 3
TRIALS = 1000
DESIGNS = 12
PARAMETERS = "[parameters]\n" + "".join(f"x{j} = {{ low = 0, high = 1 }}\n" for j in range(3))
MEASURED = """import resource, sys
from cuckoopt._cli import main
main(sys.argv[1:])
usage = resource.getrusage(resource.RUSAGE_SELF)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3)"""


def cost(python: str, study: str) -> tuple[float, float]:
    """Seconds and megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.toml")
        path.write_text(f"seed = 1\n{study}")
        line = [python, "-c", MEASURED, "run", path]
        printed = subprocess.run(line, check=True, capture_output=True, text=True).stdout
    seconds, megabytes = map(float, printed.split()[-2:])
    return seconds, megabytes


def ratio_to(other: str) -> float:
    """With a published method, which asks the same points in both releases."""

    def milliseconds(python: str) -> float:
        study = 'command = ["echo", "{{x0}}"]\nmethod = "msscs"\nbudget = {}\n{}'
        long, short = (cost(python, study.format(n, PARAMETERS))[0] for n in (TRIALS + 1, 1))
        return (long - short) / TRIALS * 1e3

    turns = [(milliseconds(sys.executable), milliseconds(other)) for _ in range(TURNS)]
    ours, theirs = map(min, zip(*turns, strict=True))
    print(f"a run costs {ours:.2f} ms beside {theirs:.2f} ms: {ours / theirs:.2f}")
    return ours / theirs


def growth(method: str) -> float:
    """The greatest factor from one number of cases to ten times as many."""

    def study(cases: int, designs: int) -> str:
        return (
            f'command = ["echo", "y = {{shifted}}"]\nbudget = {designs}\nmethod = "{method}"\n'
            f'objective = "mean(y)"\nconstraints = ["y >= 0.5"]\n{PARAMETERS}'
            f'[formulas]\nshifted = "x0 + x1**2 + x2 * t / {cases}"\n'
            f"[cases]\nt = {list(range(cases))}\n"
        )

    start = cost(sys.executable, study(1, 1))
    costs = []
    for cases in (10, 100, 1000):
        seconds, megabytes = cost(sys.executable, study(cases, DESIGNS))
        costs.append((seconds - start[0], max(megabytes - start[1], 1)))
        each = costs[-1][0] / (cases * DESIGNS) * 1e3
        print(f"{cases:>5} cases: {costs[-1][0]:.2f} s, {each:.2f} ms a run, {megabytes:.0f} MB")
    return max(b / a for few, many in pairwise(costs) for a, b in zip(few, many, strict=True))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--beside", metavar="OTHER_PYTHON")
    parser.add_argument("--method", default="auto")
    arguments = parser.parse_args()
    is_slower = arguments.beside and ratio_to(arguments.beside) > 1.2
    return int(growth(arguments.method) > 12 or bool(is_slower))


if __name__ == "__main__":
    sys.exit(main())
