"""A step that ends on the models' limits would break a true one half of the time."""

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._surrogate.distances import squares

_LONGEST = 0.3  # of the trust region


def inset(excesses: Floats, slopes: Floats, margins: Floats, is_movable: Mask) -> Floats:
    """The shortest shift after which each of these linear limits holds by its margin."""
    # The two sides of a band share the room between them.
    lengths = np.sqrt(squares(slopes)) + 1e-300
    is_opposite = slopes @ slopes.T < -0.9999 * np.outer(lengths, lengths)
    depths = -excesses / lengths
    room = np.where(is_opposite, depths[:, None] + depths, np.inf).min(axis=1, initial=np.inf)
    margins = np.minimum(margins, np.maximum(room, 0) * lengths / 2)

    wanted, shift = -(excesses + margins), np.zeros(len(is_movable))
    is_held = np.zeros(len(excesses), dtype=np.bool_)
    for _ in range(3 if is_movable.any() else 0):
        is_short = slopes @ shift - wanted > 1e-3 * margins
        if not (is_short & ~is_held).any():
            break
        is_held |= is_short
        rows = slopes[is_held][:, is_movable]
        shift[is_movable] = np.linalg.lstsq(rows, wanted[is_held], rcond=1e-4)[0]
    return shift * min(1, _LONGEST / (float(np.linalg.norm(shift)) + 1e-300))
