"""What an engineer signs: each limit's worst value, the parts behind it, and the yield."""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import VIOLATION, Limit, Terms, read_limits
from cuckoopt._space import Box
from cuckoopt._surrogate.threads import one_blas_thread
from cuckoopt._table import Table, Verdict
from cuckoopt._tolerance import settings
from cuckoopt._tolerance.design import RobustProblem
from cuckoopt._tolerance.model import local_model
from cuckoopt._tolerance.verdict import needs_confirming
from cuckoopt._tolerance.worst_case import EXACTLY, Assessment

_SAMPLES = 4096
_DEVIATIONS_PER_TOLERANCE = 3
_SAME = 0.01  # of a limit's spread: a run so near the predicted worst is the worst
_DRIVES = 0.05  # of a limit's spread: a part that adds less is not named


class Worst(NamedTuple):
    """Of one comparison, over the parts' tolerances and the cases."""

    limit: str
    name: str
    """The side of it that is limited, such as `stress`."""
    value: float
    margin: float
    """Below 0 where it is broken."""
    source: Literal["run", "predicted", "computed"]
    """A constraint on parameters alone is computed."""
    trial: int | None
    """The id of the worst run within tolerance."""
    case: str | None
    parts: dict[str, tuple[float, float]]
    """The parts that drive it, the strongest first: the deviation of each, and its share."""

    def cause(self) -> str:
        """As in "R1 high, R2 low"."""
        words = {1.0: "high", -1.0: "low"}
        return ", ".join(
            f"{name} {words.get(deviation) or f'at {deviation:+.0%} of its tolerance'}"
            for name, (deviation, _) in self.parts.items()
        )


class Yield(NamedTuple):
    """The share of builds that meet every limit, with the range that the model's doubt leaves."""

    share: float
    low: float
    high: float

    def __str__(self) -> str:
        # Rounded down, and never 100%: parts beyond three standard deviations exist.
        share, low, high = (min(np.floor(1000 * part) / 10, 99.9) for part in self)
        return "99.9% or more" if low >= 99.9 else f"{share:.1f}% ({low:.1f} to {high:.1f})"


