import ctypes
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import cuckoopt

BOX = [(-2, 2)] * 2


def sphere(x, centre=0):
    return np.sum((x - centre) ** 2)


def solve(fun=sphere, x0=(1.5, 1.5), options=(), **arguments):
    options = {"budget": 600, "seed": 1, "method": "msscs", **dict(options)}
    arguments.setdefault("bounds", BOX)
    return optimize.minimize(fun, x0, method=cuckoopt.scipy.method, options=options, **arguments)


@pytest.mark.parametrize(
    "bounds",
    [BOX, np.array(BOX), [(-2, 2)], Bounds(-2, 2), Bounds([-2, -2], 2, keep_feasible=True)],
)
def test_it_is_the_same_run_as_minimize(bounds):
    answer = solve(bounds=bounds, args=(0.5,))
    result = cuckoopt.minimize(
        lambda x: sphere(x, 0.5), BOX, budget=600, seed=1, method="msscs", x0=[1.5, 1.5]
    )
    assert isinstance(answer, optimize.OptimizeResult)
    assert answer.x.tolist() == result.x.tolist()
    assert (answer.fun, answer.nfev, answer.nit, answer.seed) == (result.fun, 600, result.nit, 1)
    assert (answer.success, answer.status, answer.maxcv) == (True, 0, 0)


def test_the_default_method_starts_at_x0_and_stops_at_a_target():
    options = {"budget": 100, "target": 0}
    answer = optimize.minimize(
        sphere, [0.25], args=0.25, method=cuckoopt.scipy.method, bounds=[(0, 1)], options=options
    )
    assert (answer.x.tolist(), answer.nfev) == ([0.25], 1)


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x, least: x.sum() - least, "args": (1,)},
        [{"type": "ineq", "fun": lambda x: [x.sum() - 1, np.inf]}, LinearConstraint([1, 0], ub=9)],
        LinearConstraint([[1, 1]], 1, 3),
        LinearConstraint(sparse.csr_array([[-1, -1]]), ub=-1),
        NonlinearConstraint(lambda x: [x.sum(), x[0]], [1, -np.inf], np.inf),
    ],
)
def test_inequalities_are_met(constraints):
    answer = solve(constraints=constraints, options={"budget": 2000})
    assert answer.success
    assert answer.x.sum() >= 1
    assert answer.fun == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("options", [{}, {"method": "auto", "budget": 60}])
def test_no_feasible_point_is_no_success(options):
    answer = solve(constraints=LinearConstraint(np.eye(2), lb=[3, 2.5]), options=options)
    assert (answer.success, answer.status) == (False, 1)
    assert answer.maxcv == max([3, 2.5] - answer.x) == pytest.approx(1, abs=0.01)


def test_auto_hears_each_limit_by_itself(tmp_path):
    constraints = [
        NonlinearConstraint(lambda x: 1e9 * x, [1e9, -np.inf], [2e9, np.inf]),
        {"type": "ineq", "fun": lambda x: [1e-9 * (x[1] - 0.5), np.inf]},
        LinearConstraint([1, 1]),
    ]
    options = {"method": "auto", "budget": 60, "checkpoint": tmp_path / "run"}
    assert solve(constraints=constraints, options=options).fun == pytest.approx(1.25, abs=0.05)
    assert cuckoopt.load(tmp_path / "run").trials["excess"].shape == (60, 4)


def test_a_checkpoint_with_one_joint_violation_goes_on(tmp_path):
    options = {"method": "auto", "budget": 20, "seed": 1, "checkpoint": tmp_path / "run"}
    cuckoopt.minimize(
        lambda x: {"value": sphere(x), "violation": 1 - x[0]}, BOX, x0=[1.5, 1.5], **options
    )
    answer = solve(constraints=LinearConstraint([1, 0], lb=1), options=options | {"budget": 30})
    assert (answer.nfev, answer.success) == (30, True)


@pytest.mark.parametrize(
    "arguments",
    [
        {"fun": lambda x: np.nan},
        {
            "constraints": [
                LinearConstraint([1, 0], ub=9),
                NonlinearConstraint(lambda x: np.nan, 0, 1),
            ]
        },
    ],
)
def test_only_failures_give_x0_and_nan(arguments):
    answer = solve(**arguments)
    assert (answer.success, answer.status, answer.nfail) == (False, 2, 600)
    assert answer.x.tolist() == [1.5, 1.5]
    assert np.isnan(answer.fun)


def test_both_kinds_of_callback_come_once_an_iteration():
    points, results = [], []
    answer = solve(callback=lambda xk: points.append(xk) or True)
    solve(callback=lambda intermediate_result: results.append(intermediate_result))
    assert answer.nfev == 600
    assert [result.nit for result in results] == list(range(1, answer.nit + 1))
    assert [sphere(x) for x in points] == [result.fun for result in results]


def test_stop_iteration_ends_the_run_as_in_scipy():
    def stop(xk):
        raise StopIteration

    answer = solve(callback=stop)
    peer = optimize.minimize(sphere, [1.5, 1.5], method="Nelder-Mead", callback=stop)
    assert (answer.success, answer.status, answer.nit) == (peer.success, peer.status, 1)


