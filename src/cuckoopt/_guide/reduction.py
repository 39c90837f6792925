"""The same goal in fewer terms, where there are very many. The first row is the centre's."""

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, usual_sizes
from cuckoopt._goal import Columns
from cuckoopt._guide import settings


def reduced(terms: Floats, columns: Columns) -> tuple[Floats, Columns, Ids]:
    """The terms to model, where they lie, and which of the limits are among them."""
    kept = np.arange(columns.limits.stop - columns.limits.start)
    if terms.shape[1] <= min(2 * len(terms), settings.MAX_LIMITS):
        return terms, columns, kept
    plain, squared, absolute, largest, limits = (terms[:, part] for part in columns)
    if squared.shape[1] > len(terms):
        squared = _rotated(squared)
    if absolute.shape[1] > settings.MAX_KINKS:
        # Those far from 0 keep their signs, and so are one term.
        order = np.argsort(np.abs(absolute[0]) / usual_sizes(absolute - absolute[0]))
        far = absolute[:, order[settings.MAX_KINKS :]]
        plain, absolute = plain + far @ np.sign(far[:1].T), absolute[:, order[: settings.MAX_KINKS]]
    if largest.shape[1] > settings.MAX_LIMITS:
        largest = largest[:, _most_critical(largest - largest.max(axis=1, keepdims=True))]
    if limits.shape[1] > settings.MAX_LIMITS:
        kept = _most_critical(limits)
    parts = plain, squared, absolute, largest, limits[:, kept]
    return np.hstack(parts), Columns.of_widths(*(part.shape[1] for part in parts)), kept


def _rotated(residuals: Floats) -> Floats:
    """A prediction mixes the rows, so shorter rows with the same lengths and angles serve."""
    is_whole = ~np.isnan(residuals).any(axis=1)
    triangle = np.asarray(np.linalg.qr(residuals[is_whole].T, mode="r")).T
    rotated = np.full((len(residuals), triangle.shape[1]), np.nan)
    rotated[is_whole] = triangle
    return rotated


def _most_critical(excesses: Floats) -> Ids:
    nearness = excesses[0] / usual_sizes(excesses - excesses[0])
    return np.sort(np.argsort(-nearness, kind="stable")[: settings.MAX_LIMITS])
