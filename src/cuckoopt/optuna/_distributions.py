"""Optuna's distributions as variables, and their values as coordinates."""

from typing import Any

from optuna.distributions import (
    CategoricalDistribution,
    IntDistribution,
    check_distribution_compatibility,
)

from cuckoopt._space import Choice, Integer, Real, Variable

_MAX_INTEGER = 10**15


def as_variable(distribution: Any) -> Variable:
    """A categorical value is searched as its index, and one on a grid as its number of steps."""
    if isinstance(distribution, CategoricalDistribution):
        choices: list[Any] = list(distribution.choices)
        are_numbers = all(type(choice) in (int, float) for choice in choices)
        is_ordered = are_numbers and sorted(choices) in (choices, choices[::-1])
        return Choice(range(len(choices)), ordered=is_ordered)
    low, high = distribution.low, distribution.high
    if _on_grid(distribution):
        low, high = 0, round((high - low) / distribution.step)
    if distribution.step is None or high > _MAX_INTEGER:
        return Real(low, high, distribution.log)
    return Integer(low, high, distribution.log)


def to_coordinate(distribution: Any, value: Any) -> float | None:
    """The coordinate nearest to `value`, or None if that is out of range."""
    try:
        number: float = distribution.to_internal_repr(value)
    except ValueError:
        return None
    if isinstance(distribution, CategoricalDistribution):
        return number
    if not float(distribution.low) <= number <= float(distribution.high):
        return None
    if _on_grid(distribution):
        steps = (distribution.high - distribution.low) / distribution.step
        return float(round(min((number - distribution.low) / distribution.step, steps)))
    return float(number if distribution.step is None else round(number))


def to_value(distribution: Any, coordinate: float) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return distribution.to_external_repr(coordinate)
    if _on_grid(distribution):
        coordinate = distribution.low + round(coordinate) * distribution.step
    value = min(max(coordinate, distribution.low), distribution.high)
    return int(value) if isinstance(distribution, IntDistribution) else float(value)


def covering(known: Any, seen: Any) -> Any:
    """A distribution over the ranges of both."""
    if known is None:
        return seen
    if isinstance(known, CategoricalDistribution) or not is_compatible(known, seen):
        return known
    if known.low <= seen.low and seen.high <= known.high:
        return known
    if seen.low <= known.low and known.high <= seen.high:
        return seen
    return type(known)(min(known.low, seen.low), max(known.high, seen.high), log=known.log)


def is_compatible(known: Any, seen: Any) -> bool:
    """Only add_trial lets in another kind of distribution, or other choices."""
    try:
        check_distribution_compatibility(known, seen)
    except ValueError:
        return False
    return True


def _on_grid(distribution: Any) -> bool:
    return distribution.step is not None and not distribution.log
