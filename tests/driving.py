"""Ways to drive an optimizer, shared by the tests."""

import numpy as np

from cuckoopt._optimizer import Method, search_of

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
    reins = search._state.reins
    reins.seat(*reins.nests())


BEAM = {
    "space": {"width": (8, 40), "depth": (20, 120)},
    "budget": 60,
    "seed": 1,
    "x0": {"width": 30, "depth": 80},
    "objective": "mass",
    "constraints": ["stress <= 160", "sag <= 5", "depth <= 4 * width"],
}


def beam(design):
    """A steel cantilever. The lightest that meets BEAM's constraints has 7.7882 kg."""
    width, depth = design["width"], design["depth"]
    area, modulus = width * depth, width * depth * depth
    return {"mass": 7.85e-3 * area, "stress": 1e7 / modulus, "sag": 1.9e7 / (modulus * depth)}


def check_beam(result):
    trials = result.trials
    assert (result.success, result.nfev, len(trials)) == (True, 60, 60)
    assert result.outputs == beam(result.params)
    assert 7.788 < result.fun == trials["mass"][trials["feasible"]].min() < 15
    assert np.all(trials["depth"] <= 4 * trials["width"])


class Adaptive(Method):
    """It leans on all that a checkpoint must keep: attributes, notes, results and the generator."""

    def __init__(self, rate=0.1):
        self.rate, self.scales, self.wins = rate, np.full(25, 0.1, np.float32), {"all": 0}

    def lay(self, colony):
        colony.note = colony.random.random(colony.size)
        return colony.levy(self.scales + colony.note / (1 + self.wins["all"]))

    def learn(self, colony, outcome):
        self.scales += np.float32(self.rate) * outcome.won * outcome.note
        self.wins["all"] += outcome.won.sum()
