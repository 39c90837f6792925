"""A method's runs on one function, in a few figures."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt.experiments._entries import Entry
from cuckoopt.experiments._published import AGREES, DISAGREES, find_published
from cuckoopt.experiments._suites import SUCCESS_BELOW, ZERO, Task


class Summary(NamedTuple):
    method: str
    function: int
    dim: int
    budget: int
    runs: int
    mean: float
    std: float | None
    best: float
    median: float
    worst: float
    success_rate: float
    paper_mean: float | None = None
    paper_std: float | None = None
    paper_success_rate: float | None = None
    source: str | None = None
    verdict: str | None = None


def zeroed(errors: Floats) -> Floats:
    return np.where(errors < ZERO, 0.0, errors)


def summarize(entry: Entry, task: Task, final_errors: Floats) -> Summary:
    errors = zeroed(final_errors)
    with np.errstate(over="ignore", invalid="ignore"):  # a run without a value has error inf
        mean, median = float(errors.mean()), float(np.median(errors))
        spread = float(errors.std(ddof=1)) if len(errors) > 1 else np.nan
    std = spread if np.isfinite(spread) else None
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
        float(np.mean(errors < SUCCESS_BELOW[task.suite])),
        *((*published, published.verdict(mean, std)) if published else ()),
    )


def agreement(rows: Iterable[Summary]) -> list[str]:
    """A sentence for each method that has published figures."""
    judged: dict[str, list[Summary]] = {}
    for row in rows:
        if row.verdict in (AGREES, DISAGREES):
            judged.setdefault(row.method, []).append(row)
    sentences = []
    for method, own in judged.items():
        misses = [f"f{row.function}" for row in own if row.verdict == DISAGREES]
        count = f"{len(own) - len(misses)} of {len(own)} functions"
        exceptions = f" (not on {', '.join(misses)})" if misses else ""
        sentences.append(f"{method} agrees with its published figures on {count}{exceptions}.")
    return sentences
