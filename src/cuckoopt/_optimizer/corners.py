"""The points of the trials that confirm tolerances."""

from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats, Ids


class Corners(dict[int, Floats]):
    """By id. They may lie off a series or out of range, so the engine holds the nominal design."""

    def placed(self, ids: Ids, x: Floats) -> Floats:
        """The engine's points of these trials, with each corner put in its place."""
        for row, trial_id in enumerate(ids.tolist() if self else ()):
            x[row] = self.get(trial_id, x[row])
        return x

    def state(self, pending: Ids) -> dict[int, list[float]]:
        return {
            trial_id: self[trial_id].tolist() for trial_id in pending.tolist() if trial_id in self
        }

    def restore(self, state: dict[str, Any], dim: int) -> None:
        for trial_id, x in state.items():
            self[int(trial_id)] = np.array(x, dtype=np.float64).reshape(dim)
