"""The search with several objectives."""

import pickle

import moocore
import numpy as np
import pytest

import cuckoopt
from cuckoopt import Choice, Integer, Optimizer, Real
from cuckoopt._goal import Terms
from cuckoopt._guide.data import TrainingSet
from cuckoopt._optimizer import search_of
from cuckoopt._space import Box
from cuckoopt.ioh import Logger

CUBE = [(0, 1)] * 3
TWO = ["f", "g"]
both_ways = pytest.mark.parametrize(
    ("surrogate", "budget"), [(True, 45), (False, 1200)], ids=["models", "no models"]
)


def convex(x):
    """Its front is g = 1 - sqrt(f), where the other variables are 0.3."""
    return {"f": x[0], "g": 1 - np.sqrt(x[0]) + 3 * ((x[1:] - 0.3) ** 2).sum()}


CONVEX_VOLUME = 1.21 - 1 / 3


def run(simulate=convex, space=CUBE, *, in_flight=1, objective=TWO, seed=1, **options):
    optimizer = Optimizer(space, objective=objective, seed=seed, **options)
    random, pending = np.random.default_rng(0), list(optimizer.ask(in_flight))
    while pending:
        trial = pending.pop(random.integers(len(pending)))
        optimizer.tell(trial, simulate(trial.x))
        pending += optimizer.ask(1)
    return optimizer


def columns(trials, names):
    return np.column_stack([trials[name] for name in names])


def points(optimizer):
    trials = optimizer.trials
    names = [f"x{j}" for j in range(len(optimizer.pending.x.T))]
    return columns(trials, names)[np.argsort(trials["id"])]


def volume(optimizer, names=TWO, units=1):
    return moocore.hypervolume(columns(optimizer.result.front, names) / units, ref=1.1)


def assert_no_repeats(optimizer):
    assert len(np.unique(points(optimizer), axis=0)) == len(optimizer.trials)


@both_ways
@pytest.mark.parametrize("in_flight", [1, 8])
def test_it_covers_a_front_without_repeating_a_point(surrogate, budget, in_flight):
    optimizer = run(budget=budget, surrogate=surrogate, in_flight=in_flight)
    assert volume(optimizer) > 0.93 * CONVEX_VOLUME
    assert_no_repeats(optimizer)


def test_a_batch_spreads_over_the_front():
    optimizer = Optimizer(CUBE, objective=TWO, budget=60, seed=1)
    for _ in range(25):
        (trial,) = optimizer.ask(1)
        optimizer.tell(trial, convex(trial.x))
    assert np.median(np.diff(np.sort(optimizer.ask(8).x[:, 0]))) > 0.03


def test_a_concave_front_is_filled_between_its_ends():
    optimizer = run(lambda x: {"f": x[0], "g": 1 - x[0] ** 2 + x[1:].sum()}, budget=45)
    assert volume(optimizer) > 0.93 * (1.21 - 2 / 3)


def test_every_piece_of_a_broken_front_is_found():
    def simulate(x):
        return {"f": x[0], "g": 1 - x[0] + 0.25 * np.cos(6 * np.pi * x[0]) + x[1:].sum()}

    front = run(simulate, budget=70).result.front
    for hollow in (1 / 6, 1 / 2, 5 / 6):
        assert np.abs(front["f"] - hollow).min() < 0.05


def test_an_end_far_below_the_rest_does_not_make_the_rest_look_like_failures():
    optimizer = Optimizer(CUBE, objective=TWO, budget=30)
    x = np.random.default_rng(0).random((15, 3))
    x[10:, 0] = 1  # where the cosine is about 1e-16
    optimizer.add(x, {"f": (1 + x[:, 1]) * np.cos(x[:, 0] * np.pi / 2), "g": x[:, 0]})
    optimizer.add([[0.5] * 3], [{"f": 0.5, "g": 1e9}])
    table = search_of(optimizer).table
    training = TrainingSet(table, Box(table.space, sorts=True), Terms(table.goal))
    assert np.flatnonzero(training.has_failed).tolist() == [15]


def test_five_objectives():
    corners, names = np.eye(5), list("abcde")

    def simulate(x):
        return dict(zip(names, ((x - corners) ** 2).sum(axis=1), strict=True))

    optimizer = run(simulate, [(-2, 2)] * 5, objective=names, budget=50)
    latest = points(optimizer)[-15:]  # the front is the simplex between the corners
    assert np.median(np.abs(latest.sum(axis=1) - 1)) < 0.05
    assert len(optimizer.result.front) > 20


