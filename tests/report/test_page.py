"""What the report says, without a browser."""

import base64
import json
import pickle
import re
from html import unescape
from pathlib import Path

import numpy as np
import pytest
import sample_trials
from sample_trials import added

from cuckoopt import Choice, Integer, Real, minimize, read_trials
from cuckoopt._optimizer import table_of
from cuckoopt._table import Estimate

LINE = {"x": (0, 1)}


class Report:
    def __init__(self, path):
        self.size = path.stat().st_size
        self.html = path.read_text(encoding="utf-8")
        self.sections = re.findall(r'<section id="(\w+)"', self.html)

    def text(self, section):
        markup = re.search(f'<section id="{section}">(.*?)</section>', self.html, re.DOTALL)[1]
        return " ".join(unescape(re.sub("<[^>]*>", " ", markup)).split())

    def data(self):
        return json.loads(re.search('id="data">(.*?)</script>', self.html)[1])

    def column(self, name):
        (column,) = (column for column in self.data()["columns"] if column["name"] == name)
        return np.frombuffer(base64.b64decode(column["values"]))


@pytest.fixture
def report(tmp_path):
    return lambda trials: Report(trials.report(tmp_path / "report.html"))


def test_the_best_design_beside_the_start_with_its_limits_and_bounds(report):
    designs = {0: (30, 80), 1: (8, 84), 2: (8, 40), 3: (20, 100)}
    optimizer = sample_trials.optimizer(
        {"width": (8, 40), "depth": (20, 120)},
        x0=list(designs.values()),
        objective="mass",
        constraints=["stress <= 160", "sag <= 20"],
    )
    for trial in optimizer.ask(4):
        optimizer.tell(trial, sample_trials.beam(**trial.params))
    page = report(optimizer.trials)
    assert page.text("answer").startswith(
        "The best design is trial 1, with mass = 5.2752. That is 72% less than the starting "
        "design's 18.84. It meets every limit, and is held back by stress <= 160. It sits on the "
        "lower bound of width,"
    )
    assert "width lower bound 8 30" in page.text("design")
    assert "stress <= 160 binding 159.44 0.561 0.35% sag <= 20 10.545 9.46 47%" in page.text(
        "design"
    )


def test_the_last_step_and_the_smallest_size_are_bounds(report):
    space = {"pitch": Real(0, 1, step=0.3), "wall": Choice([4, 3, 5]), "ribs": Integer(0, 2000)}
    answer = report(added(space, {"pitch": 0.9, "wall": 3, "ribs": 1}, 1)).text("answer")
    assert "sits on the upper bound of pitch and the lower bound of wall, so" in answer


@pytest.mark.parametrize(
    ("violation", "words"), [(0, "meets its limit."), (2, "violation <= 0 by 2")]
)
def test_a_violation_is_a_limit(report, violation, words):
    trials = added(LINE, [0.5], [{"value": 1, "violation": violation}])
    assert words in report(trials).text("answer")


def test_with_no_feasible_trial_it_names_the_broken_limit(report):
    answer = report(sample_trials.never_feasible()).text("answer")
    assert answer.startswith("No trial meets every limit.")
    assert "It breaks stress <= 1 by" in answer


@pytest.mark.parametrize(
    ("kind", "answer", "sections"),
    [
        (sample_trials.no_trial, "No trial has finished yet.", []),
        (sample_trials.one_trial, "The only design so far", ["design", "explore", "trials"]),
        (sample_trials.only_failures, "All 8 trials failed", ["failures", "explore", "trials"]),
    ],
)
def test_little_to_show(report, kind, answer, sections):
    page = report(kind())
    assert page.text("answer").startswith(answer)
    assert page.sections == ["answer", *sections]


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize(
    ("costs", "verdict"),
    [
        (np.arange(40.0, 0, -1), "still improving"),
        (1 + 0.5 ** np.arange(40), "has levelled off. In the last 10"),
        (np.arange(40.0), "has levelled off. None of the last 39"),
        (np.arange(5.0), "too early"),
    ],
)
def test_whether_it_is_still_improving(report, costs, verdict, maximize):
    x = np.linspace(0, 1, len(costs))
    trials = added(LINE, x, -costs if maximize else costs, maximize=maximize)
    assert verdict in report(trials).text("answer")


