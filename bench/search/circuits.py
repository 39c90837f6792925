"""`auto` on two circuits of E24 parts, simulated by ngspice, in 150 trials.

`--reference` looks for each circuit's best design by differential evolution and then by single and
double steps, with some 50,000 simulations.
"""

import argparse
import re
import subprocess
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

import cuckoopt

E24 = "10 11 12 13 15 16 18 20 22 24 27 30 33 36 39 43 47 51 56 62 68 75 82 91"
BUDGET = 150


class Circuit(NamedTuple):
    netlist: str
    analysis: str  # it prints `cost`, and each output that has a limit
    parts: dict[str, tuple[float, float]]
    limits: list[tuple[str, str, float]]
    best: tuple[float, ...]  # that any search has found, which no move of one or two parts betters

    def simulate(self, designs: list[dict[str, float]]) -> list[dict[str, float]]:
        """Many designs share one process, which takes longer to start than to solve one."""
        script = "".join(
            "".join(f"alter {part} {value}\n" for part, value in design.items())
            + f"echo design\n{self.analysis}\ndestroy all\n"
            for design in designs
        )
        deck = f"circuit\n{self.netlist}\n.control\n{script}quit\n.endc\n.end\n"
        printed = subprocess.run(["ngspice", "-b"], input=deck, capture_output=True, text=True)
        return [
            {name: float(value) for name, value in re.findall(r"^(\w+) = (\S+)$", part, re.M)}
            for part in printed.stdout.split("design\n")[1:]
        ]

    def rank(self, outputs: dict[str, float]) -> tuple[float, float]:
        excesses = (
            (outputs.get(name, np.nan) - bound) / abs(bound) * (1 if sense == "<=" else -1)
            for name, sense, bound in self.limits
        )
        return np.nan_to_num(np.maximum(list(excesses), 0).sum(), nan=np.inf), outputs["cost"]


AMPLIFIER = Circuit(
    """Vcc vcc 0 12
Vin in 0 dc 0 ac 1
Rs in src 600
Cin src b1 10u
R1 vcc b1 1
R2 b1 0 1
R3 vcc c1 1
R4 e1 0 1
Q1 c1 b1 e1 npn
Cmid c1 b2 10u
R5 vcc b2 1
R6 b2 0 1
R7 vcc c2 1
R8 e2 0 1
Q2 c2 b2 e2 npn
Cout c2 out 10u
RL out 0 22k
CL out 0 20p
.model npn npn(is=1e-14 bf=200 vaf=100 rb=20 cje=8p cjc=4p tf=0.3n)""",
    """op
let cost = -12e3 * i(Vcc)
let up = 12 - v(c2)
let down = v(c2) - v(e2)
let first = v(c1) - v(e1)
print cost up down first
ac lin 3 1k 199k
let gain = mag(v(out))[0]
let flatness = mag(v(out))[2] / gain
let impedance = mag(v(src) / i(Vin))[0]
print gain flatness impedance""",
    {
        "R1": (47e3, 1e6),
        "R2": (10e3, 220e3),
        "R3": (2.2e3, 100e3),
        "R4": (100, 10e3),
        "R5": (47e3, 1e6),
        "R6": (10e3, 220e3),
        "R7": (2.2e3, 100e3),
        "R8": (100, 10e3),
    },
    [
        ("gain", ">=", 100),
        ("flatness", ">=", 0.707),
        ("impedance", ">=", 20e3),
        ("up", ">=", 3),
        ("down", ">=", 3),
        ("first", ">=", 1),
    ],
    (750e3, 36e3, 18e3, 100, 1e6, 51e3, 100e3, 430),
)

