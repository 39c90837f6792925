"""Ways to drive an optimizer, shared by the tests."""

import numpy as np

from cuckoopt._optimizer import search_of

PUBLISHED = ["cs", "gfcs", "msscs", "msacs"]
METHODS = ["auto", *PUBLISHED]


def unit_box(dim):
    """The box in which the moves work, so that asked points are the candidates themselves."""
    return [(-1, 1)] * dim


def bowl(x):
    return np.sum((np.asarray(x) - 0.3) ** 2, axis=-1)


def bumpy(x):
    x = np.asarray(x) - 0.3
    return np.sum(x * x + np.abs(x * 7 % 1 - 0.5), axis=-1)


def step(optimizer, objective=bumpy):
    """Ask a pass, tell it, and return its points."""
    batch = optimizer.ask()
    optimizer.tell(batch, objective(batch.x))
    return batch.x


def finish(optimizer, objective=bumpy):
    """Run to the end, and return every point that was asked."""
    asked = []
    while not optimizer.done:
        asked.append(step(optimizer, objective))
    return np.concatenate(asked)


def summary(result):
    return result.x.tobytes(), result.fun, result.nfev, result.nfail, result.nit


def seat(optimizer, x, values):
    """Put these points in the nests as they are, where add() would thin a cluster out."""
    optimizer.add(x, values)
    search = search_of(optimizer)
    reins = search._steering.reins
    reins.seat(*reins.nests())