def test_args_and_constraints_reach_other_processes():
    arguments = {"args": (0.5,), "constraints": LinearConstraint([1, 1], ub=0)}
    with ProcessPoolExecutor(1) as executor:
        answer = solve(**arguments, options={"budget": 60, "executor": executor})
    assert answer.fun == solve(**arguments, options={"budget": 60}).fun


def test_a_compiled_function_passes_through_unless_it_needs_python():
    prototype = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))
    compiled = prototype(lambda n, x: sphere(np.array(x[:n])))
    assert solve(compiled).fun == solve().fun
    with pytest.raises(ValueError, match="compiled function"):
        solve(compiled, args=(1,))


def test_a_gradient_gets_a_warning():
    with pytest.warns(RuntimeWarning, match="does not use jac"):
        answer = solve(lambda x: (sphere(x), 2 * x), jac=True)
    assert answer.fun == solve().fun


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"bounds": None}, "needs bounds"),
        ({"bounds": [(-2, 2), (0, None)]}, r"finite bounds.*x\[1\]"),
        ({"bounds": Bounds(0, np.inf)}, r"finite bounds.*x\[0\]"),
        ({"bounds": BOX * 2}, "each of the 2 variables"),
        ({"x0": [0, np.nan]}, r"x0\[1\] is NaN"),
        ({"constraints": NonlinearConstraint(np.sum, [0, 1], 2)}, "1 values, and has 2 lower"),
        ({"tol": 1e-6}, "no tol"),
        ({"options": {"maxiter": 5}}, "unknown option 'maxiter'"),
        ({"constraints": {"type": "eq", "fun": np.sum}}, "equality"),
        ({"constraints": LinearConstraint(np.eye(2), [0, 1], [2, 1])}, "equality"),
        ({"constraints": LinearConstraint([1, 1], 0, 1, keep_feasible=True)}, "keep_feasible"),
        ({"constraints": [np.sum]}, "a constraint is"),
        ({"constraints": LinearConstraint([1, 1], 0), "options": {"vectorized": True}}, "vector"),
        ({"fun": lambda x: x}, "one per point"),
    ],
)
def test_what_cannot_be_done_is_refused(arguments, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        solve(**arguments)


def test_a_budget_is_needed():
    with pytest.raises(ValueError, match="'budget'"):
        optimize.minimize(sphere, [0, 0], method=cuckoopt.scipy.method, bounds=BOX)


def test_auto_sees_a_constraints_margin_and_so_finds_its_boundary():
    wall = LinearConstraint([1, 0], lb=1)
    answer = solve(constraints=wall, options={"method": "auto", "budget": 120})
    assert answer.fun == pytest.approx(1, abs=1e-5)
    assert answer.maxcv == 0


@pytest.mark.parametrize("shape", [(2,), (2, 1), (1, 2)])
@pytest.mark.parametrize("limits", [[1, 1.8], [[1], [1.8]]])
def test_limits_apply_element_by_element_whatever_the_shapes(shape, limits):
    constraint = NonlinearConstraint(lambda x: x.reshape(shape), -1, limits)
    answer = solve(args=2, constraints=constraint, options={"budget": 1000})
    assert answer.x == pytest.approx([1, 1.8], abs=0.02)


@pytest.mark.parametrize("dim", [2, 8])
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("fun", [optimize.rosen, lambda x: optimize.rosen(x.T)])
def test_a_vectorised_function_takes_rows_or_columns(fun, dim, workers):
    options = {"budget": 64, "population": 8 * workers, "method": "cs"}
    run = {"x0": np.zeros(dim), "bounds": [(-2, 2)]}
    expected = solve(optimize.rosen, options=options, **run)
    with ThreadPoolExecutor(workers) as threads:
        options |= {"executor": threads, "workers": 2, "whole_passes": True} if workers > 1 else {}
        answer = solve(fun, options=options | {"vectorized": True}, **run)
    assert answer.x.tolist() == expected.x.tolist()
    assert answer.fun == pytest.approx(expected.fun)


def test_basinhopping_may_hop_past_a_bound():
    local = {"method": cuckoopt.scipy.method, "bounds": [(0, 1)] * 2}
    local["options"] = {"budget": 200, "seed": 1, "method": "msscs"}
    answer = optimize.basinhopping(sphere, [0.5, 0.5], 5, stepsize=3, minimizer_kwargs=local)
    assert answer.fun == 0


def test_an_unknown_argument_that_is_none_is_ignored():
    assert solve(options={"argument_of_a_later_scipy": None}).fun == solve().fun


@pytest.mark.parametrize("more", [{"args": (1,)}, {"constraints": LinearConstraint([1, 1], 0)}])
def test_a_log_keeps_the_released_name_of_a_wrapped_objective(tmp_path, more):
    with cuckoopt.ioh.Logger(tmp_path) as logger:
        solve(options={"logger": logger, "budget": 9}, **more)
    (index,) = tmp_path.glob("*.json")
    assert '"function_name": "_Objective"' in index.read_text()