def test_part_of_a_search_is_not_taken_for_all_of_it(report):
    trials = read_trials(Path(__file__).parents[1] / "data/checkpoints/v1-gfcs.ckpt")
    answer = report(trials).text("answer")
    assert answer.startswith("The best design is trial 104")
    assert answer.endswith("The search had more results than the 1 that this table holds.")


def test_luck_is_not_taken_for_progress(report):
    values = np.tile([1.0, 2, 3, 4, 5], 8)
    values[-1] = 0
    answer = report(added(LINE, np.linspace(0, 1, 40), values, noisy=True)).text("answer")
    assert "no clear gain" in answer


@pytest.mark.parametrize(("last", "verdict"), [(0.5, "still improving"), (1.1, "has not moved")])
def test_whether_the_front_still_moves(report, last, verdict):
    x = np.tile(np.linspace(0, 1, 10), 4)
    outputs = {"cost": x, "loss": (1 - x) * np.repeat([1, 1, 1, last], 10)}
    page = report(added(LINE, x, outputs, objective=["cost", "loss"]))
    assert verdict in page.text("answer")
    assert "front" in page.sections


def test_drivers_are_named_or_left_out_with_the_reason(report):
    rng = np.random.default_rng(1)
    x = rng.uniform(size=(80, 3))
    outputs = {"cost": x @ [1, 3, 0], "jitter": rng.normal(size=80)}
    outputs["cost"][5] = 1e30  # a program's way to say "no good"
    page = report(added(dict.fromkeys("abc", (0, 1)), x, outputs, objective="cost"))
    assert re.search(r"cost b (89|90|91)% a (9|10|11)% c 0%", page.text("drivers"))
    assert "What drives jitter is left out, because a model predicts" in page.text("drivers")
    assert re.search("most for cost (is|are) b", page.text("answer"))


def test_a_limit_on_an_array_is_explained_by_what_it_limits(report):
    x = np.random.default_rng(1).uniform(size=(40, 2))
    outputs = [{"value": a, "stress": [a, -2 - b]} for a, b in x]
    trials = added(dict.fromkeys("ab", (0, 1)), x, outputs, constraints=["max(abs(stress)) <= 9"])
    assert "max(abs(stress)) b 100% a 0%" in report(trials).text("drivers")


def test_under_noise_the_answer_is_the_estimate_and_not_the_luckiest_result(report):
    trials = added(LINE, [0.1, 0.2, 0.3], [5.3, 4.1, 6], noisy=True)
    table_of(trials).recommended = (0, Estimate(5.123456, 0.04567))
    assert "value estimated at 5.123 ± 0.046 (one standard error)" in report(trials).text("answer")


def test_the_parts_of_a_mixture_are_not_told_apart(report):
    space = dict.fromkeys("abc", (0, 1))
    trials = sample_trials.run(space, lambda a, b, c: a * b + c, 30, constraints=["a + b + c == 1"])
    assert "a + b + c == 1 ties the parameters" in report(trials).text("drivers")


def test_failures_by_reason_and_place(report):
    failures = report(sample_trials.many_failures()).text("failures")
    assert re.search(r"exit status 1: negative volume in cell … \d+ gap ≤ 0\.(29|3)", failures)
    assert re.search(
        r"timed out after 600 seconds \d+ (angle|speed) ≥ \S+ and (angle|speed) ≥", failures
    )


def test_scattered_failures_are_given_no_place(report):
    rng = np.random.default_rng(1)
    values = np.where(rng.uniform(size=300) < 0.2, np.nan, 1.0)
    trials = added([(0, 1)] * 8, rng.uniform(size=(300, 8)), values)
    assert "no clear place" in report(trials).text("failures")


