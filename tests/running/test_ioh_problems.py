"""ioh's problems as objectives."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import ioh
import pytest
from ioh_folders import assert_agrees, read_runs
from scipy.optimize import Bounds

import cuckoopt
from cuckoopt.ioh import Logger

solve = partial(cuckoopt.minimize, method="msscs", budget=130, seed=1)
Class = ioh.ProblemClass


def hill():
    problem = ioh.wrap_problem(
        lambda x: -float(x @ x),
        'a "hill"/é',
        dimension=2,
        optimization_type=ioh.OptimizationType.MAX,
    )
    problem.bounds.lb, problem.bounds.ub = [-1, 2], [1, 3]
    return problem


def inverted():
    problem = ioh.get_problem(1, 1, 2)
    problem.invert()
    return problem


# How to make each, and whether its log holds errors.
PROBLEMS = {
    "bbob": (partial(ioh.get_problem, 8, 3, 4, Class.BBOB), True),
    "sbox": (partial(ioh.get_problem, 1, 2, 2, Class.SBOX), True),
    "cec2022": (partial(ioh.get_problem, 1001, 1, 10, Class.CEC2022), True),
    "niching": (partial(ioh.get_problem, 1105, 1, 2, Class.CEC2013), False),
    "niching in one variable": (partial(ioh.get_problem, 1101, 1, 1, Class.CEC2013), False),
    "bits": (partial(ioh.get_problem, 1, 1, 12, Class.PBO), False),
    "integers": (partial(ioh.get_problem, 30, 1, 3, Class.STAR_INTEGER), False),
    "wrapped": (hill, False),
    "inverted": (inverted, False),
}


def assert_same_account(problem, result):
    assert result.nfev == problem.state.evaluations == 130
    assert result.fun == problem.state.current_best.y
    assert all(problem.bounds.lb <= result.x)
    assert all(result.x <= problem.bounds.ub)


@pytest.mark.parametrize("kind", PROBLEMS)
def test_minimize_follows_the_problem_and_logs_it(tmp_path, kind):
    make, logs_errors = PROBLEMS[kind]
    problem = make()
    with Logger(tmp_path) as logger, ThreadPoolExecutor(3) as pool:
        for way in ({"executor": pool, "workers": 3}, {"vectorized": True}, {}):
            problem.reset()
            result = solve(problem, logger=logger, **way)
            assert_same_account(problem, result)
    run, about = read_runs(tmp_path)[-1], problem.meta_data
    assert_agrees(run, result, problem.optimum.y if logs_errors else 0)
    assert (run.function_id, run.function_name) == (about.problem_id, about.name)
    assert run.instance == about.instance
    assert run.maximized == (about.optimization_type == ioh.OptimizationType.MAX)


@pytest.mark.parametrize("kind", PROBLEMS)
def test_ask_and_tell_follow_the_problem(kind):
    problem = PROBLEMS[kind][0]()
    optimizer = cuckoopt.MSSCS(problem, budget=130, seed=1)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, problem(batch.x.astype(problem.bounds.lb.dtype)))
    assert_same_account(problem, optimizer.result)


def test_the_users_own_logger_sees_every_evaluation(tmp_path):
    problem = ioh.get_problem(1, 1, 2)
    logger = ioh.logger.Analyzer([ioh.logger.trigger.ALWAYS], root=tmp_path)
    logger.full_precision = True
    with pytest.raises(TypeError, match="attach ioh's own loggers to the ioh problem"):
        solve(problem, logger=logger)
    problem.attach_logger(logger)
    result = solve(problem)
    problem.reset()
    problem.detach_logger()
    logger.close()
    (run,) = read_runs(tmp_path)
    assert run.rows["evaluations"] == list(range(1, 131))
    assert run.best_y + problem.optimum.y == result.fun


def test_what_ioh_cannot_do_is_refused_before_any_evaluation():
    real, bits = ioh.get_problem(1, 1, 2), ioh.get_problem(1, 1, 2, Class.PBO)
    for space in ([(0, 1)] * 3, {"a": (0, 1), "b": (0, 1)}):
        with pytest.raises(ValueError, match="Sphere needs a list of 2 variables"):
            solve(real, space)
    with pytest.raises(ValueError, match="OneMax is discrete"):
        solve(bits, [(0, 1)] * 2)
    with pytest.raises(TypeError, match="ThreadPoolExecutor"):
        solve(real, workers=2)
    assert real.state.evaluations == bits.state.evaluations == 0


def test_whole_numbers_in_other_bounds_stay_real():
    assert 0 < cuckoopt.CS(Bounds([0], [1]), budget=1, seed=1).ask().x[0, 0] < 1
