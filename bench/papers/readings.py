"""Variants for the papers' own ablations, and other ways to read what the papers leave open."""

import sys
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[2] / "docs" / "examples"))

import published

MOVES = LEVY, SALTATION, WALK, SINGLE_DIMENSION = "levy", "sl", "gwl", "sdl"


class MSSCS(published.MSSCS):
    """MSSCS in parts that can be replaced.

    Args:
        always: One of the three moves, which then takes the place of every flight.
        references: From moves to the nest that each uses in place of the worst.
    """

    def __init__(self, always=None, **references):
        self.always = always
        self.references = references

    def lay(self, colony):
        if colony.passes % 2:
            return colony.discovery(self.pa)
        move = self.always or self.move_for(colony)
        reference = self.references.get(move, "worst")
        if move == SALTATION:
            return self.saltation(colony, reference)
        if move == WALK:
            scale = self.walk_scale * colony.exp(-colony.iteration / colony.iterations)
            return self.walk(colony, scale, reference)
        if move == SINGLE_DIMENSION:
            return colony.single_dimension(reference)
        return colony.levy_walk(self.alpha)

    def move_for(self, colony):
        if self.stalled < colony.size / 2.5:
            return LEVY
        t, total = colony.iteration, colony.iterations
        phase = 0.25 + (0.35 - 0.25) / colony.dim
        if t <= phase * total:
            return SALTATION
        return WALK if t <= (1 - phase) * total else SINGLE_DIMENSION

    def saltation(self, colony, reference):
        return colony.saltation(reference)

    def walk(self, colony, scale, reference):
        return colony.gaussian_walk(scale, reference)


class FreeCoordinates(MSSCS):
    """Saltation's three coordinates are drawn independently, so they may be the same."""

    def saltation(self, colony, reference):
        eggs, nests = colony.nests, np.arange(colony.size)
        draws = colony.random.random((5, colony.size))
        j, m, n = (draws[:3] * colony.dim).astype(int)
        others = (draws[3] * colony.size).astype(int)
        steps = (2 * draws[4] - 1) * (eggs[others, n] - eggs[colony.worst, n])
        eggs[nests, j] = eggs[colony.best, m] + steps
        return eggs


class OneMoveForEachPass(MSSCS):
    """EPSS-CS, where all the nests make the move that is drawn."""

    def move_for(self, colony):
        return MOVES[colony.random.integers(len(MOVES))]


class OtherWalk(MSSCS):
    """The Gaussian walk, with its two factors drawn in another way."""

    def __init__(self, factors, always=None):
        super().__init__(always)
        self.factors = factors

    def walk(self, colony, scale, reference):
        nests = colony.nests
        best, spread = nests[colony.best], scale * abs(nests - nests[colony.worst])
        r1, r2 = self.factors(colony.random, *nests.shape)
        return best + spread * colony.random.standard_normal(nests.shape) + r1 * best - r2 * nests


WALK_FACTORS = {
    "Factors for each coordinate": lambda random, size, dim: random.random((2, size, dim)),
    "Factors for each pass": lambda random, size, dim: random.random(2),
    "Normal factors": lambda random, size, dim: random.standard_normal((2, size, 1)),
}


class OtherGFCS(published.GFCS):
    """GFCS on a colony that has other moves."""

    def __init__(self, moves):
        self.moves = moves

    def lay(self, colony):
        return super().lay(self.moves(colony))


class Moves:
    def __init__(self, colony):
        self.colony = colony

    def __getattr__(self, name):
        return getattr(self.colony, name)


class NoNormalFactor(Moves):
    def levy(self, alpha):
        nests = self.nests
        return nests + alpha * self.levy_steps() * (nests - nests[self.best])


class OneDiscoveryFactor(Moves):
    def discovery(self, pa):
        nests, random = self.nests, self.random
        steps = random.random() * (random.permutation(nests) - random.permutation(nests))
        return nests + steps * (random.random(nests.shape) > pa)


IN_SERIES = {
    f"MSSCS/{move}/{nest}": MSSCS(**{move: nest})
    for move in MOVES[1:]
    for nest in ("best", "random")
}


def trial(method, functions, options, variants, dim=(30,), runs=5):
    """A call of `experiments.run`. The labels name the method, as all share a folder."""
    methods = {f"{method}:{option}": f"{method}:{option}" for option in options}
    methods |= {f"{method}/{name}": variant for name, variant in variants.items()}
    return method, {"methods": methods, "functions": functions, "dim": dim, "runs": runs}


TRIALS = dict(
    [
        trial(
            "gfcs",
            [4, 14],
            ["pa_max=0.25", "steepness=10", "growth=0", "boundary=random"],
            {
                "No normal factor in the flight": OtherGFCS(NoNormalFactor),
                "One factor for a whole discovery": OtherGFCS(OneDiscoveryFactor),
            },
            dim=(30, 50),
        ),
        trial(
            "msscs",
            [2, 4],
            ["boundary=random"],
            {"Free coordinates": FreeCoordinates()}
            | {name: OtherWalk(factors) for name, factors in WALK_FACTORS.items()},
        ),
        trial(
            "msscs:variant=sl",
            [14, 17, 18, 22],
            [],
            {"Free coordinates": FreeCoordinates(SALTATION)},
        ),
        trial(
            "msscs:variant=gwl",
            [2, 4, 20, 25],
            ["boundary=random"],
            {name: OtherWalk(factors, WALK) for name, factors in WALK_FACTORS.items()},
            runs=3,
        ),
        trial(
            "msscs:variant=epss",
            [2, 4, 24, 25],
            ["boundary=random"],
            {"One move for each pass": OneMoveForEachPass()},
            runs=3,
        ),
    ]
)
