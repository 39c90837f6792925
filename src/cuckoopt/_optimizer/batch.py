"""What `ask` hands out, and the ways to name it again in `tell`."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._core import Rows
from cuckoopt._space import Space


class Trial:
    """One point to evaluate: its `id`, its coordinates `x`, and the same by name as `params`."""

    __slots__ = ("_space", "id", "x")

    def __init__(self, id: int, x: Floats, space: Space) -> None:
        self.id = id
        self.x = x
        self._space = space

    @property
    def params(self) -> dict[str, Any]:
        return self._space.params(self.x)

    def __repr__(self) -> str:
        return f"Trial(id={self.id}, params={self.params})"


class Batch(Rows):
    """Trials to evaluate. `x` has a row for each of the `ids`, and is the caller's own copy.

    Iterating or indexing gives Trials. A slice, a list of indices or a mask gives a Batch.
    """

    __slots__ = ()
    _space: Space

    @property
    def params(self) -> list[dict[str, Any]]:
        return [self._space.params(row) for row in self.x]

    def __iter__(self) -> Iterator[Trial]:
        for index, trial_id in enumerate(self.ids.tolist()):
            yield Trial(trial_id, self.x[index], self._space)

    @overload
    def __getitem__(self, index: int) -> Trial: ...
    @overload
    def __getitem__(self, index: slice | Sequence[int] | NDArray[Any]) -> "Batch": ...
    def __getitem__(self, index: Any) -> "Trial | Batch":
        ids = self.ids[index]
        if ids.ndim == 0:
            return Trial(int(ids), self.x[index], self._space)
        return Batch(ids, self.x[index], self._space)

    def __reduce__(self) -> tuple[Any, ...]:
        return Batch, (self.ids, self.x, self._space)

    def __repr__(self) -> str:
        return f"Batch(ids={np.array2string(self.ids, separator=', ', threshold=8)})"


Which: TypeAlias = Batch | Trial | int | np.integer[Any] | Iterable[Trial | int] | Ids


def read_trials(which: Any, space: Space) -> tuple[Ids, dict[int, Trial]]:
    """Their ids, and by their places those that the optimizer of this space did not make."""
    if isinstance(which, Batch) and which._space.owner == space.owner:
        return which.ids, {}
    if isinstance(which, np.ndarray):
        which = which.ravel().tolist()
    is_one = isinstance(which, (Trial, int, str, bytes)) or not isinstance(which, Iterable)
    ids, foreign = [], {}
    for index, item in enumerate([which] if is_one else which):
        if isinstance(item, Trial):
            if item._space.owner != space.owner:
                foreign[index] = item
        elif isinstance(item, bool) or not isinstance(item, int | np.integer):
            raise TypeError(f"expected a Batch, Trials or whole-number ids, not {item!r:.80}")
        elif not 0 <= item < 2**63:
            raise ValueError(f"trial id {item} is unknown: it was never asked")
        ids.append(item.id if isinstance(item, Trial) else item)
    return np.array(ids, dtype=np.int64), foreign