@both_ways
def test_units_and_directions_need_no_scaling(surrogate, budget):
    def simulate(x):
        return {"f": convex(x)["f"] * 1e12, "g": convex(x)["g"] * -1e-9}

    optimizer = run(simulate, budget=budget, surrogate=surrogate, maximize=[False, True])
    assert volume(optimizer, units=[1e12, -1e-9]) > 0.93 * CONVEX_VOLUME


@both_ways
@pytest.mark.parametrize("objective", [["c", "f", "g"], ["f", "g", "c"]])
def test_a_constant_objective_does_no_harm(surrogate, budget, objective):
    optimizer = run(
        lambda x: convex(x) | {"c": 7}, objective=objective, budget=budget, surrogate=surrogate
    )
    assert volume(optimizer) > 0.93 * CONVEX_VOLUME


@both_ways
@pytest.mark.parametrize("other", [lambda f: 7, lambda f: 2 * f], ids=["constant", "agreeing"])
def test_a_front_of_one_point_is_closed_in_on(surrogate, budget, other):
    def simulate(x):
        return {"f": (f := ((x - 0.3) ** 2).sum()), "g": other(f)}

    assert run(simulate, budget=budget, surrogate=surrogate).result.outputs["f"] < 1e-3


@both_ways
@pytest.mark.parametrize("outputs", [{"f": 1, "g": 2}, None], ids=["level", "failing"])
def test_with_nothing_to_learn_it_keeps_looking_everywhere(surrogate, budget, outputs):
    optimizer = run(lambda x: outputs, budget=min(budget, 200), surrogate=surrogate)
    assert_no_repeats(optimizer)
    assert points(optimizer)[-25:].std(axis=0).min() > 0.1


@both_ways
def test_a_front_on_the_limit_of_an_output(surrogate, budget):
    def simulate(x):
        return {"f": x[0], "g": x[1], "stress": 1e8 * (2 + x[2] - x[0] - x[1])}

    optimizer = run(simulate, budget=budget, surrogate=surrogate, constraints="stress <= 1e8")
    assert volume(optimizer) > 0.9 * 0.71


def test_a_narrow_band_is_followed():
    def simulate(x):
        return {"f": x[0], "g": x[1], "h": x[0] + x[1] - 1 - x[2] ** 2}

    assert volume(run(simulate, budget=45, constraints="-1e-4 <= h <= 1e-4")) > 0.85 * 0.71


@both_ways
def test_a_limit_on_an_objective_focuses_the_front(surrogate, budget):
    optimizer = run(budget=budget, surrogate=surrogate, constraints="0.4 <= f <= 0.6")
    front = optimizer.result.front
    assert len(front) >= 15
    assert 0.4 <= front["f"].min() < 0.42 < 0.58 < front["f"].max() <= 0.6


@both_ways
@pytest.mark.parametrize("constraint", ["x1 + x2 <= 0.6", "x1 + x2 == 0.6"])
def test_known_constraints_hold_in_every_trial(surrogate, budget, constraint):
    optimizer = run(budget=budget, surrogate=surrogate, constraints=constraint, in_flight=3)
    assert optimizer.trials["feasible"].all()
    assert volume(optimizer) > 0.93 * CONVEX_VOLUME
    assert_no_repeats(optimizer)


@both_ways
@pytest.mark.parametrize(
    "failure",
    [None, {"f": 0.0}, {"f": np.nan, "g": 0.0}, {"f": 1e300, "g": 1e300}, {"f": 0.5, "g": 1e9}],
    ids=["nothing", "missing", "nan", "penalties", "one penalty"],
)
def test_failures_by_chance(surrogate, budget, failure):
    random, calls = np.random.default_rng(3), iter(range(10**6))

    def simulate(x):
        return failure if next(calls) and random.random() < 0.15 else convex(x)

    assert volume(run(simulate, budget=budget + 10, surrogate=surrogate)) > 0.9 * CONVEX_VOLUME


def test_it_keeps_out_of_a_place_where_trials_fail():
    optimizer = run(lambda x: None if x[0] < 0.3 else convex(x), budget=60)
    assert np.mean(optimizer.trials["status"] == "failed") < 0.35
    assert optimizer.result.front["f"].min() < 0.35


@both_ways
def test_mixed_variables(surrogate, budget):
    space = [Real(0, 1), Integer(0, 9), Choice(list("abcde")), Real(0, 1, step=0.1)]

    def simulate(x):
        excess = (x[1] - 6) ** 2 / 20 + [0.5, 1, 0.7, 0, 0.9][int(x[2])] + (x[3] - 0.3) ** 2
        return {"f": x[0], "g": 1 - np.sqrt(x[0]) + excess}

    optimizer = run(simulate, space, budget=budget + 35, surrogate=surrogate)
    assert volume(optimizer) > 0.9 * CONVEX_VOLUME


