"""Designs with tolerances, at 40·D trials: do all corners hold, and what does the design cost?

    python bench/search/tolerances.py [NAME ...] [--seeds 5] [--batch 1] [--cobyqa]

The best design that holds is found by SLSQP over every corner, or by trying every standard value.
It is kept in results/tolerances.json, and so is what COBYQA needs when it runs every corner.
"""

import argparse
import itertools
import json
import time
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import numpy as np
from frugal.constrained import DESIGNS
from frugal.problem import Floats
from scipy.optimize import minimize

import cuckoopt
from cuckoopt import Real

KEPT = Path(__file__).parent / "results" / "tolerances.json"
NEAR = 0.02


class Design:
    """`simulate` gives the cost and then the limits, which hold at or below 0."""

    def __init__(self, simulate: Callable[[Floats], Floats], *parts: Real, inner: int = 0) -> None:
        self.simulate, self.parts = simulate, parts
        self.bounds = np.array([(part.low, part.high) for part in parts], dtype=float)
        levels = [np.linspace(-1, 1, inner or 2) if p.tolerance else [0] for p in parts]
        self.corners = np.array(list(itertools.product(*levels)))

    def at(self, x: Floats, shares: Floats) -> Floats:
        widths = [
            float(part.tolerance[:-1]) / 100 * value
            if isinstance(part.tolerance, str)
            else part.tolerance or 0
            for part, value in zip(self.parts, x, strict=True)
        ]
        return np.array([self.simulate(x + share * widths)[1:] for share in shares])

    def holds(self, x: Floats) -> bool:
        return bool(self.at(x, self.corners).max() <= 0)

    @cached_property
    def sizes(self) -> Floats:
        points = np.random.default_rng(0).uniform(*self.bounds.T, (50, len(self.parts)))
        return np.median(np.abs([self.simulate(x) for x in points]), axis=0)

    def descend(self, x: Floats, bounds: Floats) -> Floats:
        """SLSQP over the corners that have been worst so far, until no other is."""
        shares, size = self.corners[:1], self.bounds[:, 1]
        for _ in range(12):
            worst = self.corners[self.at(x, self.corners).argmax(axis=0)]
            shares = np.unique(np.vstack([shares, worst]), axis=0)

            def room(z: Floats, shares: Floats = shares) -> Floats:
                return -(self.at(z * size, shares) / self.sizes[1:]).ravel() - 1e-6

            x = (
                size
                * minimize(
                    lambda z: self.simulate(z * size)[0] / self.sizes[0],
                    x / size,
                    method="SLSQP",
                    bounds=bounds / size[:, None],
                    constraints={"type": "ineq", "fun": room},
                    options={"maxiter": 100, "ftol": 1e-10},
                ).x
            )
            if self.holds(x):
                break
        return x

    def best(self) -> float:
        if all(part.series for part in self.parts):
            values = [standard_values(part) for part in self.parts]
            grid = np.array(np.meshgrid(*values)).reshape(len(values), -1)
            outputs = self.simulate(grid)
            found = grid.T[(outputs[1:] <= 0).all(axis=0)]
            found = found[np.argsort(self.simulate(found.T)[0])]
            return float(self.simulate(next(filter(self.holds, found)))[0])
        starts = np.random.default_rng(1).uniform(*self.bounds.T, (4, len(self.parts)))
        found = [self.descend(start, self.bounds) for start in starts]
        x = min(filter(self.holds, found), key=lambda x: self.simulate(x)[0])
        ranges = [
            [(v, v) for v in p.low + p.step * ((value - p.low) // p.step + np.arange(4))]
            if p.step
            else [(p.low, p.high)]
            for p, value in zip(self.parts, x, strict=True)
        ]
        boxes = [np.array(box) for box in itertools.product(*ranges)]
        found = [self.descend(x.clip(*box.T), box) for box in boxes]
        return min(float(self.simulate(x)[0]) for x in found if self.holds(x))

    def cobyqa_trials(self, best: float) -> int | None:
        """Until it holds within 2% of the best, in the unit box, with steps and series ignored."""
        (low, high), seen = self.bounds.T, {}

        def worst(z: Floats) -> Floats:
            if z.tobytes() not in seen:
                x = low + (high - low) * z.clip(0, 1)
                seen[z.tobytes()] = np.r_[self.simulate(x)[0], self.at(x, self.corners).max(axis=0)]
            return seen[z.tobytes()] / self.sizes

        minimize(
            lambda z: worst(z)[0],
            np.full(len(low), 0.5),
            method="COBYQA",
            bounds=[(0, 1)] * len(low),
            constraints={"type": "ineq", "fun": lambda z: -worst(z)[1:] - 1e-6},
            options={"initial_tr_radius": 0.25, "maxfev": 60 * len(low)},
        )
        for count, outputs in enumerate(seen.values(), 1):
            if outputs[1:].max() <= 0 and outputs[0] <= best + NEAR * abs(best):
                return count * (len(self.corners) + 1)
        return None


def standard_values(part: Real) -> list[float]:
    e24 = "10 11 12 13 15 16 18 20 22 24 27 30 33 36 39 43 47 51 56 62 68 75 82 91".split()  # noqa: SIM905
    decade = e24[:: 24 // int(part.series[1:])]
    values = [float(f"{digits}e{power}") for power in range(-13, 7) for digits in decade]
    return [value for value in values if part.low <= value <= part.high]


def classic(name: str, tolerances: list[float | str | None], stepped: bool = True) -> Design:
    problem = DESIGNS[name](0)
    steps = problem.steps if stepped and problem.steps else [0] * problem.dim

    def simulate(x: Floats) -> Floats:
        outputs = problem.simulate(x)
        return np.r_[outputs.value, outputs.inequalities]

    parts = zip(problem.bounds.tolist(), steps, tolerances, strict=True)
    return Design(simulate, *(Real(*ends, step=s or None, tolerance=t) for ends, s, t in parts))


def mount(x: Floats) -> Floats:
    """A machine on a spring. The cheapest has its resonance within the tolerances."""
    stiffness, mass, damping = x
    swing = 100 / np.hypot(stiffness - 400 * mass, 20 * damping)
    cost = (stiffness / 400 - 1.5) ** 2 + (mass - 1.47) ** 2 + damping / 20
    return np.array([cost, swing - 0.8, 9.81 * mass / stiffness - 0.03])


def divider(x: Floats) -> Floats:
    """The error of a loaded divider, whose absolute value the simulator has already taken."""
    top, bottom = x
    lower = 1 / (1 / bottom + 1 / 400)
    return np.array(
        [
            144 / (top + lower),
            abs(12 * lower / (top + lower) - 3.3) - 0.1,
            top * bottom / (top + bottom) - 20,
        ]
    )


def low_pass(x: Floats) -> Floats:
    """Sallen and Key's filter, with windows on its frequency and its Q, at the least noise."""
    r1, r2, c1, c2 = x
    root = np.sqrt(r1 * r2 * c1 * c2)
    hertz, q = 1 / (2 * np.pi * root), root / (c2 * (r1 + r2))
    cost = (r1 + r2) / 1e3 + (c1 + c2) * 2e8
    return np.array([cost, 880 - hertz, hertz - 1130, 0.65 - q, q - 0.78])


SET = {
    "three_bar_truss": classic("three_bar_truss", ["3%"] * 2),
    "tubular_column": classic("tubular_column", [0.1, 0.02]),
    "divider": Design(divider, Real(1, 200, tolerance="2%"), Real(1, 100, tolerance="2%")),
    "spring": classic("spring", ["1%", "1%", 0.25]),
    "mount": Design(
        mount,
        Real(200, 1500, tolerance="8%"),
        Real(0.5, 3, tolerance="5%"),
        Real(1, 20, tolerance="10%"),
        inner=21,
    ),
    "welded_beam": classic("welded_beam", [0.01, 0.05, 0.05, 0.005]),
    "i_beam": classic("i_beam", [0.5, 0.5, "5%", "5%"]),
    "pressure_vessel": classic("pressure_vessel", [0.01, 0.01, 0.5, 1]),
    "low_pass": Design(
        low_pass,
        *[Real(1e3, 47e3, series="E24", tolerance="5%")] * 2,
        *[Real(1e-9, 100e-9, series="E12", tolerance="5%")] * 2,
    ),
    "cantilever": classic("cantilever", ["3%"] * 5),
    "speed_reducer": classic("speed_reducer", [0.01, 0.002, None, 0.02, 0.02, 0.02, 0.02]),
    "ten_bar_truss": classic("ten_bar_truss", ["5%"] * 10),
    "stepped_beam": classic("stepped_beam", [0.05, 0.5] * 5, stepped=False),
}


def run(design: Design, seed: int, batch_size: int) -> cuckoopt.Result:
    names = ["cost", *(f"limit{k}" for k in range(1, len(design.sizes)))]
    optimizer = cuckoopt.Optimizer(
        design.parts,
        budget=40 * len(design.parts),
        seed=seed,
        objective="cost",
        constraints=[f"{name} <= 0" for name in names[1:]],
    )
    while batch := optimizer.ask(batch_size):
        optimizer.tell(batch, [dict(zip(names, design.simulate(x), strict=True)) for x in batch.x])
    return optimizer.result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=list(SET))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--batch", type=int, default=1)
    parser.add_argument("--cobyqa", action="store_true", help="find what it needs, if not kept")
    arguments = parser.parse_args()
    kept = json.loads(KEPT.read_text()) if KEPT.exists() else {}
    good = false_claims = 0
    print(
        f"{'':16}{'D':>3}{'trials':>7}{'COBYQA':>8}{'ms':>5}  above the best, in %; ? is no success"
    )
    for name in arguments.names:
        design, known = SET[name], kept.setdefault(name, {})
        best = known["best"] = known.get("best") or design.best()
        if arguments.cobyqa and "cobyqa" not in known:
            known["cobyqa"] = design.cobyqa_trials(best)
        KEPT.write_text(json.dumps(kept, indent=1) + "\n")
        started, cells = time.process_time(), []
        for seed in range(1, arguments.seeds + 1):
            result = run(design, seed, arguments.batch)
            holds, gap = design.holds(result.x), (result.fun - best) / abs(best)
            good += result.success and holds and gap <= NEAR
            false_claims += result.success and not holds
            cells.append(f"{100 * gap:7.2f}{'?' if not result.success else ' ' if holds else '!'}")
        cost = (time.process_time() - started) / arguments.seeds / result.nfev * 1e3
        peer = known.get("cobyqa") or "-"
        print(f"{name:16}{len(result.x):3}{result.nfev:7}{peer:>8}{cost:5.0f}", *cells, flush=True)
    runs = len(arguments.names) * arguments.seeds
    print(f"{good} of {runs} hold within 2% of the best; {false_claims} claim to hold and don't")


if __name__ == "__main__":
    main()