class Summary:
    """Of one design. `verdict` is None unless it is the table's answer."""

    def __init__(self, assessment: Assessment, verdict: Verdict | None) -> None:
        self.verdict = verdict
        self._assessment, self._model = assessment, assessment.model

    @cached_property
    def worst(self) -> list[Worst]:
        goal = self._model.table.goal
        limits = [*goal.limits, *(limit for limit in goal.known if limit.slack is None)]
        if VIOLATION in self._model.table.store.layout:
            limits += read_limits(f"{VIOLATION} <= 0", goal.scope)
        with one_blas_thread, np.errstate(all="ignore"):
            return [self._worst_of(limit) for limit in limits]

    def worst_values(self) -> dict[str, float]:
        """By name. Of the two ends of a window, the one with less margin counts."""
        tightest_last = sorted(self.worst, key=lambda worst: -worst.margin)
        values = {worst.name: worst.value for worst in tightest_last}
        return {worst.name: values[worst.name] for worst in self.worst}

    def _worst_of(self, limit: Limit) -> Worst:
        model, assessment, table = self._model, self._assessment, self._model.table
        deviations, greatest = assessment.worst
        excesses = model.excesses(np.array([greatest, greatest - assessment.spreads]))
        k = int(np.where(np.equal(model.texts, limit.text), excesses[0], -np.inf).argmax())
        predicted, spread = -excesses[0, k], excesses[0, k] - excesses[1, k]

        distances = model.parts.deviations(assessment.nominal, table.x)[1]
        margins = table.margins()[limit.text]
        runs = np.flatnonzero((distances <= 1 + EXACTLY) & ~np.isnan(margins))
        row = int(runs[margins[runs].argmin()] if len(runs) else model.rows[0])
        is_run = len(runs) > 0 and (
            margins[row] <= predicted + _SAME * spread or assessment.was_run(deviations[[k]])[0]
        )
        margin = margins[row] if is_run else predicted
        # What is not run is that trial with the worst parts, and then with the predicted margin.
        build = table.selection(np.array([row]))
        build.x[0] = table.x[row] if is_run else assessment.at(deviations[k])
        name, value, sign = _limited_side(limit, build)
        return Worst(
            limit.text,
            name,
            float(value + sign * (build.margins()[limit.text][0] - margin)),
            float(margin),
            "run" if is_run else "predicted" if k < model.n_modelled else "computed",
            int(table.ids[row]) if is_run else None,
            table.governing_cases(row).get(limit.text),
            self._drivers(k),
        )

    def _drivers(self, column: int) -> dict[str, tuple[float, float]]:
        """A part's share is what the limit would gain if that part alone were exact."""
        parts, deviation = self._model.parts, self._assessment.worst[0][column]
        exact = deviation * (1 - np.eye(parts.count + 1, parts.count, -1))
        limits = self._model.means(self._assessment.at(exact))[1][:, column]
        gains = np.maximum(limits[0] - limits[1:], 0)
        shares = gains / (gains.sum() + 1e-9)
        return {
            parts.names[j]: (float(deviation[j]), float(shares[j]))
            for j in np.argsort(-shares, kind="stable")
            if shares[j] >= _DRIVES
        }

    @cached_property
    def production_yield(self) -> Yield:
        """For parts that are normal and independent, with a tolerance as three deviations."""
        from scipy.special import ndtr, ndtri
        from scipy.stats import qmc

        draws = qmc.Sobol(self._model.parts.count, seed=0).random(_SAMPLES)
        x = self._assessment.at(ndtri(draws.clip(1e-6, 1 - 1e-6)) / _DEVIATIONS_PER_TOLERANCE)
        with one_blas_thread, np.errstate(all="ignore"):
            means, errors = self._model.predict(x)
            scores = np.nan_to_num(-means / errors, nan=-np.inf).min(axis=1)
        share = float(ndtr(scores).mean())
        sampling = 2 * np.sqrt(share * (1 - share) / _SAMPLES) + 1 / _SAMPLES
        low, high = (scores > 2).mean() - sampling, (scores > -2).mean() + sampling
        return Yield(share, max(min(low, share), 0), min(max(high, share), 1))

    @cached_property
    def gains(self) -> dict[str, float]:
        """By how much the objective would improve if one tolerance were halved, the most first.

        It is predicted, and as if every value could be bought.
        """
        names = self._model.parts.names
        with one_blas_thread, np.errstate(all="ignore"):
            problem = RobustProblem(self._assessment, 0, np.random.default_rng(0))
            factors = 1 - np.eye(len(names) + 1, len(names), -1) / 2
            costs = self._as_objective(np.array([problem.relaxed_cost(f) for f in factors]))
        gains = np.nan_to_num(costs[0] - costs[1:]).clip(0)
        gains[gains < settings.LEAST_GAIN * abs(costs[0])] = 0
        return {names[j]: float(gains[j]) for j in np.argsort(-gains, kind="stable")}

    def _as_objective(self, costs: Floats) -> Floats:
        """The model's cost rises with the objective, but may lack a root or a logarithm of it."""
        table, rows = self._model.table, self._model.rows
        rows = rows[~table.failed[rows]]
        modelled, actual = self._model.means(table.x[rows])[0], table.costs[rows, 0]
        if np.allclose(modelled, actual, rtol=0.05):
            return costs
        objectives: Floats = np.interp(costs, np.sort(modelled), np.sort(actual))
        return objectives


def summarise(table: Table, nominal: Floats | None = None) -> Summary | None:
    """Of this design, or of the answer. None without tolerances, limits, or trials for a model."""
    verdict, best = table.verdict if nominal is None else None, table.best
    if not needs_confirming(table) or len(table) <= len(table.space.names) or best is None:
        return None
    box, nominal = Box(table.space, sorts=True), table.x[best] if nominal is None else nominal
    try:
        with one_blas_thread, np.errstate(all="ignore"):
            model = local_model(table, box, Terms(table.goal), nominal)
        return Summary(Assessment(model, nominal), verdict)
    except np.linalg.LinAlgError:
        return None


def _limited_side(limit: Limit, one: Table) -> tuple[str, float, int]:
    """Its name, its worst value in a table of one row, and 1 if the limit is from above."""
    goal = one.goal
    as_written = [(limit.left, 1), (limit.right, -1)]
    if not limit.text.startswith(f"{limit.left.text} <"):
        as_written.reverse()
    side, sign = max(
        as_written,
        key=lambda pair: (
            any(name not in (*goal.parameters, *goal.constants) for name in pair[0].names),
            any(name not in goal.constants for name in pair[0].names),
        ),
    )
    aligned = limit.aligned(goal.scope)[0 if sign > 0 else 1]
    values, excesses = np.broadcast_arrays(one.evaluate(aligned), one.evaluate(limit.difference))
    name = side.text.strip()
    inner = name.removeprefix("max(" if sign > 0 else "min(").removesuffix(")")
    value = values.flat[np.nan_to_num(excesses, nan=-np.inf).argmax()]
    return inner if inner.replace(".", "_").isidentifier() else name, value, sign
