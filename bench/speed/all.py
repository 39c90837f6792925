"""Every speed ratio, with both sides measured in this run. Use a machine that is otherwise idle."""

import argparse
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import calls
import logs
import loops
import suite

import cuckoopt


def processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.processor()


def two_workers() -> Iterator[str]:
    def seconds(workers: int, folder: str) -> tuple[float, float]:
        """Until the command prints its mean errors, and until it has written the report too."""
        command = (
            "-m cuckoopt bench --dim 30 --methods msscs --functions 9,12 --runs 20 --budget 1e6"
        )
        arguments = [sys.executable, *command.split(), f"--workers={workers}", f"--out={folder}"]
        started = time.perf_counter()
        with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as run:
            assert run.stdout.readline().startswith(b"mean error")
            printed = time.perf_counter() - started
            run.stdout.read()
        return printed, time.perf_counter() - started

    with tempfile.TemporaryDirectory() as folder:
        (one, whole_one), (two, whole_two) = seconds(1, f"{folder}/1"), seconds(2, f"{folder}/2")
        start, _ = seconds(2, f"{folder}/2")  # with no run left to make
    yield f"cuckoopt bench: one worker {one:.2f} s, two {two:.2f} s, its start {start:.2f} s"
    yield f"the rate of runs is {(one - start) / (two - start):.2f} times one worker's"
    yield f"with {whole_two - two:.1f} s of report it is {whole_one / whole_two:.2f} times as fast"


def import_time() -> Iterator[str]:
    program = (
        "from time import perf_counter as now; a = now(); import numpy; b = now(); "
        "import cuckoopt; print(b - a, now() - b)"
    )
    outputs = [subprocess.check_output([sys.executable, "-c", program]) for _ in range(15)]
    numpy, ours = (min(float(out.split()[k]) for out in outputs) for k in (0, 1))
    yield f"import cuckoopt adds {ours * 1e3:.1f} ms to NumPy's {numpy * 1e3:.1f} ms"


SECTIONS = {
    "suite": suite.report,
    "loop": loops.python_loops,
    "runs": loops.whole_runs,
    "variants": loops.variants,
    "auto": loops.auto_costs,
    "minimize": calls.plain_functions,
    "outputs": calls.named_outputs,
    "growth": calls.growth,
    "release": lambda: calls.beside_release(arguments.release),
    "logging": logs.report,
    "workers": two_workers,
    "import": import_time,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--release", metavar="PYTHON", help="one that has an earlier release")
    arguments = parser.parse_args()
    print(f"{processor()}, {cuckoopt.simd()}, Python {platform.python_version()}")
    for section in arguments.only:
        print()
        for line in SECTIONS[section]():
            print(line, flush=True)
