import subprocess
import sys

import ioh
import numpy as np
import pytest
from ioh_folders import read_runs
from scipy.optimize import differential_evolution

import cuckoopt
from cuckoopt.ioh import Logger, wrap


def test_it_is_the_same_problem_to_the_last_bit():
    problems = [cuckoopt.cec2013(function, 5) for function in range(28, 0, -1)]
    problems += [cuckoopt.classic(function) for function in range(1, 25) if function != 5]
    wrapped = [wrap(problem) for problem in problems]
    assert [theirs.meta_data.problem_id for theirs in wrapped[:28]] == [*range(13028, 13000, -1)]
    for ours, theirs in zip(problems, wrapped, strict=True):
        low, high = ours.bounds.T
        x = np.random.default_rng(0).uniform(low, high, (20, ours.dim))
        assert isinstance(theirs, ioh.problem.RealSingleObjective)
        assert np.array_equal([theirs.bounds.lb, theirs.bounds.ub], [low, high])
        assert np.array_equal(theirs(x), ours(x))
        assert theirs(list(x[0])) == ours(x[0])
        assert (theirs.state.evaluations, theirs.state.current_best.y) == (21, ours(x).min())
        assert theirs.optimum.y == ours.optimum_value
        assert np.array_equal(theirs.optimum.x, ours.optimum_x)


def test_the_final_target_is_found_at_the_optimum():
    problem = wrap(cuckoopt.cec2013(1, 2))
    problem([0, 0])
    assert not problem.state.final_target_found
    problem(problem.optimum.x)
    assert problem.state.final_target_found


def test_another_algorithm_is_logged_beside_ours(tmp_path):
    original = cuckoopt.cec2013(11, 2)
    problem = wrap(original)
    analyzer = ioh.logger.Analyzer([ioh.logger.trigger.ON_IMPROVEMENT], root=tmp_path)
    analyzer.full_precision = True
    problem.attach_logger(analyzer)
    theirs = differential_evolution(problem, original.bounds, maxiter=3, polish=False, seed=1)
    problem.reset()
    problem.detach_logger()
    analyzer.close()
    with Logger(tmp_path / "ours") as logger:
        for fun in (original, problem):
            ours = cuckoopt.minimize(fun, budget=99, method="cs", seed=1, logger=logger)
    runs = read_runs(tmp_path)
    assert {(run.function_id, run.function_name) for run in runs} == {(13011, "cec2013:11")}
    expected = [(result.nfev, result.fun + 400) for result in (theirs, ours, ours)]
    assert sorted((run.evals, run.best_y) for run in runs) == sorted(expected)


def test_an_attached_logger_may_go_out_of_scope(tmp_path):
    code = """
import gc, ioh, cuckoopt, cuckoopt.ioh
problem = cuckoopt.ioh.wrap(cuckoopt.cec2013(1, 2))
problem.attach_logger(ioh.logger.Analyzer())
gc.collect()
problem([0, 0])
"""
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert read_runs(tmp_path)[0].evals == 1


def test_without_ioh_the_error_names_the_extra():
    code = """
import sys
sys.modules["ioh"] = None
import cuckoopt.ioh
cuckoopt.ioh.wrap(cuckoopt.cec2013(1, 2))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "cuckoopt[ioh]" in done.stderr


def test_a_plain_function_is_refused():
    with pytest.raises(TypeError, match=r"ioh\.wrap_problem"):
        wrap(sum)
