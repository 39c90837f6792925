"""From a run to its record, and from records to one figure."""

from collections.abc import Callable, Sequence
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import moocore
import numpy as np
from scipy.stats import gmean

from frugal.problem import Floats, Front, Run

FLOOR = 1e-8


class Record(NamedTuple):
    problem: str
    seed: int
    gap: float  # inf if never feasible. For a front, 1 less the ratio of hypervolumes
    spent: int
    failed: int
    seconds: float  # of the solver's own processor time
    misjudged: float  # under noise, by how many of its standard errors the estimate is off


def volume(values: Floats, ideal: Sequence[float], nadir: Sequence[float]) -> float:
    """The hypervolume, with objectives scaled to the front and the reference point at 1.1."""
    spans = np.subtract(nadir, ideal)
    scaled = (values - np.array(ideal)) / np.where(spans > 0, spans, 1)
    return float(moocore.hypervolume(scaled, ref=np.full(len(spans), 1.1)))


def front_of(values: Floats) -> Front:
    values = moocore.filter_dominated(values)
    ideal, nadir = values.min(axis=0).tolist(), values.max(axis=0).tolist()
    return Front(ideal, nadir, volume(values, ideal, nadir))


def record(name: str, run: Run, seconds: float) -> Record:
    problem, gap, misjudged = run.problem, np.inf, np.nan
    if problem.noise:
        truth = problem.simulate(run.answer.x).value
        gap = problem.gap(truth)
        misjudged = abs(run.answer.value - truth) / max(run.answer.stderr, 1e-300)
    elif problem.jitter:
        truth = problem.simulate(run.answer.x)
        gap = max(problem.gap(truth.value), 0) + truth.violation
    elif run.feasible_values and problem.front:
        ideal, nadir, whole = problem.front
        gap = 1 - volume(np.array(run.feasible_values), ideal, nadir) / whole
    elif run.feasible_values:
        gap = problem.gap(min(run.feasible_values))
    own = seconds - run.seconds_evaluating
    return Record(name, run.seed, float(gap), run.spent, run.failed, own, float(misjudged))


class Score(NamedTuple):
    title: str
    of: Callable[[Sequence[Record]], float]
    form: str
    enough: float = -np.inf  # a gap at which the rest of the run can change nothing


def _gaps(records: Sequence[Record]) -> Floats:
    return np.array([record.gap for record in records])


def _targets(title: str, targets: Floats) -> Score:
    return Score(
        title, lambda records: np.mean(_gaps(records)[:, None] <= targets), ".1%", targets[-1]
    )


def _geometric_mean(records: Sequence[Record]) -> float:
    problems = groupby(sorted(records), attrgetter("problem"))
    return gmean([max(np.median(_gaps(list(runs))), FLOOR) for _, runs in problems])


def _coverage(records: Sequence[Record]) -> float:
    errors = np.array([record.misjudged for record in records])
    return np.nan if np.isnan(errors).all() else np.mean(errors <= 2)


def _per_evaluation(field: str, factor: float = 1) -> Callable[[Sequence[Record]], float]:
    return lambda records: (
        factor * sum(map(attrgetter(field), records)) / sum(record.spent for record in records)
    )


RELATIVE_TARGETS = _targets("targets", np.logspace(0, -6, 31))
ABSOLUTE_TARGETS = _targets("targets", np.logspace(2, -8, 51))
COARSE_TARGETS = _targets("targets", np.logspace(-1, -4, 13))
OFF_THE_PLATEAU = _targets("found the dip", np.array([1 - 1e-9]))
HYPERVOLUME = Score("hypervolume", lambda records: np.maximum(1 - _gaps(records), 0).mean(), ".3f")
MEDIAN = Score("median", lambda records: np.median(_gaps(records)), ".3g")
GEOMETRIC_MEAN = Score("geometric mean", _geometric_mean, ".4g", FLOOR)
NEVER_FEASIBLE = Score("never feasible", lambda records: np.isinf(_gaps(records)).mean(), ".1%")
COVERAGE = Score("within 2 stderr", _coverage, ".1%")
FAILED = Score("failed", _per_evaluation("failed"), ".1%")
SPENT = Score("evaluations", lambda records: np.mean([r.spent for r in records]), ".0f")
COST = Score("ms/evaluation", _per_evaluation("seconds", 1e3), ".3f")
