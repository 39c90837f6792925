"""What the models of each output buy: designs under limits, and calibrations."""

import numpy as np
import pytest
from driving import PUBLISHED, bowl, finish, unit_box

import cuckoopt
from cuckoopt import Choice, Integer, Optimizer, Real, minimize

BEAM = {"width": (8, 40), "depth": (20, 120)}
LIMITS = ["stress <= 160", "sag <= 5", "depth <= 4 * width"]
LIGHTEST = 7.8e-3 * (4 * 4e7 / 5) ** 0.5 / 4  # where the sag and the proportions both bind


def beam(params):
    width, depth = params["width"], params["depth"]
    stress, sag = 6e6 / (width * depth**2), 4e7 / (width * depth**3)
    return {"mass": 7.8e-3 * width * depth, "stress": stress, "sag": sag}


def run(optimizer, simulate, in_flight=1):
    out, random = [], np.random.default_rng(1)
    while out := [*out, *optimizer.ask(in_flight - len(out))]:
        trial = out.pop(random.integers(len(out)))
        optimizer.tell(trial, simulate(trial))
    return optimizer.result


def lightest(simulate=beam, space=BEAM, in_flight=1, **options):
    options = {"budget": 40, "seed": 1, "objective": "mass", "constraints": LIMITS} | options
    return run(Optimizer(space, **options), lambda trial: simulate(trial.params), in_flight)


@pytest.mark.parametrize("in_flight", [1, 4])
def test_a_design_is_solved_in_20_trials_per_variable(in_flight):
    result = lightest(in_flight=in_flight)
    assert result.success
    assert result.fun == pytest.approx(LIGHTEST, rel=1e-3)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_units_of_a_limit_do_not_matter(factor):
    constraints = [LIMITS[0], f"{factor} * sag <= {5 * factor}", LIMITS[2]]
    assert lightest(constraints=constraints).fun == pytest.approx(LIGHTEST, rel=1e-5)


@pytest.mark.parametrize("method", PUBLISHED)
def test_the_guide_serves_a_published_method(method):
    assert lightest(method=method, budget=60, surrogate=True).fun == pytest.approx(LIGHTEST, 1e-4)
    assert lightest(method=method, budget=60).fun > 1.01 * LIGHTEST


def test_trials_without_their_objective_still_lead_to_the_feasible_region():
    def only_if_sound(params):
        outputs = beam(params)
        return outputs | ({"mass": None} if outputs["sag"] > 0.7 else {})

    assert lightest(only_if_sound, constraints="sag <= 0.7").success


def test_stepped_variables_end_on_the_best_of_their_values():
    space = {"width": Integer(8, 40), "depth": Real(20, 120, step=2.5)}
    every = [
        beam({"width": width, "depth": depth})
        for width in range(8, 41)
        for depth in np.arange(20, min(120, 4 * width) + 1, 2.5)
    ]
    best = min(each["mass"] for each in every if each["sag"] <= 5 and each["stress"] <= 160)
    assert lightest(space=space, budget=50).fun == pytest.approx(best)


@pytest.mark.parametrize("band", ["-1e-4 <= h <= 1e-4", "abs(h) <= 1e-4"])
def test_a_thin_band_is_followed_to_its_best_point(band):
    def circle(x):
        return {"value": x.sum(), "h": x @ x - 1}

    result = minimize(circle, [(-2, 2)] * 2, budget=50, seed=1, constraints=band)
    assert result.success
    assert result.fun == pytest.approx(-(2**0.5), abs=2e-4)


def test_a_known_equality_is_kept_while_the_descent_slides_along_it():
    optimizer = Optimizer([(0, 1)] * 3, budget=40, seed=1, constraints="x0 + x1 + x2 == 1")
    asked = finish(optimizer, lambda x: ((x - [0.9, 0.5, -0.2]) ** 2).sum(axis=1))
    assert asked.sum(axis=1) == pytest.approx(1, abs=1e-8)
    assert optimizer.result.x == pytest.approx([0.7, 0.3, 0], abs=1e-4)


TIMES = np.linspace(0, 4, 30)
TRUTH = np.array([2.0, 0.7, 0.5])


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES) + x[2]


@pytest.mark.parametrize(
    "objective",
    [
        "sum((flow - gauge)**2)",
        "sqrt(mean((flow - gauge)**2))",
        "sum(abs(flow - gauge)) / 30",
        "max(abs(flow - gauge))",
    ],
)
def test_a_calibration_models_each_residual(objective):
    run = {"space": [(0, 5)] * 3, "budget": 45, "seed": 1}
    data = {"gauge": decay(TRUTH)}
    fit = minimize(lambda x: {"flow": decay(x)}, objective=objective, data=data, **run)
    assert fit.x == pytest.approx(TRUTH, abs=1e-4)


def test_thousands_of_residuals_and_limits_are_modelled_in_fewer_terms():
    weights = np.random.default_rng(1).normal(size=(3000, 3))

    def simulate(x):
        return {"residual": weights @ (x - 0.5), "load": x[0] - np.arange(3000) / 100}

    options = {"budget": 24, "seed": 1, "constraints": "load <= 0.2"}
    result = minimize(simulate, unit_box(3), objective="sum(residual**2)", **options)
    assert result.x == pytest.approx([0.2, 0.5, 0.5], abs=0.02)


@pytest.mark.parametrize("noisy", [False, True])
def test_a_resumed_descent_is_identical(noisy, tmp_path):
    def steps(optimizer, count):
        asked = []
        for _ in range(count):
            optimizer.ask(3 - len(optimizer.pending))
            trial = optimizer.pending[-1 if optimizer.result.nfev % 3 else 0]
            outputs = beam(trial.params)
            outputs["mass"] += noisy * np.sin(trial.id * 1e3)
            optimizer.tell(trial, None if trial.id % 7 == 3 else outputs)
            asked.append(trial.params)
        return asked, optimizer.result.fun

    space = BEAM | {"grade": Choice(list("abc"))}
    optimizer = Optimizer(
        space, budget=36, seed=1, objective="mass", constraints=LIMITS, noisy=noisy
    )
    steps(optimizer, 18)
    optimizer.save(tmp_path / "run")
    assert steps(cuckoopt.load(tmp_path / "run"), 18) == steps(optimizer, 18)


def test_a_good_start_is_refined():
    start = np.full(12, 0.3) + 0.03 * np.random.default_rng(1).normal(size=12)

    def valley(x):
        return bowl(x) + 10 * (x - 0.3).sum() ** 2

    assert minimize(valley, unit_box(12), budget=90, seed=1, x0=start).fun < 0.01 * valley(start)


def test_blas_has_one_thread_while_the_guide_works_and_its_own_count_afterwards():
    from threadpoolctl import threadpool_info, threadpool_limits

    from cuckoopt._surrogate.threads import one_blas_thread

    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before = counts()
        with one_blas_thread:
            with one_blas_thread:
                assert counts() == {1}
            assert counts() == {1}
        assert counts() == before
