"""The report's CSV files."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from cuckoopt._base.files import write_atomically
from cuckoopt.experiments._folder import Record
from cuckoopt.experiments._statistics import Comparison, RankSum, Statistics
from cuckoopt.experiments._suites import CHECKPOINTS, MARKS
from cuckoopt.experiments._summary import Summary


def write_errors(folder: Path, records: Iterable[Record], summaries: Iterable[Summary]) -> None:
    columns = [MARKS.index(mark) for mark in CHECKPOINTS]
    header = ["method", "function", "run", "seed", "evaluations"]
    header += [f"error_at_{mark // 10}%" for mark in CHECKPOINTS]
    rows = ((*r.run_id, r.seed, r.evaluations, *r.errors[columns].tolist()) for r in records)
    _write(folder / "runs.csv", header, rows)
    _write(folder / "summary.csv", Summary._fields, summaries)


def write_statistics(folder: Path, statistics: Statistics) -> None:
    _write(folder / "rank_sums.csv", RankSum._fields, statistics.rank_sums)
    _write(folder / "comparisons.csv", Comparison._fields, statistics.comparisons)
    ranks = [(*pair, statistics.friedman_p) for pair in statistics.mean_ranks.items()]
    _write(folder / "ranks.csv", ["method", "mean_rank", "friedman_p"], ranks)


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_inert, row) for row in rows)
    write_atomically(path, text.getvalue().encode())


def _inert(cell: Any) -> Any:
    """A spreadsheet would run a label that begins like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")) else cell
