"""The part of `auto` that is not in C: of many eggs, ask only those that a surrogate favours."""

import numpy as np

from cuckoopt._core import Screen
from cuckoopt._numbers import Floats, Ids
from cuckoopt._surrogate import Surrogate

_EGGS_PER_NEST = 20


def ask_screened(screen: Screen, wanted: int | None) -> tuple[Ids, Floats]:
    """Engine.ask, with each new pass screened before any of it is asked."""
    if wanted is None:
        _open_pass(screen)
        return screen.engine.ask(None)
    left = screen.reserve(wanted)
    parts = [screen.engine.ask(0)]
    try:
        while left:
            parts.append(screen.engine.ask(min(left, _open_pass(screen))))
            left -= len(parts[-1][0])
    except BaseException:  # as Ctrl-C during a fit: the caller will never see these trials
        for asked, _ in parts:
            screen.engine.cancel(asked)
        raise
    ids, x = zip(*parts, strict=True)
    return np.concatenate(ids), np.concatenate(x)


def _open_pass(screen: Screen) -> int:
    count, is_new_flight = screen.open_pass()
    if is_new_flight:
        try:
            with np.errstate(all="ignore"):
                _choose_eggs(screen)
        except np.linalg.LinAlgError:
            pass  # the pass stands as it was laid
    return count


def _choose_eggs(screen: Screen) -> None:
    archive = screen.archive()
    points, valid = archive[:, 2:], np.isfinite(archive[:, 0])
    if valid.sum() < 2:
        return
    surrogate = Surrogate(points[valid], archive[valid, 0], archive[valid, 1])

    def favourites(rows: Floats) -> Floats:
        """The most promising row of each group."""
        groups, size, width = rows.shape
        flat = rows.reshape(-1, width)
        stale = ~screen.settle(flat)
        values, violations = surrogate.predict(flat[:, 2:])
        # The model leaves failures out, so it would lead back to them again and again.
        doomed = np.zeros_like(stale) if valid.all() else ~valid[_nearest(points, flat[:, 2:])]
        keys = np.reshape((values, violations, doomed, stale), (4, groups, size))
        return rows[np.arange(groups), np.lexsort(keys)[:, 0]]

    chosen = favourites(screen.eggs(_EGGS_PER_NEST))
    guess = favourites(np.pad(surrogate.descents(), ((0, 0), (2, 0)))[None])
    if screen.settle(guess)[0]:
        chosen[0] = guess[0]
    screen.choose(chosen)


def _nearest(points: Floats, queries: Floats) -> Ids:
    origin = queries[0]  # nearby, or rounding would swamp the small distances of a late run
    points, queries = points - origin, queries - origin
    nearest: Ids = ((points * points).sum(axis=1) - 2 * queries @ points.T).argmin(axis=1)
    return nearest
