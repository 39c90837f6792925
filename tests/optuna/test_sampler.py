import math
import pickle

import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution
from optuna.testing import pytest_samplers
from optuna.trial import TrialState

from cuckoopt.optuna import CuckooSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)


@pytest.mark.filterwarnings("ignore:the space has only")
class TestOptunasOwnCases(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
    pytest_samplers.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture
    def sampler(self):
        return CuckooSampler


def sampler(**options):
    return CuckooSampler(**{"method": "msscs", "population": 8, "budget": 200, "seed": 1} | options)


def sphere(trial, dim=2):
    return sum((trial.suggest_float(f"x{j}", -5, 5) - 1) ** 2 for j in range(dim))


def study_of(objective, n_trials, using=None, **arguments):
    study = optuna.create_study(sampler=using or sampler(), **arguments)
    study.optimize(objective, n_trials, catch=ZeroDivisionError)
    return study


def points(study):
    return [tuple(trial.params.values()) for trial in study.trials]


def optimizer_of(study):
    """With everything that has ended in it."""
    study.sampler._search.read(study)
    return study.sampler._search.optimizer


def test_it_clearly_beats_the_random_sampler_in_ten_dimensions():
    def bests(make):
        studies = (study_of(lambda t: sphere(t, 10), 60, make(seed)) for seed in range(2))
        return [study.best_value for study in studies]

    ours = bests(lambda seed: CuckooSampler(budget=60, seed=seed))
    assert max(ours) < min(bests(optuna.samplers.RandomSampler)) / 3


def test_a_seed_repeats_the_study_and_maximizing_mirrors_it():
    study = study_of(sphere, 60)
    assert points(study) == points(study_of(lambda t: -sphere(t), 60, direction="maximize"))
    assert points(study) != points(study_of(sphere, 60, sampler(seed=2)))


def test_a_pickled_sampler_goes_on_exactly():
    study = study_of(sphere, 30)
    study.sampler = pickle.loads(pickle.dumps(study.sampler))
    study.optimize(sphere, 30)
    assert points(study) == points(study_of(sphere, 60))


@pytest.mark.parametrize("shared", [True, False])
def test_copies_of_a_study_repeat_none_of_each_others_points(shared):
    study = study_of(sphere, 5, CuckooSampler(seed=1, surrogate=shared))
    if shared:
        copies = [study] + [
            optuna.load_study(study_name=None, storage=study._storage, sampler=copied)
            for copied in (pickle.loads(pickle.dumps(study.sampler)) for _ in range(3))
        ]
    else:
        copies = [pickle.loads(pickle.dumps(study)) for _ in range(3)]
        for copy in copies:
            copy.sampler.reseed_rng()
    for _ in range(3):
        running = [(copy, trial := copy.ask(), sphere(trial)) for copy in copies[::-1]]
        for copy, trial, value in running:
            copy.tell(trial, value)
    assert len({point for copy in copies for point in points(copy)}) == 5 + 3 * len(copies)


def test_a_sampler_starts_afresh_in_another_study():
    shared = sampler()
    studies = [study_of(sphere, 30, shared, study_name=name) for name in "aab"]
    assert points(studies[0]) == points(studies[1]) == points(studies[2])


def test_trials_may_exceed_the_budget():
    assert study_of(sphere, 200, sampler(budget=3)).best_value < 0.01


def test_two_jobs_lose_no_result():
    study = study_of(sphere, 1)
    study.optimize(sphere, 200, n_jobs=2)
    optimizer = optimizer_of(study)
    assert (optimizer.result.nfev, len(optimizer.pending)) == (200, 0)
    assert optimizer.result.fun == study.best_value < 0.1


def test_a_reopened_sqlite_study_goes_on_from_its_trials_and_repeats_none(tmp_path):
    where = {"storage": f"sqlite:///{tmp_path}/study.db", "study_name": "beam"}
    study_of(sphere, 4, **where)
    study = study_of(sphere, 4, load_if_exists=True, **where)
    assert len(set(points(study))) == 8

    study.add_trials(study_of(sphere, 200).trials[-3:])
    study = study_of(sphere, 1, load_if_exists=True, **where)
    assert optimizer_of(study).result.fun == study.best_value < 0.01


def test_samplers_that_share_a_storage_and_a_seed_differ_and_learn_from_each_other():
    where = {"storage": optuna.storages.InMemoryStorage(), "study_name": "beam"}
    studies = [study_of(sphere, 1, load_if_exists=True, **where) for _ in range(2)]
    for study in studies * 3:
        study.optimize(sphere, 1)
    assert len(set(points(studies[0]))) == 8
    assert {optimizer_of(study).result.fun for study in studies} == {studies[0].best_value}


def test_failed_trials_count_and_are_avoided():
    def fragile(trial):
        value = sphere(trial)
        return math.nan if trial.params["x0"] < -2 else value / (trial.params["x1"] > -2)

    study = study_of(fragile, 200)
    failed = [trial for trial in study.trials[1:] if trial.state == TrialState.FAIL]
    assert optimizer_of(study).result.nfail == len(failed) > 0
    assert study.best_value < 0.01


def test_a_pruned_trial_never_beats_a_complete_one():
    def flattering_when_pruned(trial):
        value = sphere(trial)
        if trial.params["x0"] < 0:
            if trial.params["x1"] < 0:
                trial.report(-100, step=0)
            raise optuna.TrialPruned
        return value

    study = study_of(flattering_when_pruned, 200)
    assert {t.value for t in study.get_trials(states=[TrialState.PRUNED])} == {-100, None}
    assert optimizer_of(study).result.fun == study.best_value < 0.01


@pytest.mark.filterwarnings("ignore:one point gave both")
def test_it_learns_across_hyperbands_brackets():
    def stepwise(trial):
        value = sphere(trial)
        for step in range(9):
            trial.report(value + 9 - step, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    pruner = optuna.pruners.HyperbandPruner(max_resource=9)
    study = study_of(stepwise, 150, pruner=pruner, study_name="beam")
    assert optimizer_of(study).result.nfev == 149
    assert study.best_value < 0.1


@pytest.mark.filterwarnings("ignore:Fixed parameter")
def test_enqueued_and_added_trials_are_learned_as_they_ran():
    study = study_of(sphere, 5)
    for fixed in ({"x0": 1.25, "x1": 1}, {"x0": -4}, {"x0": 77, "x1": 0}):
        study.enqueue_trial(fixed)
    study.optimize(sphere, 3)
    optimizer = optimizer_of(study)
    assert optimizer.result.params == {"x0": 1.25, "x1": 1}
    assert (optimizer.result.nfev, len(optimizer.pending)) == (4, 0)

    distributions = dict.fromkeys(("x0", "x1"), FloatDistribution(-5, 5))
    params = {"x0": 1.0, "x1": 1.0}
    study.add_trial(optuna.create_trial(params=params, distributions=distributions, value=0))
    assert optimizer_of(study).result.params == params


def test_an_added_trial_from_another_space_does_no_harm():
    study = study_of(sphere, 5)
    distributions = {"x0": CategoricalDistribution(["thin", "thick"])}
    study.add_trials(
        [optuna.create_trial(params={"x0": "thin"}, distributions=distributions, value=9)] * 4
    )
    study.optimize(sphere, 5)
    assert optimizer_of(study).result.nfev == 9


def test_conditional_parameters_are_searched_too():
    def branching(trial):
        if trial.suggest_categorical("shape", ["rod", None, "box"]) == "box":
            return sphere(trial, 3)
        return 30 + trial.suggest_int("ribs", 1, 64, log=True)

    assert study_of(branching, 400, sampler(budget=400)).best_value < 0.01


def test_parameters_that_a_trial_never_uses_do_not_make_it_new():
    def branching(trial):
        if trial.suggest_categorical("shape", ["rod", "box"]) == "rod":
            return 1 + trial.suggest_float("radius", 0, 1)
        return math.hypot(*(trial.suggest_int(side, 1, 30) - 11 for side in "ab")) / 50

    study = study_of(branching, 80, CuckooSampler(budget=80, seed=1))
    assert len(set(points(study))) >= 76
    assert study.best_value == 0


@pytest.mark.filterwarnings("ignore:the space has only", "ignore:one point gave both")
def test_a_parameter_that_is_added_later_is_searched_with_the_best_of_the_others():
    study = study_of(lambda t: t.suggest_int("n", 0, 3), 20)
    study.optimize(lambda t: t.suggest_int("n", 0, 3) + sphere(t, 1), 150)
    assert min(trial.value for trial in study.trials[20:]) < 1e-3


def test_a_range_that_moves_leaves_the_trials_outside_it_behind():
    def within(low, high):
        return lambda t: sum((t.suggest_float(f"x{j}", low, high) - 1) ** 2 for j in range(4))

    study = study_of(within(-5, 5), 40, CuckooSampler(budget=100, seed=1))
    study.optimize(within(2, 6), 60)
    assert min(trial.value for trial in study.trials[40:]) == pytest.approx(4, abs=0.2)


def test_a_range_that_depends_on_another_parameter_is_searched_whole():
    def dependent(trial):
        low = trial.suggest_categorical("low", [0, 5])
        return abs(trial.suggest_float("x", low, low + 2) - 6.3)

    assert study_of(dependent, 200).best_value < 0.01


def test_grids_logs_and_huge_integers():
    def mixed(trial):
        trial.suggest_float("step", -10.2, 10.2, step=0.1)
        trial.suggest_float("log", 1e-9, 1, log=True)
        trial.suggest_int("odd", 1, 99, step=2)
        trial.suggest_int("huge", 0, 2**62)
        trial.suggest_int("single", 3, 3)
        return trial.suggest_int("width", 1, 1000, log=True)

    study = study_of(mixed, 100)
    assert all(trial.params["odd"] % 2 == 1 for trial in study.trials)
    assert len({trial.params["huge"] for trial in study.trials[:8]}) == 8
    assert study.best_value == 1


def test_a_range_that_grows_after_convergence_is_explored():
    study = study_of(lambda t: abs(t.suggest_float("x", 0, 1) - 7), 30, CuckooSampler(seed=1))
    study.optimize(lambda t: abs(t.suggest_float("x", 0.5, 10) - 7), 40)
    assert study.best_value < 1e-4


def test_constraints_are_met():
    def constrained(trial):
        value = sphere(trial)
        trial.set_constraint("reach", trial.params["x0"])
        return value

    study = study_of(constrained, 300)
    assert optimizer_of(study).result.fun == study.best_value == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("method", "count", "cause"), [("cs", 2, "'auto'"), ("auto", 6, "1 to 5")])
def test_too_many_objectives_are_refused_before_the_first_evaluation(method, count, cause):
    using = CuckooSampler(method=method)
    with pytest.raises(ValueError, match=f"multi-objective.*{cause}"):
        study_of(lambda t: pytest.fail("it ran"), 1, using, directions=["minimize"] * count)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "simplex"}, "unknown method"),
        ({"budget": 0}, "budget"),
        ({"seed": -1}, "seed"),
        ({"colour": 1}, "unknown option"),
        ({"maximize": True}, "direction"),
        ({"constraints": ["x0 <= 1"]}, "set_constraint"),
        ({"patience": 5}, "study.stop"),
        ({"target": 0}, "study.stop"),
    ],
)
def test_wrong_settings_are_refused_at_once(options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        sampler(**options)


def test_auto_sees_a_constraints_margin_and_so_finds_its_boundary():
    def objective(trial):
        x, y = (trial.suggest_float(name, -2, 2) for name in "xy")
        trial.set_constraint("wall", 1 - x)
        return x * x + y * y

    study = optuna.create_study(sampler=CuckooSampler(budget=120, seed=1))
    study.optimize(objective, n_trials=120)
    assert study.best_value == pytest.approx(1, abs=1e-5)


def test_auto_hears_each_constraint_by_itself_even_one_that_comes_late():
    def objective(trial):
        x, y = (trial.suggest_float(name, -2, 2) for name in ("value", "excess0"))
        trial.set_constraint("wall", 1e9 * (1 - x))
        if trial.number > 3:
            trial.set_constraint("floor", 1e-9 * (0.5 - y))
        return x * x + y * y + 9 * (trial.number <= 3)

    study = study_of(objective, 60, CuckooSampler(budget=60, seed=1))
    trials = optimizer_of(study).trials
    assert trials["excess1"].tolist() == [
        t.constraints.get("floor", -math.inf) for t in study.trials
    ]
    assert optimizer_of(study).result.fun == study.best_value == pytest.approx(1.25, abs=0.05)


def test_several_objectives_give_a_front():
    def objective(trial):
        x, y = (trial.suggest_float(name, -5, 5) for name in "xy")
        trial.set_constraint("floor", -y)
        return x + y, 1e6 * (x - y)

    using = CuckooSampler(budget=60, seed=1)
    study = study_of(objective, 60, using, directions=["minimize", "maximize"])
    front = sorted(trial.params["x"] for trial in study.best_trials)
    assert front == sorted(optimizer_of(study).result.front["x0"])
    assert len(front) >= 5


@pytest.mark.parametrize("method", ["auto", "msscs"])
def test_enqueued_trials_that_pin_a_parameter_do_not_hold_it(method):
    study = optuna.create_study(sampler=CuckooSampler(method=method, budget=150, seed=1))
    for _ in range(40):
        study.enqueue_trial({"a": 8.0})
    study.optimize(lambda t: sum((t.suggest_float(name, 0, 10) - 3) ** 2 for name in "ab"), 150)
    assert study.best_params["a"] == pytest.approx(3, abs=1.5)
