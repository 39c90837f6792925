"""The part of `auto` that is not in C: of many eggs, ask only those that a surrogate favours."""

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._core import Screen
from cuckoopt._guide import Guide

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
    guide = Guide(archive[:, 2:], archive[:, 0], archive[:, 1])

    def favourites(rows: Floats) -> Floats:
        stale = ~screen.settle(rows.reshape(-1, rows.shape[2]))
        return rows[np.arange(len(rows)), guide.favourites(rows[:, :, 2:], stale.astype(float))]

    chosen = favourites(screen.eggs(_EGGS_PER_NEST))
    guess = favourites(np.pad(guide.guesses(), ((0, 0), (2, 0)))[None])
    if screen.settle(guess)[0]:
        chosen[0] = guess[0]
    screen.choose(chosen)
