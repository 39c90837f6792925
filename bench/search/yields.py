"""Circuits of E24 parts at 5%, over temperature and supply, from a study file in 200 designs.

    python bench/search/yields.py [NAME ...] [--seeds 5]

Every corner of each answer is then run apart from cuckoopt, and so are 1,000 random builds. The
yield is also predicted for a design that fails often: the best that holds only as drawn.
"""

import argparse
import itertools
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from circuits import AMPLIFIER, Circuit

import cuckoopt

CASES = {"temp": [0, 70], "supply": [11.4, 12.6]}
BUILDS = 1000

CIRCUITS = {
    "one-stage": Circuit(
        """Vcc vcc 0 12
Vin in 0 dc 0 ac 1
Rs in src 1k
Cin src b 10u
R1 vcc b 1
R2 b 0 1
R3 vcc c 1
R4 e tap 1
R5 tap 0 1
Ce tap 0 470u
Q1 c b e npn
Q2 vcc c out npn
R6 out 0 1
CL out 0 220p
.model npn npn(is=1e-14 bf=200 vaf=100 rb=20 cje=8p cjc=4p tf=0.3n xtb=1.5)""",
        """op
let cost = -1e3 * v(vcc) * i(Vcc)
let up = v(vcc) - v(c)
let down = v(c) - v(e)
print cost up down
ac lin 3 1k 499k
let gain = mag(v(out))[0]
let flatness = mag(v(out))[2] / gain
let impedance = mag(v(src) / i(Vin))[0]
print gain flatness impedance""",
        {
            "R1": (22e3, 1e6),
            "R2": (4.7e3, 220e3),
            "R3": (2.2e3, 47e3),
            "R4": (47, 2.2e3),
            "R5": (220, 22e3),
            "R6": (2.2e3, 100e3),
        },
        [
            ("gain", ">=", 20),
            ("gain", "<=", 28),
            ("flatness", ">=", 0.707),
            ("impedance", ">=", 15e3),
            ("up", ">=", 2.5),
            ("down", ">=", 2.5),
        ],
        (),
    ),
    "two-stage": AMPLIFIER._replace(
        analysis=AMPLIFIER.analysis.replace("12e3", "1e3 * v(vcc)").replace("12 -", "v(vcc) -"),
        limits=[
            ("gain", ">=", 50),
            ("flatness", ">=", 0.707),
            ("impedance", ">=", 15e3),
            ("up", ">=", 2),
            ("down", ">=", 2),
            ("first", ">=", 1),
        ],
    ),
}


def in_case(circuit: Circuit, temp: object, supply: object) -> Circuit:
    netlist = circuit.netlist.replace("vcc 0 12", f"vcc 0 {supply}")
    return circuit._replace(netlist=f".temp {temp}\n{netlist}")


def write_study(circuit: Circuit, seed: int, folder: Path) -> Path:
    netlist = re.sub(
        r"(?m)^(R\d)( .*) 1$", r"\1\2 @\1@", in_case(circuit, "@temp@", "@supply@").netlist
    )
    (folder / "deck.cir").write_text(
        f"circuit\n{netlist}\n.control\n{circuit.analysis}\nquit\n.endc\n.end\n"
    )
    lines = [
        'command = ["ngspice", "-b", "deck.cir"]\ntemplates = ["deck.cir"]',
        'objective = "max(cost)"',
        f"budget = 200\nseed = {seed}",
        f"constraints = {json.dumps([' '.join(map(str, limit)) for limit in circuit.limits])}",
        "[parameters]",
        *(
            f'{part} = {{ low = {low}, high = {high}, series = "E24", tolerance = "5%" }}'
            for part, (low, high) in circuit.parts.items()
        ),
        "[cases]",
        *(f"{name} = {values}" for name, values in CASES.items()),
    ]
    (folder / "study.toml").write_text("\n".join(lines))
    return folder / "study.toml"


def share_that_holds(circuit: Circuit, nominal: dict[str, float], deviations: np.ndarray) -> float:
    values = np.array(list(nominal.values())) * (1 + 0.05 * deviations)
    builds = [dict(zip(nominal, row, strict=True)) for row in values.tolist()]
    holds = [
        [circuit.rank(outputs)[0] == 0 for outputs in in_case(circuit, *case).simulate(builds)]
        for case in itertools.product(*CASES.values())
    ]
    return float(np.all(holds, axis=0).mean())


def cli(*arguments: object) -> str:
    command = [sys.executable, "-m", "cuckoopt", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def measure(circuit: Circuit, seed: int, folder: Path) -> str:
    study, count = write_study(circuit, seed, folder), len(circuit.parts)
    cli("run", study)
    status = json.loads(cli("status", study, "--json"))
    corners = np.array(list(itertools.product([-1, 1], repeat=count)))
    builds = np.random.default_rng(seed).normal(size=(BUILDS, count)) / 3
    held, real = (share_that_holds(circuit, status["params"], u) for u in (corners, builds))
    line = f"{status['fun']:.3g} mW, {'confirmed' if status['success'] else 'NOT confirmed'}, "
    line += f"{held:.0%} of corners hold; yield {status['tolerances']['yield']['share']:.1%}"

    trials = cuckoopt.read_trials(study)
    best = np.where(trials["feasible"], trials["objective"], np.inf).argmin()
    drawn = {part: float(trials[part][best]) for part in circuit.parts}
    shown = cli("run", study, *(f"{part}={value}" for part, value in drawn.items()))
    stated = re.search(r"^yield +(\S+)", shown, re.M)[1]
    return (
        f"{line}, real {real:.1%}; the nominal best, {trials['objective'][best]:.3g} mW: "
        f"{stated}, real {share_that_holds(circuit, drawn, builds):.1%}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=list(CIRCUITS))
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    for name, seed in itertools.product(arguments.names, range(1, arguments.seeds + 1)):
        with tempfile.TemporaryDirectory() as folder:
            print(f"{name}, seed {seed}: {measure(CIRCUITS[name], seed, Path(folder))}", flush=True)


if __name__ == "__main__":
    main()
