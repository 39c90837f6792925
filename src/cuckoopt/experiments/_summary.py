"""A method's runs on one function, in a few figures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt.experiments._entries import Entry
from cuckoopt.experiments._published import AGREES, DISAGREES, find_published
from cuckoopt.experiments._suites import ZERO, Function, Task, TaskKey, label_of, success_below


class Summary(NamedTuple):
    method: str
    function: Function
    dim: int
    budget: int
    runs: int
    mean: float
    std: float | None
    best: float
    median: float
    worst: float
    success_rate: float | None
    paper_mean: float | None = None
    paper_std: float | None = None
    paper_success_rate: float | None = None
    source: str | None = None
    verdict: str | None = None

    @property
    def task(self) -> TaskKey:
        return self.function, self.dim


def zeroed(errors: Floats, threshold: float) -> Floats:
    """An error well below 0 stays, since it shows that the stated optimum is none."""
    return np.where(abs(errors) < threshold, 0.0, errors)


def summarize(entry: Entry, task: Task, final_errors: Floats, threshold: float = ZERO) -> Summary:
    errors = zeroed(final_errors, threshold)
    with np.errstate(over="ignore", invalid="ignore"):  # a run without a value has error inf
        mean, median = float(errors.mean()), float(np.median(errors))
        spread = float(errors.std(ddof=1)) if len(errors) > 1 else np.nan
    std = spread if np.isfinite(spread) else None
    successes = (final_errors < success_below(task.suite, threshold)) | (final_errors == 0)
    published = find_published(entry, task)
    return Summary(
        entry.label,
        task.function,
        task.dim,
        task.budget,
        len(errors),
        mean,
        std,
        float(errors.min()),
        median,
        float(errors.max()),
        float(successes.mean()) if task.has_optimum else None,
        *((*published, published.verdict(mean, std)) if published else ()),
    )


def row_name(row: Summary, rows: Sequence[Summary]) -> str:
    """The function's label, and the dimension if the rows have that function at several."""
    repeats = any(other.function == row.function and other.dim != row.dim for other in rows)
    return label_of(row.function) + (f" (D={row.dim})" if repeats else "")


def agreement(rows: Sequence[Summary]) -> list[str]:
    """A sentence for each method that has published figures."""
    judged: dict[str, list[Summary]] = {}
    for row in rows:
        if row.verdict in (AGREES, DISAGREES):
            judged.setdefault(row.method, []).append(row)
    sentences = []
    for method, own in judged.items():
        misses = [row_name(row, rows) for row in own if row.verdict == DISAGREES]
        count = f"{len(own) - len(misses)} of {len(own)} functions"
        exceptions = f" (not on {', '.join(misses)})" if misses else ""
        sentences.append(f"{method} agrees with its published figures on {count}{exceptions}.")
    return sentences
