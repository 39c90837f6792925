"""A search space, which reads points in the forms that callers give them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cuckoopt._base.frames import is_frame, is_missing, is_named_series
from cuckoopt._base.numbers import Floats, real_number
from cuckoopt._base.text import suggestion
from cuckoopt._space.coordinates import INDEX_PER_TOLERANCE, Coordinates
from cuckoopt._space.variables import Choice, Integer, Variable


class Space(Coordinates):
    def frame_points(self, frame: Any) -> Floats:
        """The points in a data frame, by name and by value. They may lie outside the bounds."""
        present = Counter(name for name in frame.columns if isinstance(name, str))
        elements: dict[str, Any] = {}
        for name, place in self.vectors.items():
            if present[name] == 1:
                rows = [self._elements({name: cell}) for cell in frame[name]]
                elements |= {key: [row[key] for row in rows] for key in self.names[place]}
        present.update(elements.keys())
        for name in self.names:
            if present[name] > 1:
                raise ValueError(f"the data frame has two columns called {name!r}")
            if name not in present:
                raise ValueError(
                    f"the points need a column {name!r}, and have {list(frame.columns)!r:.300}"
                    + suggestion(name, set(present) - set(self.names))
                )
        columns = [
            [self._coordinate(j, cell, True) for cell in (elements if n in elements else frame)[n]]
            for j, n in enumerate(self.names)
        ]
        return np.array(columns, dtype=np.float64).T.copy()

    def points(self, given: Any) -> Floats:
        """One point or several, as coordinates, dicts or a data frame, in an (n, D) array."""
        dim = len(self.variables)
        if is_frame(given) and self._goes_by_name(given.columns):
            return self.frame_points(given)
        given = self._with_dicts(given)
        if isinstance(given, list):
            given = [self._point(row) if isinstance(row, Mapping) else row for row in given]
        try:
            x = np.asarray(given)
            if x.dtype.kind in "cSU":  # NumPy would drop imaginary parts, and parse text
                raise TypeError(f"these are of type {x.dtype}")
            x = x.astype(np.float64, copy=False)
        except (TypeError, ValueError) as error:
            raise ValueError(f"points must be rows of {dim} numbers, or dicts: {error}") from None
        if x.ndim < 2 and (x.size in (0, dim) or dim == 1):
            return x.reshape(-1, dim)
        if x.ndim != 2 or x.shape[1] != dim:
            raise ValueError(f"points must have shape ({dim},) or (n, {dim}), not {x.shape}")
        return x

    def is_one_point(self, given: Any) -> bool:
        """Whether what `points` read as one point was given alone, and not as a list of one."""
        if isinstance(given, Sequence) and any(hasattr(row, "keys") for row in given):
            return False
        if isinstance(given, Mapping):
            return self._rows_of(given)[0] is given
        return not is_frame(given) and np.ndim(given) < 2

    def amended(self, x: Floats, given: Any) -> Floats:
        """As `points`, in place of the points `x`. A dict need name only what differs."""
        changes = self._with_dicts(given)
        if isinstance(changes, list) and len(changes) == len(x):
            changes = [
                self._point(self.scalars(row) | self._elements(change), anywhere=True)
                if isinstance(change, Mapping)
                else change
                for row, change in zip(x, changes, strict=True)
            ]
        points = self.points(changes)
        if len(points) != len(x):
            raise ValueError(f"expected {len(x)} points, one for each trial, but got {len(points)}")
        return points

    def variations(self, x: Floats, given: Any) -> Floats:
        """As `points`, but a dict or a frame need name only what differs from the one point `x`."""
        names = [*self.names, *self.vectors]
        if is_frame(given) and set(given.columns) < set(names):
            given = {name: list(given[name]) for name in given.columns}
        changes = given if is_frame(given) else self._with_dicts(given)
        if not isinstance(changes, list) or not any(isinstance(c, Mapping) for c in changes):
            return self.points(given)
        for change in changes:
            for name in change.keys() - names if isinstance(change, Mapping) else ():
                raise ValueError(
                    f"there is no parameter {name!r:.80}{suggestion(str(name), names)}"
                )
        return self.amended(np.tile(x, (len(changes), 1)), changes)

    def difference(self, other: "Space") -> str | None:
        """How `other` differs from this space, in words, or None if it does not."""
        if self.problem and other.problem and self.problem != other.problem:
            return f"the problem was {self.problem}, and now is {other.problem}"
        if len(self.names) != len(other.names) and not (self.named and other.named):
            return f"there were {len(self.names)} variables, and now are {len(other.names)}"
        before = dict(zip(self.names, self.variables, strict=True))
        after = dict(zip(other.names, other.variables, strict=True))
        for name in before | after:
            if name not in before or name not in after:
                return f"{name!r} is {'new' if name in after else 'gone'}"
            if before[name] != after[name] and repr(before[name]) != repr(after[name]):  # of NaN
                return f"{name!r} was {before[name]}, and now is {after[name]}"
        return None if self.names == other.names else "the variables are in another order"

    def _with_dicts(self, given: Any) -> Any:
        """A list in which each point that has names is a dict. An array stays as it is."""
        if isinstance(point := self._as_dict(given), Mapping):
            return self._rows_of(point)
        is_list = isinstance(given, Sequence) and not isinstance(given, str | bytes)
        return [self._as_dict(row) for row in given] if is_list else given

    def _rows_of(self, given: Mapping[str, Any]) -> list[Any]:
        """A dict is one point, unless it has a column for each name, as `columns` gives them."""
        if vectors := given.keys() & self.vectors.keys():
            if all(np.ndim(given[name]) != 2 for name in vectors):
                return [given]
            given = {name: list(column) for name, column in given.items()}
        are_columns = all(isinstance(c, list) or getattr(c, "ndim", 0) == 1 for c in given.values())
        # Only a number's column is sure to be one, since a choice may itself be a list.
        has_number = vectors or any(not isinstance(self.kinds.get(n, ()), tuple) for n in given)
        if not (are_columns and has_number):
            return [given]
        if len({len(column) for column in given.values()}) > 1:
            raise ValueError(f"the columns {list(given)!r:.300} must be of one length")
        return [dict(zip(given, row, strict=True)) for row in zip(*given.values(), strict=True)]

    def _as_dict(self, row: Any) -> Any:
        if is_named_series(row) and self._goes_by_name(row.index):
            return {name: row[name] for name in (*self.names, *self.vectors) if name in row}
        return row

    def _goes_by_name(self, labels: Any) -> bool:
        """Labels that are mere positions, or are for an unnamed space, leave only the order."""
        return any(
            isinstance(label, str) and (self.named or label in self.names) for label in labels
        )

    def _point(self, params: Mapping[str, Any], *, anywhere: bool = False) -> list[float]:
        scalars = self._elements(params)
        if scalars.keys() != set(self.names):
            names = list(self.params(self.bounds[0]))
            raise ValueError(f"a point needs the names {names}, not {list(params)}")
        return [self._coordinate(j, scalars[name], anywhere) for j, name in enumerate(self.names)]

    def _elements(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """With each vector taken apart. One value stands for all of its elements."""
        scalars = dict(params)
        for name in scalars.keys() & self.vectors.keys():
            names, given = self.names[self.vectors[name]], scalars.pop(name)
            values = list(given) if np.ndim(given) else [given] * len(names)
            if len(values) != len(names):
                raise ValueError(f"{name!r} must have {len(names)} elements, not {len(values)}")
            scalars = dict(zip(names, values, strict=True)) | scalars
        return scalars

    def _coordinate(self, j: int, value: Any, anywhere: bool) -> float:
        if anywhere and j in self.loose_choices and value not in self.choice_values[j]:
            indices = np.arange(len(self.choice_values[j]), dtype=np.float64)
            nominal = self.number(j, indices)
            widths = self.number(j, indices + INDEX_PER_TOLERANCE) - nominal
            shares = (real_number(repr(self.names[j]), value) - nominal) / widths
            if abs(shares[k := np.abs(shares).argmin()]) <= 1 + 1e-9:
                return float(k + shares[k] * INDEX_PER_TOLERANCE)
        return _coordinate(self.names[j], self.variables[j], value, anywhere=anywhere)


def _coordinate(name: str, variable: Variable, value: Any, *, anywhere: bool = False) -> float:
    if not isinstance(variable, Choice):
        number = real_number(repr(name), value)
        if not (np.isfinite(number) if anywhere else variable.low <= number <= variable.high):
            raise ValueError(f"{name!r} is {value}, outside the bounds of {variable}")
        if isinstance(variable, Integer) and not number.is_integer():
            raise ValueError(f"{name!r} is {value}, which is not a whole number")
        return number
    choices = variable.choices
    equal = [i for i, choice in enumerate(choices) if choice is value or _equal(choice, value)]
    if not equal:
        raise ValueError(f"{name!r} is {value!r}, which is not one of {list(choices)}")
    # 1, 1.0 and True are equal, yet may be three choices.
    return min(equal, key=lambda i: type(choices[i]) is not type(value))


def _equal(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.array_equal(a, b)
    if _is_blank(a) or _is_blank(b):  # a data frame turns None into NaN or NA
        return _is_blank(a) and _is_blank(b)
    return bool(a == b)


def _is_blank(value: Any) -> bool:
    return is_missing(value) or (isinstance(value, float) and value != value)