def test_the_fitted_curve_lies_over_the_measurements(report):
    trials = sample_trials.calibration()
    (fit,) = report(trials).data()["fits"]
    assert (fit["along"], fit["measured"]) == ("hours", "gauge")
    assert fit["series"]["x"] == sample_trials.HOURS.tolist()
    gauge, start, best = (np.array(fit["series"][kind]) for kind in ("data", "start", "best"))
    assert start.tolist() == trials["flow"][0].tolist()
    assert np.square(best - gauge).sum() == np.square(trials["flow"] - gauge).sum(axis=1).min()


def test_residuals_are_drawn_without_data(report):
    outputs = [{"residual": [3, -4], "time": [0, 5]}, {"residual": [1, -1], "time": [0, 5]}]
    page = report(added(LINE, [0.1, 0.2], outputs, objective="sum(residual**2)"))
    assert page.data()["fits"][0]["along"] == "time"
    assert "The root mean square of residual is 1." in page.text("fit")


def test_the_first_screen_of_a_design_with_cases_and_tolerances(report):
    trials = sample_trials.cases_and_tolerances()
    page, design = report(trials), table_of(trials).best
    width, depth = trials["width"][design], trials["depth"][design]
    sag = 9e6 / (0.97 * width * (depth - 1) ** 3)
    assert "It meets every limit in every case and for every part within" in page.text("answer")
    assert f"width {width:g} ±3%, R40" in page.text("design")
    worst = re.search(r"sag <= 1.5 \D*(\S+) .*? lift (.*?) run trial", page.text("design"))
    assert (float(worst[1]), worst[2]) == (pytest.approx(sag, rel=1e-3), "depth low, width low")
    assert re.search(r"Yield</bdi></dt><dd>99\.\d%", page.html)
    assert re.search(r"lift [\d. ]+ sag <= 1.5 brake [\d. ]+ peak <= 160", page.text("cases"))
    assert re.search("worth tightening .* width ±3% 0.1", page.text("costs"))


def test_a_design_that_holds_only_nominally_is_not_signed(report):
    x = np.linspace(0.1, 0.9, 5)
    space, goal = {"x": Real(0, 1, tolerance=0.05)}, {"constraints": "y >= 0.5"}
    page = report(added(space, x, {"value": x, "y": x}, **goal))
    assert page.text("answer").startswith("No design is confirmed to hold")
    assert "y >= 0.5 broken 0.45 -0.05 10% x low predicted" in page.text("design")
    assert "Best design" not in page.html


def test_what_the_limits_cost_and_the_curves(report):
    limits = ["stress <= 160", "sag <= 20", "depth <= 4 * width"]
    page = report(sample_trials.constrained(30, limits, surrogate=True))
    # The mass goes as the stress to the power -2/3, and as the ratio to the power -1/3.
    costs = (
        r"stress <= 160 by 8 0.23 3.2% depth <= 4 \* width by 3.04 0.12 1.[67]% sag <= 20 by 1 none"
    )
    assert re.search(costs, page.text("costs"))
    assert page.html.count("<polygon") == 6
    line, dot = re.search(r'<polyline points="(.*?)"/>\s*<line x1="(.*?)"', page.html).groups()
    across, down = np.array([point.split(",") for point in line.split()], dtype=float).T
    assert np.corrcoef(across, down)[0, 1] < -0.999  # the mass is in proportion to the width
    assert float(dot) == pytest.approx(100 * (15.206 - 8) / 32, abs=0.1)
    assert re.search(r"within 0.1% of its final value after \d+ of the 30", page.text("answer"))


def test_what_a_limit_and_a_tolerance_cost_in_a_catalogue(report):
    sizes = {"width": Choice([9, 12, 16, 20, 25], tolerance="4%"), "depth": Real(60, 60)}
    goal = {"objective": "mass", "constraints": "stress <= 160", "budget": 16, "seed": 1}
    trials = minimize(lambda p: sample_trials.beam(**p), sizes, **goal).trials
    # The least width is 15.625 / 0.96, and each millimetre of it weighs 0.471.
    eased, halved = re.findall(r"(?:by 8|±4%) (\S+)", report(trials).text("costs"))
    assert float(eased) == pytest.approx(0.471 * 15.625 / 0.96 * (1 - 1 / 1.05), rel=0.03)
    assert float(halved) == pytest.approx(0.471 * 15.625 * (1 / 0.96 - 1 / 0.98), rel=0.05)