FILTER = Circuit(
    """Vin in 0 dc 0 ac 1
R1 in a 1
R2 a b 1
C1 a mid 1
C2 b 0 1
E1 mid 0 b mid 1e4
R3 mid c 1
R4 c d 1
C3 c out 1
C4 d 0 1
E2 out 0 d out 1e4""",
    """ac lin 25 1k 25k
let cost = 1e9 * (@C1[capacitance] + @C2[capacitance] + @C3[capacitance] + @C4[capacitance])
let level = db(v(out))
let peak = vecmax(level[0,9])
let dip = vecmin(level[0,9])
let stop = level[24]
print cost peak dip stop
noise v(out) Vin dec 4 100 100k
let hiss = 1e6 * onoise_total
print hiss""",
    {
        **dict.fromkeys(("R1", "R2", "R3", "R4"), (1e3, 47e3)),
        **dict.fromkeys(("C1", "C3"), (470e-12, 22e-9)),
        **dict.fromkeys(("C2", "C4"), (100e-12, 4.7e-9)),
    },
    [("peak", "<=", 1), ("dip", ">=", -2), ("stop", "<=", -28), ("hiss", "<=", 4)],
    (11e3, 16e3, 12e3, 22e3, 2.7e-9, 1.1e-9, 390e-12, 820e-12),
)

CIRCUITS = {"amplifier": AMPLIFIER, "filter": FILTER}


def reference(circuit: Circuit, seed: int) -> tuple[tuple[float, float], list[float]]:
    rng = np.random.default_rng(seed)
    series = [float(f"{value}e{power}") for power in range(-13, 7) for value in E24.split()]
    low, high = np.searchsorted(series, list(circuit.parts.values())).T

    def ranks(designs: np.ndarray) -> list[tuple[float, float]]:
        values = np.take(series, designs).tolist()
        named = [dict(zip(circuit.parts, row, strict=True)) for row in values]
        return [circuit.rank(outputs) for outputs in circuit.simulate(named)]

    designs = rng.integers(low, high + 1, (60, len(low)))
    scores = ranks(designs)
    for _ in range(250):
        a, b, c = (rng.permutation(designs) for _ in range(3))
        mutants = (a + rng.uniform(0.3, 0.8, (len(a), 1)) * (b - c)).round().clip(low, high)
        children = np.where(rng.random(a.shape) < 0.9, mutants, designs).astype(int)
        for i, score in enumerate(ranks(children)):
            if score <= scores[i]:
                designs[i], scores[i] = children[i], score
    pairs = product(combinations(np.eye(len(low), dtype=int), 2), range(-2, 3), range(-2, 3))
    moves = np.unique([i * first + j * second for (first, second), i, j in pairs], axis=0)
    score, design = min(scores), designs[scores.index(min(scores))]
    while min(scores := ranks(near := (design + moves).clip(low, high))) < score:
        score, design = min(scores), near[scores.index(min(scores))]
    return score, np.take(series, design).tolist()


def search(circuit: Circuit, seed: int) -> cuckoopt.Result:
    return cuckoopt.minimize(
        lambda params: circuit.simulate([params])[0],
        {part: cuckoopt.Real(*ends, series="E24") for part, ends in circuit.parts.items()},
        objective="cost",
        constraints=[f"{name} {sense} {bound}" for name, sense, bound in circuit.limits],
        budget=BUDGET,
        seed=seed,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reference", action="store_true")
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    for name, circuit in CIRCUITS.items():
        if options.reference:
            print(name, *sorted(reference(circuit, seed) for seed in range(3)), sep="\n  ")
            continue
        outputs = circuit.simulate([dict(zip(circuit.parts, circuit.best, strict=True))])[0]
        violation, best = circuit.rank(outputs)
        assert violation == 0, f"the best known {name} breaks a limit"
        results = (search(circuit, seed) for seed in range(1, options.seeds + 1))
        excesses = (f"{r.fun / best - 1:+.1%}" if r.success else "infeasible" for r in results)
        print(f"{name}: the best known is {best:.4g}, and the seeds end at", *excesses, flush=True)


if __name__ == "__main__":
    main()
