"""What an engineer signs: each limit's worst value, the parts behind it, and the yield."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import Limit
from cuckoopt._table import Table, Verdict
from cuckoopt._table.sides import limits_on_outputs, sides_of
from cuckoopt._tolerance.builds import needs_confirming
from cuckoopt._tolerance.worst_case import Assessment
from cuckoopt._uncertainty.fitting import modelling

_SAMPLES = 4096
_DEVIATIONS_PER_TOLERANCE = 3
_DRIVES = 0.05  # of a limit's spread: a part that adds less is not named


class Worst(NamedTuple):
    """Of one comparison, over the parts' tolerances and the cases."""

    limit: str
    name: str
    """The side of it that is limited, such as `stress`."""
    value: float
    margin: float
    """Below 0 where it is broken."""
    source: str
    """It was "run", or "predicted"; or for a constraint on parameters alone "computed"."""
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
            for name, (deviation, share) in self.parts.items()
            if share >= _DRIVES
        )


class Yield(NamedTuple):
    """The share of builds that meet every limit, with the range that the model's doubt leaves."""

    share: float
    low: float
    high: float

    @property
    def percentages(self) -> list[float]:
        """Rounded down, and never 100: parts beyond three standard deviations exist."""
        return [min(int(1000 * part) / 10, 99.9) for part in self]

    def __str__(self) -> str:
        share, low, high = self.percentages
        return "99.9% or more" if low >= 99.9 else f"{share}% ({low} to {high})"


class Summary(NamedTuple):
    """Of one design. `verdict` is None unless it is the table's answer."""

    verdict: Verdict | None
    worst: list[Worst]
    production_yield: Yield

    def worst_values(self) -> dict[str, float]:
        """By name. Of the two ends of a window, the one with less margin counts."""
        tightest_last = sorted(self.worst, key=lambda worst: -worst.margin)
        values = {worst.name: worst.value for worst in tightest_last}
        return {worst.name: values[worst.name] for worst in self.worst}


def summarise(table: Table, nominal: Floats | None = None) -> Summary | None:
    """Of this design, or of the answer. None without tolerances, limits, or trials for a model."""
    if needs_confirming(table) and len(table) > len(table.space.names) and table.best is not None:
        with modelling(), suppress(np.linalg.LinAlgError):
            design = Assessment(table, table.x[table.best] if nominal is None else nominal)
            limits = [*limits_on_outputs(table), *table.goal.known]
            worst = [_worst(design, limit) for limit in limits if limit.slack is None]
            return Summary(table.verdict if nominal is None else None, worst, _yield(design))
    return None


def _worst(design: Assessment, limit: Limit) -> Worst:
    table, model, sides = design.table, design.model, sides_of(design.table, limit)
    excesses = np.where(np.equal(model.texts, limit.text), model.excesses(design.worst[1]), -np.inf)
    k = int(excesses.argmax())
    runs = np.where(design.is_within & ~np.isnan(sides.margins), sides.margins, np.inf)
    # The worst run within tolerance, or if there is none the nearest trial.
    row = int(runs.argmin() if runs.min() < np.inf else model.rows[0])
    is_run = runs[row] <= -excesses[k] or (design.is_worst_run[k] and runs[row] < np.inf)
    source = "computed" if k >= model.n_modelled else "run" if is_run else "predicted"
    value, margin, trial = sides.values[row], runs[row], table.ids[row].item()
    if source != "run":  # that trial with the worst parts put in, and then with the margin
        build = table.selection(np.array([row]))
        build.x[0] = design.at(design.worst[0][k])
        sides, margin, trial = sides_of(build, limit), -excesses[k], None
        value = sides.values[0] + sides.sign * (sides.margins[0] - margin)
    inner = sides.name.removeprefix("max(" if sides.sign > 0 else "min(").removesuffix(")")
    name = inner if inner.replace(".", "_").isidentifier() else sides.name
    case, parts = table.governing_cases(row).get(limit.text), _drivers(design, k)
    return Worst(limit.text, name, float(value), float(margin), source, trial, case, parts)


def _drivers(design: Assessment, k: int) -> dict[str, tuple[float, float]]:
    """A part's share is what the limit `k` would gain if that part alone were exact."""
    deviation, names = design.worst[0][k], [design.table.space.names[j] for j in design.parts]
    exact = deviation * (1 - np.eye(design.count))
    gains = np.maximum(design.worst[1][k] - design.model.means(design.at(exact))[1][:, k], 0)
    shares = gains / (gains.sum() + 1e-9)
    order = np.argsort(-shares, kind="stable")
    return {names[j]: (float(deviation[j]), float(shares[j])) for j in order if shares[j] > 1e-3}


def _yield(design: Assessment) -> Yield:
    """For parts that are normal and independent, with a tolerance as three deviations."""
    from scipy.special import ndtr, ndtri
    from scipy.stats import qmc

    draws = qmc.Sobol(design.count, seed=0).random(_SAMPLES).clip(1e-6, 1 - 1e-6)
    means, errors = design.model.predict(design.at(ndtri(draws) / _DEVIATIONS_PER_TOLERANCE))
    scores = np.nan_to_num(-means / errors, nan=-np.inf).min(axis=1)
    share = float(ndtr(scores).mean())
    sampling = 2 * np.sqrt(share * (1 - share) / _SAMPLES) + 1 / _SAMPLES
    low, high = (scores > 2).mean() - sampling, (scores > -2).mean() + sampling
    return Yield(share, max(min(low, share), 0), min(max(high, share), 1))
