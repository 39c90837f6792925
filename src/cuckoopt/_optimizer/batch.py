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


def repeatable(which: Which) -> Which:
    """Trials from a generator or a set, in a form that can be gone through twice."""
    if isinstance(which, (Trial, Batch, Sequence, np.ndarray)):
        return which
    return list(which) if isinstance(which, Iterable) else which


def trial_ids(which: Any) -> Ids:
    if isinstance(which, Batch):
        return which.ids
    if isinstance(which, Trial):
        return np.array((which.id,), np.int64)
    if isinstance(which, np.ndarray):
        which = which.ravel().tolist()
    if isinstance(which, int | str | bytes) or not isinstance(which, Iterable):
        which = (which,)
    return np.array([_trial_id(item) for item in which], dtype=np.int64)


def _trial_id(item: object) -> int:
    if isinstance(item, Trial):
        return item.id
    if isinstance(item, bool) or not isinstance(item, int | np.integer):
        raise TypeError(f"expected a Batch, Trials or whole-number ids, not {item!r:.80}")
    if not 0 <= item < 2**63:
        raise ValueError(f"trial id {item} is unknown: it was never asked")
    return int(item)


def check_owner(which: Any, space: Space, asked: Floats) -> None:
    """Refuse trials of another optimizer, unless they are the very points that this one asked."""
    if isinstance(which, (Trial, Batch)):
        if which._space.owner == space.owner:
            return
        which = list(which) if isinstance(which, Batch) else [which]
    for trial, x in zip(which, asked, strict=False) if isinstance(which, Sequence) else ():
        is_foreign = isinstance(trial, Trial) and trial._space.owner != space.owner
        if is_foreign and not np.array_equal(trial.x, x):
            raise ValueError(
                f"trial {trial.id} was made by another optimizer: this one asked another point "
                "under that id; to use its result here, add() it"
            )
