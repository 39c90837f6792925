"""The report's CSV files. New columns go last, for programs that read them by position."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from cuckoopt._base.cells import line_of, text_cell
from cuckoopt._base.files import write_atomically
from cuckoopt.experiments._folder import Timing
from cuckoopt.experiments._plan import Plan
from cuckoopt.experiments._report.sections import Groups, Section
from cuckoopt.experiments._statistics import Comparison, RankSum
from cuckoopt.experiments._suites import CHECKPOINTS, MARKS
from cuckoopt.experiments._summary import Summary


def write_runs(folder: Path, plan: Plan, groups: Groups, summaries: Iterable[Summary]) -> None:
    by_id = {r.run_id: r for own in groups.values() for records in own.values() for r in records}
    columns = [MARKS.index(mark) for mark in CHECKPOINTS]
    runs, times = [], []
    for record in (by_id[run_id] for run_id in plan.run_ids() if run_id in by_id):
        method, function, run, dim, instance = record.run_id
        measured = record.seed, record.evaluations, *record.errors[columns].tolist()
        runs.append((method, function, run, *measured, dim, instance or None))
        if record.timing:
            times.append((method, function, run, *record.timing, dim, instance or None))
    first, last = ("method", "function", "run"), ("dim", "instance")
    errors = (f"error_at_{mark // 10}%" for mark in CHECKPOINTS)
    _write(folder / "runs.csv", (*first, "seed", "evaluations", *errors, *last), runs)
    _write(folder / "times.csv", (*first, *Timing._fields, *last), times)
    _write(folder / "summary.csv", Summary._fields, summaries)


def write_statistics(folder: Path, sections: Iterable[Section]) -> None:
    rank_sums, comparisons, ranks = [], [], []
    for section in sections:
        found, dim = section.statistics, section.dim
        dims = {task.function: task.dim for task in section.tasks}
        rank_sums += [(*test, dims[test.function]) for test in found.rank_sums]
        comparisons += [(*pair, dim) for pair in found.comparisons]
        overall = found.friedman_p, found.critical_difference, dim
        ranks += [(*pair, *overall) for pair in found.mean_ranks.items()]
    _write(folder / "rank_sums.csv", (*RankSum._fields, "dim"), rank_sums)
    _write(folder / "comparisons.csv", (*Comparison._fields, "dim"), comparisons)
    header = "method", "mean_rank", "friedman_p", "critical_difference", "dim"
    _write(folder / "ranks.csv", header, ranks)


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    write_atomically(path, "".join(line_of(map(_cell, row)) for row in (header, *rows)).encode())


def _cell(value: Any) -> str:
    return text_cell(value) if isinstance(value, str) else "" if value is None else str(value)
