"""What the coordinates of a point stand for: names, values, steps and tolerances."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._core import named_point
from cuckoopt._space.steps import Grid, grid_of
from cuckoopt._space.variables import (
    Choice,
    Integer,
    Variable,
    as_row,
    choice_numbers,
    tolerance_of,
)

INDEX_PER_TOLERANCE = 0.25


class Coordinates:
    """Variables in order. Those of a space that is not `named` are called x0, x1 and so on.

    A vector has a variable for each element, and they are called `rib[0]`, `rib[1]` and so on.
    `problem` names the benchmark problem that the space was taken from, if any.
    """

    owner: bytes | None = None
    """Marks the copy that one optimizer hands out with its trials."""

    def __init__(
        self,
        variables: Sequence[Variable],
        names: Sequence[str] | None = None,
        problem: str | None = None,
    ) -> None:
        self.variables = tuple(variables)
        self.problem = problem
        self.named = names is not None
        self.names = tuple(names or (f"x{j}" for j in range(len(variables))))

    @property
    def given_names(self) -> tuple[str, ...] | None:
        return self.names if self.named else None

    def as_given(self) -> dict[str, Variable] | list[Variable]:
        """A form that `parse_space` reads as this space."""
        if not self.named:
            return [replace(one, size=None) if one.size else one for one in self.variables]
        return {
            name.rpartition("[")[0] if variable.size else name: variable
            for name, variable in zip(self.names, self.variables, strict=True)
        }

    def rows(self) -> list[tuple[float, float, int]]:
        return [as_row(variable) for variable in self.variables]

    def params(self, x: Floats) -> dict[str, Any]:
        """One point by name: a float for a Real, an int for an Integer, the choice itself."""
        if self.is_simple:
            return named_point(self.kinds, x)
        return {
            name: column[0] if column.ndim == 2 else column.item(0)
            for name, column in self.columns(np.reshape(x, (1, -1))).items()
        }

    def scalars(self, x: Floats) -> dict[str, Any]:
        """As `params`, with a name for each element of a vector."""
        if not self.loose_choices:
            return named_point(self.kinds, x)
        return {name: self._column(j, x[j, None]).item(0) for j, name in enumerate(self.names)}

    @cached_property
    def is_simple(self) -> bool:
        """Whether `kinds` says all about how a point gets its names."""
        return not (self.vectors or self.loose_choices)

    @cached_property
    def vectors(self) -> dict[str, slice]:
        """Where the elements of each vector lie."""
        return {
            name.removesuffix("[0]"): slice(j, j + variable.size)
            for j, (name, variable) in enumerate(zip(self.names, self.variables, strict=True))
            if variable.size and name.endswith("[0]")
        }

    @cached_property
    def kinds(self) -> dict[str, Any]:
        """What each coordinate is to become, as the binding takes it."""
        return dict(zip(self.names, map(_kind, self.variables), strict=True))

    def columns(self, x: Floats) -> dict[str, Any]:
        """Many points by name, with an array for each variable and a matrix for each vector."""
        vectors = {place.start: (name, place.stop) for name, place in self.vectors.items()}
        columns, j = {}, 0
        while j < len(self.names):
            name, end = vectors.get(j, (self.names[j], j + 1))
            columns[name] = self._column(j, x[:, j:end] if j in vectors else x[:, j])
            if j in vectors and j in self.choice_values:
                columns[name] = np.array(columns[name].tolist()).reshape(-1, end - j)
            j = end
        return columns

    def _column(self, j: int, x: Floats) -> Any:
        variable = self.variables[j]
        if not isinstance(variable, Choice):
            return x.astype(np.int64 if isinstance(variable, Integer) else np.float64)
        column = np.fromiter((variable.choices[round(k)] for k in x.flat), object).reshape(x.shape)
        if j in self.loose_choices:
            column[x != x.round()] = self.number(j, x[x != x.round()])
        return column

    def numbers(self, x: Floats, names: Sequence[str]) -> dict[str, Any]:
        """Some parameters of one point or of rows of points, with each choice as its number."""
        return {name: self.number(j := self.positions[name], x.T[j]) for name in names}

    def number(self, j: int, x: Any) -> Any:
        """The value of variable `j` at these coordinates."""
        if not isinstance(self.variables[j], Choice):
            return x
        if j not in self.choice_values:
            raise ValueError(
                f"an expression can't use {self.names[j]!r}: its choices are not numbers"
            )
        nominal = np.take(self.choice_values[j], x.round().astype(np.int64))
        if j not in self.loose_choices:
            return nominal
        amount, share = self._tolerances[:, j]
        return nominal + (x - x.round()) / INDEX_PER_TOLERANCE * (amount + share * abs(nominal))

    @cached_property
    def choice_values(self) -> dict[int, list[float]]:
        """The choices of each variable whose choices are numbers."""
        choices = {j: v for j, v in enumerate(self.variables) if isinstance(v, Choice)}
        return {j: values for j, choice in choices.items() if (values := choice_numbers(choice))}

    @cached_property
    def grids(self) -> dict[int, Grid]:
        """The values of each variable that has a step or a series."""
        return {j: grid for j, variable in enumerate(self.variables) if (grid := grid_of(variable))}

    @cached_property
    def has_tolerances(self) -> bool:
        return bool(self._tolerances.any())

    @cached_property
    def loose_choices(self) -> list[int]:
        """The choices that have a tolerance. A part that is off its value has a broken index."""
        return [j for j in self.choice_values if self._tolerances[:, j].any()]

    def half_widths(self, x: Floats) -> Floats:
        """The tolerances at these nominal points, each in its parameter's own units."""
        values = np.array(x, dtype=np.float64)
        for j in self.loose_choices:
            values[..., j] = self.number(j, values[..., j])
        widths: Floats = self._tolerances[0] + self._tolerances[1] * np.abs(values)
        return widths

    def deviated(self, x: Floats, shares: Floats) -> Floats:
        """Nominal points, with each part off by its share of its tolerance, from -1 to 1."""
        widths = self.half_widths(x)
        widths[..., self.loose_choices] = INDEX_PER_TOLERANCE
        return x + shares * widths

    @cached_property
    def _tolerances(self) -> Floats:
        return np.array([tolerance_of(variable) for variable in self.variables]).reshape(-1, 2).T

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self.names)}

    @cached_property
    def bounds(self) -> Floats:
        """The row of low bounds, and that of high ones."""
        return np.array(self.rows())[:, :2].T.copy()

    def is_within(self, x: Floats) -> Mask:
        """Which points lie within the bounds."""
        inside: Mask = ((self.bounds[0] <= x) & (x <= self.bounds[1])).all(axis=-1)
        return inside

    def holds(self, x: Floats) -> Mask:
        """Which points can be chosen: within the bounds, and on their steps or series."""
        inside = self.is_within(x)
        for j, grid in self.grids.items():
            off = np.abs(grid.counted(x[..., j]) - grid.counted(grid.nearest(x[..., j])))
            inside &= off <= 1e-6
        for j in self.loose_choices:
            inside &= x[..., j] == x[..., j].round()
        return inside


def _kind(variable: Variable) -> Any:
    if isinstance(variable, Choice):
        return variable.choices
    return int if isinstance(variable, Integer) else None
