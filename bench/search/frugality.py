"""How far `auto` gets on few evaluations, beside the peers, and what it costs in time.

Every run is appended to a file in results/frugality, and a run that is there is not made again:
delete a solver's files to measure it afresh. The sets named cost-* are never stored.
"""

import argparse
import csv
import os
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import nullcontext, suppress
from functools import cache, partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from frugal.bayesian import BAYESIAN
from frugal.cache import RESULTS
from frugal.ours import OURS
from frugal.problem import Finished, Run
from frugal.rivals import RIVALS
from frugal.scores import COST, Record, Score, record
from frugal.sets import HELD_OUT, SETS, Set

SOLVERS = OURS | RIVALS | BAYESIAN
SLOW_SEEDS = 2  # for the Bayesian peers, which run only when --only names them
GROUPS = {"ours": list(OURS), "peers": list(RIVALS)}


def solve(solver: str, run: Run) -> None:
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"), suppress(Finished):
        SOLVERS[solver](run)


@cache
def warm_up(name: str, solver: str) -> None:
    """So that no timed run pays for an import."""
    problem = next(iter(SETS[name].problems.values()))(1)
    solve(solver, Run(problem, problem.dim + 30, 1))


def attempt(name: str, solver: str, task: tuple[str, int]) -> Record:
    chosen, (problem_name, seed) = SETS[name], task
    if chosen.timed:
        warm_up(name, solver)
    problem = chosen.problems[problem_name](seed)
    budget = chosen.budget or chosen.per_variable * problem.dim
    run = Run(problem, budget, seed, chosen.scores[0].enough)
    started = time.process_time()
    try:
        solve(solver, run)
    except Exception as error:
        error.add_note(f"{name}: {solver} on {problem_name}, seed {seed}")
        raise
    return record(problem_name, run, time.process_time() - started)


def stored(path: Path) -> dict[tuple[str, int], Record]:
    lines = path.read_text().splitlines() if path.exists() else []
    kinds = Record.__annotations__.values()
    records = (
        Record(*(kind(cell) for kind, cell in zip(kinds, row, strict=True)))
        for row in csv.reader(lines[1:])
    )
    return {(record.problem, record.seed): record for record in records}


def store(path: Path, record: Record) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        if not file.tell():
            writer.writerow(Record._fields)
        writer.writerow(f"{cell:.7g}" if isinstance(cell, float) else cell for cell in record)


def gather(
    name: str, solver: str, wanted: bool, options: argparse.Namespace, pool: Executor | None
) -> list[Record]:
    """A record for each problem and seed, measured if need be. None at all if some are missing."""
    problems = [key for key in SETS[name].problems if key in (options.problems or [key])]
    if not (options.problems or getattr(options, "aside", False)):
        problems = [key for key in problems if key not in SETS[name].aside]
    count = min(options.seeds, SLOW_SEEDS) if solver in BAYESIAN else options.seeds
    seeds = range(options.first_seed, options.first_seed + count)
    tasks = [(problem, seed) for seed in seeds for problem in problems]
    kept = not (SETS[name].timed or (options.fresh and wanted))
    path = RESULTS / name / f"{solver.lower()}.csv"
    records = stored(path) if kept else {}
    missing = [task for task in tasks if task not in records]
    if missing and not wanted:
        return []
    for new in (pool.map if pool else map)(partial(attempt, name, solver), missing):
        records[new.problem, new.seed] = new
        if kept:
            store(path, new)
    return [records[task] for task in tasks]


def table(columns: Sequence[str], rows: dict[str, list[str]]) -> Iterator[str]:
    first = max(map(len, rows))
    for label, cells in {"": columns, **rows}.items():
        padded = (
            cell.rjust(max(len(title), 8)) for cell, title in zip(cells, columns, strict=True)
        )
        yield "  ".join([label.ljust(first), *padded])


def figure(score: Score, records: Sequence[Record]) -> str:
    value = score.of(records)
    return "" if np.isnan(value) else format(value, score.form)


def report(chosen: Set, results: dict[str, list[Record]], detail: bool) -> Iterator[str]:
    shown = chosen.scores if chosen.timed or not detail else (*chosen.scores, COST)
    rows = {solver: [figure(score, runs) for score in shown] for solver, runs in results.items()}
    titles = [score.title for score in shown]
    if any(run.problem in chosen.aside for runs in results.values() for run in runs):
        titles += ["tuned on", "set aside"]
        for solver, runs in results.items():
            for is_aside in (False, True):
                part = [run for run in runs if (run.problem in chosen.aside) == is_aside]
                rows[solver].append(figure(shown[0], part) if part else "")
    yield from table(titles, rows)
    if detail or chosen.timed:
        rows = {}
        for runs in results.values():
            for problem in dict.fromkeys(run.problem for run in runs):
                own = [run for run in runs if run.problem == problem]
                unmet = "!" * sum(run.gap == np.inf for run in own if not chosen.timed)
                rows.setdefault(problem, []).append(unmet + figure(shown[0], own))
        yield ""
        yield from table(list(results), rows)


def parse() -> argparse.Namespace:
    listing = "\n".join(f"  {name:18}{chosen.title}" for name, chosen in SETS.items())
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"sets:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("sets", nargs="*", metavar="SET", help=f"by default all but {HELD_OUT}")
    add(
        "--only",
        nargs="*",
        choices=[*GROUPS, *SOLVERS],
        metavar="SOLVER",
        help=f"none only prints what is stored. Of: {', '.join([*GROUPS, *SOLVERS])}",
    )
    add("--problems", nargs="+", help="only these of a set")
    add("--aside", action="store_true", help="also the problems that are set aside from tuning")
    add("--seeds", type=int, default=5, help="how many")
    add("--first-seed", type=int, default=1)
    add("--processes", type=int, default=1)
    add("--fresh", action="store_true", help="run again what is stored, and store nothing")
    add("--detail", action="store_true", help="each problem's score; ! is a run never feasible")
    options = parser.parse_args()
    options.sets = options.sets or [name for name in SETS if name != HELD_OUT]
    if unknown := [name for name in options.sets if name not in SETS]:
        parser.error(f"there is no set {unknown[0]}; --help lists them")
    known = {problem for name in options.sets for problem in SETS[name].problems}
    if unknown := [problem for problem in options.problems or [] if problem not in known]:
        parser.error(f"these sets have no problem {unknown[0]}")
    if min(options.seeds, options.first_seed, options.processes) < 1:
        parser.error("--seeds, --first-seed and --processes must be at least 1")
    return options


def expand(asked: Sequence[str], usual: Sequence[str]) -> Iterator[str]:
    """A group stands for its members among a set's usual solvers."""
    for name in asked:
        yield from (
            [solver for solver in usual if solver in GROUPS[name]] if name in GROUPS else [name]
        )


def main() -> None:
    options = parse()
    with ProcessPoolExecutor(options.processes) if options.processes > 1 else nullcontext() as pool:
        for name in options.sets:
            chosen, usual = SETS[name], SETS[name].solvers.split()
            wanted = list(expand(GROUPS if options.only is None else options.only, usual))
            results = {
                solver: records
                for solver in dict.fromkeys([*usual, *wanted])
                if (records := gather(name, solver, solver in wanted, options, pool))
            }
            if results:
                budget = f"{chosen.budget:,}" if chosen.budget else f"{chosen.per_variable}·D"
                print(f"\n{name}: {chosen.title}; {budget} evaluations, {options.seeds} seeds")
                print(*report(chosen, results, options.detail), sep="\n", flush=True)


if __name__ == "__main__":
    main()
