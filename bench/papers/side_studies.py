"""The papers' smaller tables and the other readings, each as rows beside the paper's figures."""

import numpy as np
import readings
from scipy import stats

# Liu et al. 2023, Table 7: seconds for CS and GFCS.
TIMES = {30: (5483, 5443), 50: (8645, 8652)}

# Peng et al. 2021, Table 5: mean ranks of the methods below, and then of MSSCS.
ABLATION_RANKS = "4.73 3.39 4.09 3.48 3.25 2.05"

# Its Table 6: R+, R- and p of MSSCS against each.
SIGNED_RANKS = {
    "cs": (368.5, 9.5, 0.000015),
    "msscs:variant=sl": (345, 61, 0.001175),
    "msscs:variant=gwl": (276.5, 101.5, 0.034498),
    "msscs:variant=sdl": (360.5, 45.5, 0.000321),
    "msscs:variant=epss": (333.5, 72.5, 0.002854),
}

# Its Table 7: mean ranks with the worst, the best and a random nest. Our copy lacks two figures.
REFERENCE_RANKS = {
    ("alone", 30): {"sl": "1.82 2.25 1.93", "gwl": "1.50 2.50 2.00", "sdl": "2.04 2.21 1.75"},
    ("alone", 50): {"sl": "1.98 1.95 2.07", "gwl": "1.39 2.61 2.00", "sdl": "1.93 2.14 ?"},
    ("in MSSCS", 30): {"sl": "1.84 2.27 1.89", "gwl": "1.57 2.20 2.23", "sdl": "1.86 2.11 2.04"},
    ("in MSSCS", 50): {"sl": "1.84 2.11 2.05", "gwl": "1.63 2.41 1.96", "sdl": "1.82 2.36 ?"},
}

# Its Table 10: mean ranks for L = 1 to 4.
LEVY_STEP_RANKS = "2.34 2.57 2.59 2.50"

# Gao et al. 2019, Table 8: the least and the greatest mean error over the eleven lengths.
MEMORY_RANGES = {
    1: "3e-73 to 4e-71",
    2: "8e-32 to 1e-31",
    3: "2e-31 to 1e-30",
    4: "5e-324 to 1e-281",
    5: "3e-166 to 8e-112",
    6: "8e-39 to 8e-38",
    7: "5e-43",
    8: "0 to 0.07",
    9: "0 to 0.07",
    10: "0",
    11: "0 to 0.07",
    12: "4e-15 to 4e-11",
    13: "0.01 to 0.02",
    14: "2e-17 to 1e-9",
}


def times(kept):
    yield (
        "D",
        "Runs",
        "CS, seconds",
        "GFCS, seconds",
        "Ratio",
        "Paper's CS",
        "Its GFCS",
        "Its ratio",
    )
    for dim, paper in TIMES.items():
        own = [kept.rows("times", method=method, dim=dim) for method in ("cs", "gfcs")]
        cs, gfcs = (10 * sum(row["cpu_seconds"] for row in rows) for rows in own)
        ours = f"{cs:.1f}", f"{gfcs:.1f}", f"{gfcs / cs:.2f}"
        yield dim, own[0][0]["runs"], *ours, *paper, f"{paper[1] / paper[0]:.2f}"


def signed_ranks(kept):
    yield "MSSCS against", "Runs", "R+", "R−", "p", "Paper's R+", "Its R−", "Its p"
    for rival, (plus, minus, p) in SIGNED_RANKS.items():
        runs, (ours, theirs) = _mean_errors(kept, ["msscs", rival], 30)
        gains = theirs - ours
        # As KEEL does: ties share their ranks, and an odd one is dropped.
        ties = np.flatnonzero(gains == 0)
        gains = np.delete(gains, ties[: len(ties) % 2])
        ranks = stats.rankdata(abs(gains))
        sums = (ranks[side].sum() + ranks[gains == 0].sum() / 2 for side in (gains > 0, gains < 0))
        test = stats.wilcoxon(gains, zero_method="zsplit", method="approx")
        found = *(f"{each:g}" for each in sums), f"{test.pvalue:.2g}"
        yield f"`{rival}`", runs, *found, plus, minus, f"{p:.2g}"


def ablation_ranks(kept):
    yield "Runs", "Ranks of CS, sl, gwl, sdl, epss, MSSCS", "Paper's", "Friedman's p"
    runs, ranks, p = _friedman(kept, [*SIGNED_RANKS, "msscs"], 30)
    yield runs, ranks, ABLATION_RANKS.replace(" ", ", "), p


def references(kept):
    yield "Move", "D", "Runs", "Ranks of worst, best, random", "Paper's", "Friedman's p"
    for (use, dim), published in REFERENCE_RANKS.items():
        for move, paper in published.items():
            if use == "alone":
                worst = f"msscs:variant={move}"
                others = [f"msscs:reference={nest}:variant={move}" for nest in ("best", "random")]
            else:
                worst, others = "msscs", [f"MSSCS/{move}/{nest}" for nest in ("best", "random")]
            runs, ranks, p = 0, "not run yet", ""
            if all(len(kept.rows("references", method=each, dim=dim)) == 28 for each in others):
                runs, ranks, p = _friedman(kept, [worst, *others], dim)
            yield f"`{move}` {use}", dim, runs, ranks, paper.replace(" ", ", "), p


def levy_steps(kept):
    yield "Runs", "Ranks of L = 1, 2, 3, 4", "Paper's", "Friedman's p"
    runs, ranks, p = _friedman(kept, ["msscs", *(f"msscs:levy_steps={n}" for n in (2, 3, 4))], 30)
    yield runs, ranks, LEVY_STEP_RANKS.replace(" ", ", "), p


def memory(kept):
    yield "Function", *range(10, 61, 5), "Paper's range"
    for function, paper in MEMORY_RANGES.items():
        means = (row["errors"].mean() for row in kept.rows("memory", function=function))
        yield f"f{function}", *(figure(mean, digits=1) for mean in means), paper


def other_readings(kept, method):
    """The paper's means and the released method's, then those of each reading."""
    trial = readings.TRIALS[method]
    keys = [(function, dim) for dim in trial["dim"] for function in trial["functions"]]
    yield "Reading", "Runs", *(f"f{function}, D={dim}" for function, dim in keys)
    released = [kept.most_runs(method, *key) for key in keys]
    yield "The paper", 30, *(figure(row["paper_mean"]) for row in released)
    for label in (method, *trial["methods"]):
        rows = [kept.most_runs(label, *key) for key in keys]
        name = label.partition("/")[2] or f"`{label.removeprefix(f'{method}:')}`"
        yield name, min(row["runs"] for row in rows), *(figure(row["mean"]) for row in rows)


def figure(mean, std=None, digits=3):
    text = f"{mean:.{digits}g}" + (f" ± {std:.2g}" if std else "")
    return text.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def _mean_errors(kept, methods, dim):
    """On CEC2013, over the same number of runs for each method."""
    errors = [[kept.most_runs(m, f, dim)["errors"] for f in range(1, 29)] for m in methods]
    runs = min(len(each) for own in errors for each in own)
    table = np.array([[each[:runs] for each in own] for own in errors])
    return runs, np.where(table < 1e-8, 0, table).mean(axis=2)


def _friedman(kept, methods, dim):
    runs, means = _mean_errors(kept, methods, dim)
    ranks = ", ".join(f"{rank:.2f}" for rank in stats.rankdata(means, axis=0).mean(axis=1))
    return runs, ranks, f"{stats.friedmanchisquare(*means).pvalue:.2g}"
