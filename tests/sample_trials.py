"""Tables of trials of each kind that a report must serve."""

import numpy as np

import cuckoopt
from cuckoopt import Choice, Integer, Real
from cuckoopt._optimizer import search_of

HOSTILE = "</script><img src=x onerror=alert(1)>"
HOURS = np.linspace(0, 12, 40)


def optimizer(space, budget=10, **options):
    return cuckoopt.Optimizer(space, budget=budget, **{"seed": 1, "surrogate": False} | options)


def run(space, simulate, budget, **options):
    """An exception is a failure, with its text as the reason."""
    search = search_of(opt := optimizer(space, budget, **options))
    while not opt.done:
        for trial in opt.ask(4):
            try:
                outputs, reason = simulate(*trial.params.values()), None
            except RuntimeError as error:
                outputs, reason = None, str(error)
            search.tell(trial, outputs, reasons=[reason])
    return opt.trials


def added(space, x, values, **options):
    opt = optimizer(space, **options)
    opt.add(x, values)
    return opt.trials


def beam(width, depth):
    stress, sag = 9e6 / (width * depth**2), 5e7 / (width * depth**3)
    return {"mass": 0.00785 * width * depth, "stress": stress, "sag": sag}


def constrained(budget=120, limits=("stress <= 160", "sag <= 5", "depth <= 4 * width"), **options):
    space = {"width": (8, 40), "depth": (20, 120)}
    options = {"x0": {"width": 30, "depth": 80}, "objective": "mass"} | options
    return run(space, beam, budget, constraints=list(limits), **options)


def never_feasible():
    return constrained(30, ["stress <= 1"])


def several_objectives():
    return constrained(160, ["stress <= 160"], objective=["mass", "sag"])


def calibration():
    def flow(peak, delay):
        return {"flow": peak * HOURS / delay * np.exp(1 - HOURS / delay)}

    gauge = flow(40, 2.5)["flow"] + np.random.default_rng(1).normal(0, 1, len(HOURS))
    data = {"hours": HOURS, "sigma": np.ones(len(HOURS)), "gauge": gauge}
    space, start = {"peak": (5, 100), "delay": Real(0.2, 10, log=True)}, {"peak": 25, "delay": 4}
    return run(space, flow, 100, objective="sum(((flow - gauge) / sigma)**2)", data=data, x0=start)


def noisy():
    noise = np.random.default_rng(1)

    def harvest(heat, time):
        return {"harvest": 90 - (heat - 70) ** 2 / 50 - (time - 3) ** 2 + noise.normal(0, 2)}

    space = {"heat": (20, 100), "time": (0, 8)}
    return run(space, harvest, 120, objective="harvest", maximize=True, noisy=True)


def mixed():
    def amplifier(resistance, stages, package, supply):
        gain = stages * (
            2 * np.log10(resistance) + {"SOT-23": 0, "TO-92": 1, "QFN, cooled": 3}[package]
        )
        power = stages * supply**2 / resistance
        return {"power": power, "gain": gain, "mode": "linear" if supply > 4 else "clipping"}

    space = {
        "resistance": Real(1e3, 1e6, log=True),
        "stages": Integer(1, 5),
        "package": Choice(["SOT-23", "TO-92", "QFN, cooled"]),
        "supply": Choice([3.3, 5, 12]),
    }
    return run(space, amplifier, 100, objective="power", constraints=["40 <= gain <= 60"])


def many_failures():
    def mesh(gap, angle, speed):
        if gap < 0.3:
            raise RuntimeError(f"exit status 1: negative volume in cell {int(angle * 1000)}")
        if angle > 30 and speed > 60:
            raise RuntimeError("timed out after 600 seconds")
        return (gap - 0.3) ** 2 + (angle - 32) ** 2 / 1000 + (speed - 65) ** 2 / 5000

    return run({"gap": (0, 1), "angle": (0, 45), "speed": (10, 100)}, mesh, 200, method="cs")


def no_trial():
    return cuckoopt.Optimizer({"width": (8, 40)}, budget=10).trials


def one_trial():
    return constrained(1)


def only_failures():
    def crash(_width):
        raise RuntimeError("no licence")

    return run({"width": (8, 40)}, crash, 8)


def fifty_parameters():
    space = {f"thickness_of_rib_{j}": (-5, 5) for j in range(50)}
    return run(space, lambda *x: float(np.square(x) @ 0.5 ** np.arange(50)), 300)


def odd_names():
    def simulate(width, other, material):
        if width > 0.9:
            raise RuntimeError(HOSTILE)
        return {
            "质量": width + other,
            "<b>应力</b>": 1 - width + len(material) / 100,
            "$x^$": HOSTILE,
        }

    space = {"宽度": (0, 1), HOSTILE: (0, 1), "材料 مادة": Choice(["钢", "$\\bad{$", HOSTILE])}
    return run(space, simulate, 60, objective="质量", constraints=["`<b>应力</b>` <= 0.6"])


def extreme_values():
    values = [1e308, -1e308, np.inf, 5e-324, 0, 1, 2, 3, np.nan, 1e30, 4, 5, 6]
    x = np.column_stack([1e9 + np.linspace(0, 1e-3, len(values)), np.full(len(values), 2.0)])
    return added({"narrow": (1e9, 1e9 + 1e-3), "fixed": (2, 2)}, x, values)


def cases_and_tolerances():
    def bracket(design, case):
        width, depth = design["width"], design["depth"]
        along = np.linspace(0, 1, int(depth / 10))
        stress = 4e3 * along * (case["fz"] / depth + case["fx"] / width) / (width * depth)
        return {
            "mass": width * depth / 100,
            "sxx": stress,
            "sag": 1e4 * case["fz"] / width / depth**3,
        }

    return cuckoopt.minimize(
        bracket,
        {"width": Real(4, 40, series="R40", tolerance="3%"), "depth": Real(20, 120, tolerance=1)},
        budget=30,
        seed=1,
        cases={"lift": {"fx": 0, "fz": 900}, "brake": {"fx": 400, "fz": 300}},
        formulas={"peak": "max(sxx)"},
        objective="max(mass)",
        constraints=["peak <= 160", "sag <= 1.5", "depth <= 8 * width"],
    ).trials


def plain_design():
    space = {"width": (8, 40), "depth": (20, 120), "unused": Integer(1, 3)}
    design = {"budget": 32, "method": "sobol", "seed": 1, "constraints": "stress <= 160"}
    return cuckoopt.minimize(lambda p: beam(p["width"], p["depth"]), space, **design).trials


def odd_arrays():
    def simulate(params):
        (a, b), count = params["rib"], 3 + int(5 * params["rib"][0])
        z = (a + 1j * b) * np.arange(1, 5)
        return {"z": z, "m": [[a, b], [b, a]], "w": z[0], "mesh": np.linspace(0, a + b, count)}

    goal = {"objective": "sum(abs(z - zs)**2)", "constraints": ["mesh <= 3", "m <= 2"]}
    data = {"zs": [0.5 + 0.3j, 1.1 + 0.6j, None, 2 + 1.1j]}
    space = {"rib": Real(0, 1, size=2), "k": Choice([1, 2], tolerance=0.1)}
    return cuckoopt.minimize(simulate, space, budget=16, seed=1, data=data, **goal).trials


KINDS = [
    cases_and_tolerances,
    plain_design,
    odd_arrays,
    constrained,
    never_feasible,
    several_objectives,
    calibration,
    noisy,
    mixed,
    many_failures,
    no_trial,
    one_trial,
    only_failures,
    fifty_parameters,
    odd_names,
    extreme_values,
]