@pytest.mark.parametrize("surrogate", [True, False])
def test_a_small_grid_is_used_up_without_a_repeat(surrogate):
    optimizer = run(lambda x: convex(x / 4), [Integer(0, 4)] * 2, budget=25, surrogate=surrogate)
    assert_no_repeats(optimizer)


def test_results_that_are_added_are_built_on():
    optimizer = Optimizer(CUBE, objective=TWO, budget=10, seed=1)
    earlier = np.random.default_rng(0).random((1000, 3))
    optimizer.add(earlier, [convex(x) for x in earlier])
    before = volume(optimizer)
    while batch := optimizer.ask(1):
        optimizer.tell(batch, [convex(batch.x[0])])
    assert np.count_nonzero(optimizer.result.front["id"] >= 0) >= 6
    assert volume(optimizer) > before


@both_ways
def test_the_order_of_tells_does_not_matter(surrogate, budget):
    def asked(step):
        optimizer = Optimizer(CUBE, objective=TWO, budget=budget, seed=2, surrogate=surrogate)
        while batch := optimizer.ask(5 if surrogate else None):
            for trial in list(batch)[::step]:
                optimizer.tell(trial, convex(trial.x.round(2)))  # so that there are ties
        return points(optimizer)

    np.testing.assert_array_equal(asked(1), asked(-1))


@both_ways
def test_a_run_resumes_exactly(surrogate, budget, tmp_path):
    def asked(reopen):
        optimizer = Optimizer(
            CUBE, objective=TWO, constraints="g <= 0.9", budget=budget, seed=2, surrogate=surrogate
        )
        optimizer.ask(2)
        for told in range(budget):
            if told % (budget // 6) == 3:
                optimizer = reopen(optimizer)
            trial = optimizer.pending[0]
            optimizer.tell(trial, convex(trial.x))
            optimizer.ask(1)
        return points(optimizer)

    def from_file(optimizer):
        optimizer.save(tmp_path / "run")
        return cuckoopt.load(tmp_path / "run")

    straight = asked(lambda optimizer: optimizer)
    np.testing.assert_array_equal(asked(from_file), straight)
    np.testing.assert_array_equal(asked(lambda o: pickle.loads(pickle.dumps(o))), straight)


def test_minimize_returns_the_front_and_a_balanced_trial_of_it():
    result = cuckoopt.minimize(convex, CUBE, objective=TWO, budget=40, seed=1)
    everything = columns(result.trials, TWO)
    expected = sorted(moocore.filter_dominated(everything).tolist())
    assert columns(result.front, TWO).tolist() == expected
    assert result.id in result.front["id"]
    assert 0.2 < result.outputs["f"] < 0.6


def test_a_long_run_without_its_table_keeps_its_front():
    optimizer = run(budget=5001, keep_trials=False, in_flight=4)
    assert volume(optimizer) > 0.995 * CONVEX_VOLUME


@pytest.mark.parametrize(("budget", "expected"), [(5000, True), (5001, False)])
def test_models_guide_only_modest_budgets_unless_asked_to(budget, expected):
    def is_guided(**options):
        optimizer = Optimizer([(0, 1)] * 20, objective=TWO, budget=budget, **options)
        return bool(search_of(optimizer).settings()["surrogate"])

    assert is_guided() == expected
    assert is_guided(surrogate=True)


def test_patience_counts_from_the_last_improvement_of_the_front():
    optimizer = run(lambda x: convex((x * 3).round() / 3), budget=300, patience=15)
    ids = optimizer.result.front["id"]
    assert len(optimizer.trials) == ids.max() + 1 + 15
    assert "patience" in optimizer.result.message


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"method": name}, "one objective.*'auto'") for name in ("cs", "gfcs", "msscs", "msacs")),
        ({"target": 0}, "target is for one objective"),
        ({"noisy": True}, "noisy is for one objective"),
        ({"objective": list("abcdef")}, "5"),
        ({"maximize": [True, False, True]}, "maximize"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        Optimizer(CUBE, **{"objective": TWO, "budget": 10} | options)


def test_a_logger_is_refused(tmp_path):
    with Logger(tmp_path) as logger, pytest.raises(ValueError, match="logger takes one objective"):
        Optimizer(CUBE, objective=TWO, budget=10, logger=logger)