def test_a_series_that_leaves_one_value_gets_no_curve(report):
    space = {"only": Real(0.95, 1.05, series="E6"), "x": (0, 1)}
    x = np.linspace(0, 1, 6)
    page = report(added(space, np.column_stack([np.ones(6), x]), x))
    assert re.findall(r'aria-label="value against (\w+)"', page.html) == ["x"]


def test_an_equality_on_a_log_scale_is_not_broken_by_its_rounding(report):
    space = dict.fromkeys("ab", Real(1, 1e6, log=True))
    page = report(added(space, [[4e5 + 1e-4, 1e5]], [1], constraints="a == 4 * b"))
    assert "It meets its limit" in page.text("answer")


def test_a_rate_that_the_data_cannot_determine_gets_no_wider_range(report):
    time = np.linspace(1, 5, 12)
    gauge = (
        2 * np.exp(-time / 2) + np.random.default_rng(1).normal(0, 0.01, 12) + 0.01 * (time == 1)
    )

    def simulate(start, slow, fast):
        return {"level": start * np.exp(-slow * time) - np.exp(-fast * time)}

    space = {"start": (1, 3), "slow": (0.1, 1), "fast": Real(1, 20, log=True)}
    goal = {"objective": "sum((level - gauge)**2)", "data": {"gauge": gauge}, "surrogate": True}
    page = report(sample_trials.run(space, simulate, 70, **goal))
    assert "The data can't determine fast" in page.text("answer")
    assert "wider range" not in page.text("answer")
    assert re.search(r"slow 0.00\d+ 0.49\d+ to 0.5\d+ fast ∞ unbounded", page.text("design"))
    assert "Correlations" in page.text("fit")
    assert re.search(r"gauge\)\*\*2\) slow \d+%", page.text("drivers"))
    (fit,) = page.data()["fits"]
    assert np.std(fit["series"]["residuals"]) == pytest.approx(0.008, rel=0.4)


def test_nothing_is_called_a_fit_that_is_none_and_penalties_hide_no_driver(report):
    x = np.random.default_rng(1).uniform(size=(25, 2))
    outputs = [{"power": [1 + 3 * a + b, a] if a < 0.85 else [1e9, 1e9]} for a, b in x]
    page = report(added(dict.fromkeys("ab", (0, 1)), x, outputs, objective="max(power)"))
    assert "fit" not in page.sections
    magnitude = added(LINE, x[:2, 0], outputs[:2], objective="max(sqrt(power**2 + 1))")
    assert "fit" not in report(magnitude).sections
    assert re.search(r"max\(power\) a 8\d% b 1\d%", page.text("drivers"))


def test_a_plain_design_is_not_taken_for_a_search(report):
    trials = minimize(sum, [(0, 1)], budget=16, method="sobol", seed=1).trials
    assert "search" not in report(pickle.loads(pickle.dumps(trials))).text("answer")


def test_a_plain_design_shows_its_outputs_and_carries_plotly_s_licence(report):
    trials = sample_trials.plain_design()
    page = report(trials)
    assert page.sections == ["answer", "ranges", "curves", "drivers", "explore", "trials"]
    assert f"mass {trials['mass'].min():.5g}" in page.text("ranges")
    assert "unused 0%" in page.text("drivers")
    assert re.search(r"Plotly Technologies.*?Permission is hereby granted", page.html, re.DOTALL)


@pytest.mark.parametrize(("count", "dim"), [(10_000, 10), (100_000, 3), (10_000, 150)])
def test_many_trials_make_a_small_file_that_says_if_it_is_thinned(report, count, dim):
    x = np.random.default_rng(1).uniform(size=(count, dim))
    values = x.sum(axis=1)
    page = report(added([(0, 1)] * dim, x, values, keep_trials=True))
    drawn = page.column("value")
    assert page.size < 15e6
    assert drawn.min() == values.min()
    assert (len(drawn) == count) == (dim == 10)
    assert (f"thinned to {len(drawn):,} of the {count:,}" in page.html) == (len(drawn) < count)
