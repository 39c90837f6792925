"""From a problem's formulas to a problem in a moved box."""

import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from frugal import cache
from frugal.problem import Floats, Maker, Outputs, Problem

MOST_CROPPED = 0.3  # of the distance from each side of the box to the optimum


class Source(NamedTuple):
    """A variable is a pair of bounds, a range, a list of numbers, or a dict of unordered choices.

    Choices come first. The formulas give the cost, and with it any ratios that may not exceed 1.
    """

    variables: tuple[Any, ...]
    formulas: Callable[..., Any]

    def problem(self) -> Problem:
        """In the whole box. A listed variable is an index."""
        options = {
            j: list(variable.values()) if isinstance(variable, dict) else variable
            for j, variable in enumerate(self.variables)
            if isinstance(variable, dict | list)
        }
        bounds = [
            (0, len(variable) - 1) if j in options else (variable[0], variable[-1])
            for j, variable in enumerate(self.variables)
        ]

        def simulate(x: Floats) -> Outputs:
            arguments = x.tolist()
            for j, listed in options.items():
                arguments[j] = listed[round(arguments[j])]
            result = self.formulas(*arguments)
            cost, ratios = result if isinstance(result, tuple) else (result, [])
            return Outputs(float(cost), np.array(ratios, float) - 1)

        return Problem(
            np.array(bounds, float),
            simulate,
            steps=tuple(int(not isinstance(variable, tuple)) for variable in self.variables),
            choices=sum(isinstance(variable, dict) for variable in self.variables),
            catalogues={j: v for j, v in enumerate(self.variables) if isinstance(v, list)},
        )


def collector(sources: dict[str, Source]) -> Callable[..., Any]:
    """A decorator that takes the variables, and files the formulas under their name."""

    def with_variables(*variables: Any) -> Callable[..., Any]:
        def register(formulas: Callable[..., Any]) -> Callable[..., Any]:
            sources[formulas.__name__] = Source(variables, formulas)
            return formulas

        return register

    return with_variables


def generator(name: str, seed: int) -> np.random.Generator:
    return np.random.default_rng([zlib.crc32(name.encode()), seed])


def moved(problem: Problem, optimum: Floats, rng: np.random.Generator) -> Problem:
    """Crop the box about the optimum, reverse half of its axes, and shuffle the choices."""
    is_stepped = np.array(problem.steps or [0] * problem.dim) > 0
    cuts = (optimum - problem.bounds.T) * rng.uniform(0, MOST_CROPPED, (2, problem.dim))
    cuts[:, is_stepped] = np.trunc(cuts[:, is_stepped])
    cuts[:, : problem.choices] = 0
    low, high = problem.bounds.T + cuts
    is_reversed = rng.random(problem.dim) < 0.5
    is_reversed[list(problem.catalogues)] = False  # their numbers are shown as they are
    shuffles = [rng.permutation(int(last) + 1) for last in high[: problem.choices]]

    def simulate(x: Floats) -> Outputs:
        x = np.where(is_reversed, low + high - x, x)
        x[: problem.choices] = [order[round(x[j])] for j, order in enumerate(shuffles)]
        return problem.simulate(x)

    result = replace(problem, bounds=np.column_stack([low, high]), simulate=simulate)
    sample = [simulate(result.from_unit(unit)).value for unit in rng.random((501, problem.dim))]
    best = problem.simulate(optimum).value
    # Limits can hold the optimum above the median.
    return replace(result, best=best, scale=abs(float(np.median(sample)) - best))


def _make(name: str, source: Source, jitter: float, seed: int) -> Problem:
    problem = moved(source.problem(), np.array(cache.read("optima")[name]), generator(name, seed))
    return replace(problem, jitter=jitter)


def makers(sources: dict[str, Source], jitter: float = 0.0) -> dict[str, Maker]:
    return {name: partial(_make, name, source, jitter) for name, source in sources.items()}
