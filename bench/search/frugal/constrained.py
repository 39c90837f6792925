"""The G problems of CEC 2006 (Liang et al.), as pymoo has them, and classic engineering designs.

The designs' formulas and best values are from the literature. Each names the work to which it is
usually credited, and `references.py` checks its best value by multistart.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import pi, sqrt
from typing import Any

import numpy as np

from frugal.problem import NONE, Floats, Maker, Outputs, Problem


def from_pymoo(source: Any) -> Problem:
    def simulate(x: Floats) -> Outputs:
        out: dict[str, Any] = {}
        source._evaluate(x[None], out)  # `evaluate` costs up to four times as much
        values, *limits = (np.ravel(out.get(kind, NONE)) for kind in "FGH")
        return Outputs(values if source.n_obj > 1 else float(values[0]), *limits)

    return Problem(np.column_stack(source.bounds()).astype(float), simulate)


def _with_best(problem: Problem, best: float) -> Problem:
    return replace(problem, best=best, scale=max(abs(best), 0.1))


def _g12(x: Floats) -> Outputs:
    """pymoo takes 10 ms to try all 729 balls. The nearest is found by rounding."""
    outside = ((x - np.clip(np.round(x), 1, 9)) ** 2).sum() - 0.0625
    return Outputs(float(((x - 5) ** 2).sum() / 100 - 1), np.array([outside]))


def g_problem(name: str, seed: int) -> Problem:
    from pymoo.problems import get_problem

    source = get_problem(name)
    problem = _with_best(from_pymoo(source), float(source.pareto_front().min()))
    return replace(problem, simulate=_g12) if name == "g12" else problem


G: dict[str, Maker] = {f"g{n}": partial(g_problem, f"g{n}") for n in (1, *range(3, 17), 18, 19, 24)}

DESIGNS: dict[str, Maker] = {}
Formulas = Callable[..., tuple[float, list[float]]]  # the cost, and what must not exceed 0


def _design(
    best: float, bounds: list[tuple[float, float]], steps: tuple[float, ...] = ()
) -> Callable[[Formulas], None]:
    def register(formulas: Formulas) -> None:
        def simulate(x: Floats) -> Outputs:
            cost, inequalities = formulas(*x.tolist())
            return Outputs(cost, np.array(inequalities))

        problem = _with_best(Problem(np.array(bounds, float), simulate, steps=steps), best)
        DESIGNS[formulas.__name__] = lambda seed: problem

    return register


@_design(1.7248523086, [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)])
def welded_beam(weld, length, height, width):
    """Ragsdell and Phillips (1976), in the form of Coello (2000)."""
    load, span, young, rigidity = 6000, 14, 30e6, 12e6
    radius = sqrt(length**2 + (weld + height) ** 2) / 2
    polar = 2 * sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct = load / (sqrt(2) * weld * length)
    twist = load * (span + length / 2) * radius / polar
    shear = sqrt(direct**2 + direct * twist * length / radius + twist**2)
    buckling = 4.013 * young * height * width**3 / (6 * span**2)
    buckling *= 1 - height / (2 * span) * sqrt(young / (4 * rigidity))
    bar = 0.04811 * height * width * (span + length)
    return 1.10471 * weld**2 * length + bar, [
        shear - 13_600,
        6 * load * span / (width * height**2) - 30_000,
        weld - width,
        0.10471 * weld**2 + bar - 5,
        0.125 - weld,
        4 * load * span**3 / (young * height**3 * width) - 0.25,
        load - buckling,
    ]


@_design(6059.714335048, [(0.0625, 6.1875)] * 2 + [(10, 200)] * 2, (0.0625, 0.0625, 0, 0))
def pressure_vessel(shell, head, radius, length):
    """Sandgren (1990). The plates come in sixteenths of an inch."""
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += shell**2 * (3.1661 * length + 19.84 * radius)
    volume = pi * radius**2 * (length + 4 / 3 * radius)
    return cost, [0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume]


@_design(0.012665232788, [(0.05, 2), (0.25, 1.3), (2, 15)])
def spring(wire, coil, turns):
    """Belegundu (1982) and Arora (1989)."""
    bore = coil - wire or 1e-12
    return (turns + 2) * coil * wire**2, [
        1 - coil**3 * turns / (71_785 * wire**4),
        coil * (4 * coil - wire) / (12_566 * wire**3 * bore) + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]


@_design(
    2994.471066147,
    [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
    (0, 0, 1, 0, 0, 0, 0),
)
def speed_reducer(face, module, teeth, length1, length2, shaft1, shaft2):
    """Golinski (1973)."""
    pitch = module * teeth
    weight = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    weight += -1.508 * face * (shaft1**2 + shaft2**2) + 7.4777 * (shaft1**3 + shaft2**3)
    weight += 0.7854 * (length1 * shaft1**2 + length2 * shaft2**2)
    return weight, [
        27 / (face * module * pitch) - 1,
        397.5 / (face * pitch**2) - 1,
        1.93 * length1**3 / (pitch * shaft1**4) - 1,
        1.93 * length2**3 / (pitch * shaft2**4) - 1,
        sqrt((745 * length1 / pitch) ** 2 + 16.9e6) / (0.1 * shaft1**3) - 1100,
        sqrt((745 * length2 / pitch) ** 2 + 157.5e6) / (0.1 * shaft2**3) - 850,
        pitch - 40,
        5 - face / module,
        face / module - 12,
        1.5 * shaft1 + 1.9 - length1,
        1.1 * shaft2 + 1.9 - length2,
    ]


@_design(1.339956361, [(0.01, 100)] * 5)
def cantilever(*sides):
    """Fleury and Braibant (1986), and Svanberg (1987): five hollow square sections."""
    sag = sum(share / side**3 for share, side in zip((61, 37, 19, 7, 1), sides, strict=True))
    return 0.0624 * sum(sides), [sag - 1]


@_design(263.895843376, [(0.001, 1)] * 2)
def three_bar_truss(outer, middle):
    """Nowacki (1973). The areas start above zero, where the stresses are undefined."""
    stiffness = sqrt(2) * outer**2 + 2 * outer * middle
    return 100 * (2 * sqrt(2) * outer + middle), [
        2 * (sqrt(2) * outer + middle) / stiffness - 2,
        2 * middle / stiffness - 2,
        2 / (outer + sqrt(2) * middle) - 2,
    ]


@_design(26.531327880, [(2, 14), (0.2, 0.8)])
def tubular_column(diameter, wall):
    """Rao (1996)."""
    load, young, length = 2500, 0.85e6, 250
    buckling = pi**3 * young * diameter * wall * (diameter**2 + wall**2) / (8 * length**2)
    stress = load / (pi * diameter * wall)
    return 9.82 * diameter * wall + 2 * diameter, [stress - 500, load - buckling]


@_design(0.013074118905, [(10, 80), (10, 50), (0.9, 5), (0.9, 5)])
def i_beam(height, width, web, flange):
    """Gold and Krishnamurty (1997): the least sag for a given area and stress."""
    inner = height - 2 * flange
    strong = web * inner**3 + 2 * width * flange * (4 * flange**2 + 3 * height * inner)
    weak = inner * web**3 + 2 * flange * width**3
    stress = 180_000 * height / strong + 15_000 * width / weak
    return 60_000 / strong, [2 * width * flange + web * inner - 300, stress - 6]


@_design(
    64379.1958391,
    [(1, 5), (30, 65)] * 5,
    (1, 1, 0.1, 5, 0.1, 5, 0, 0, 0, 0),
)
def stepped_beam(*sizes):
    """Thanedar and Vanderplaats (1995), with even steps for their lists, so the best is ours."""
    load, length, young = 50_000, 100, 2e7
    volume, sag, limits = 0.0, 0.0, []
    for arm, width, height in zip(range(5, 0, -1), sizes[::2], sizes[1::2], strict=True):
        volume += length * width * height
        sag += 4 * load * length**3 * (arm**3 - (arm - 1) ** 3) / (young * width * height**3)
        limits += [6 * load * arm * length / (width * height**2) - 14_000, height - 20 * width]
    return volume, [*limits, sag - 2.7]


_JOINTS = 360 * np.array([(2, 1), (2, 0), (1, 1), (1, 0), (0, 1), (0, 0)])
_BARS = [(4, 2), (2, 0), (5, 3), (3, 1), (3, 2), (1, 0), (4, 3), (5, 2), (2, 1), (3, 0)]
_ENDS = np.array([np.eye(6)[end] - np.eye(6)[start] for start, end in _BARS])
_LENGTHS = np.linalg.norm(_ENDS @ _JOINTS, axis=1)
# The strain of each bar, from the displacements of the four free joints.
_STRAINS = np.einsum("bj,bk,b->bjk", _ENDS[:, :4], _ENDS @ _JOINTS, _LENGTHS**-2).reshape(10, 8)


@_design(5060.853660, [(0.1, 35)] * 10)
def ten_bar_truss(*areas):
    """Schmit and Farshi (1974), the first load case. It has a second minimum at 5076.67."""
    young, volumes = 1e7, _LENGTHS * areas
    stiffness = young * _STRAINS.T * volumes @ _STRAINS
    moves = np.linalg.solve(stiffness, [0, 0, 0, -1e5, 0, 0, 0, -1e5])
    stresses = young * _STRAINS @ moves
    return 0.1 * float(volumes.sum()), [*(abs(stresses) - 25_000), *(abs(moves) - 2)]
