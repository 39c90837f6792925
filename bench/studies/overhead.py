"""What `cuckoopt run` adds to a trial, early and late in a long study.

    python bench/studies/overhead.py [--trials 10100] [--method auto] [--folder DIR]

The program is `echo`. A trial's time runs from its start to the next one's, as the files in their
folders show it. The baseline, starting the same program and waiting for it, is taken just before
and just after. Exits with 1 if the overhead reaches 10 ms, or grows by half.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from cuckoopt._optimizer import DEFAULT_METHOD

WINDOW = 200
LIMIT_MS = 10


def bare_start_ms() -> float:
    started = time.perf_counter()
    for _ in range(WINDOW):
        subprocess.run(["echo", "0.5"], stdout=subprocess.DEVNULL, check=True)
    return (time.perf_counter() - started) / WINDOW * 1e3


def trial_ms(trials: Path, middle: int) -> float:
    first = middle - WINDOW // 2
    starts = [(trials / f"{n:06}/params.json").stat().st_mtime for n in (first, first + WINDOW - 1)]
    return (starts[1] - starts[0]) / (WINDOW - 1) * 1e3


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=10_100)
    parser.add_argument("--method", default=DEFAULT_METHOD)
    parser.add_argument("--folder", help="a folder on the disk to measure")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        study = Path(folder, "study.toml")
        study.write_text(
            f'command = ["echo", "{{x0}}"]\nbudget = {arguments.trials}\n'
            f'method = "{arguments.method}"\nseed = 1\ntimeout = 60\n[parameters]\n'
            + "".join(f"x{j} = {{ low = 0, high = 1 }}\n" for j in range(10))
        )
        baselines = [bare_start_ms()]
        command = [sys.executable, "-m", "cuckoopt", "run", str(study)]
        subprocess.run(command, check=True, capture_output=True)
        baselines.append(bare_start_ms())
        print(f"{arguments.method}, 10 parameters")
        overheads = []
        middles = (WINDOW // 2, arguments.trials - WINDOW // 2)
        for middle, baseline in zip(middles, baselines, strict=True):
            overheads.append(trial_ms(study.with_suffix(".trials"), middle) - baseline)
            print(f"trial {middle:>6,}: program {baseline:.2f} ms, overhead {overheads[-1]:.2f} ms")
    growth = overheads[1] / overheads[0]
    print(f"late / early: {growth:.2f}")
    return int(max(overheads) >= LIMIT_MS or growth >= 1.5)


if __name__ == "__main__":
    sys.exit(main())
