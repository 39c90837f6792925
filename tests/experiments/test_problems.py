"""BBOB, and the problems of users, of ioh and of pymoo."""

import csv

import ioh
import numpy as np
import pytest
from pymoo.problems import get_problem

import cuckoopt
from cuckoopt import experiments
from cuckoopt.experiments import Problem
from cuckoopt.experiments._folder import read_plan, read_records

BOX = [(-1, 2)] * 3


def run(out, methods="cs", **settings):
    small = {"runs": 1, "budget": 200, "workers": 1, "progress": False}
    return experiments.run(out, methods, **small | settings)


def seeds(folder):
    return [record.seed for record in read_records(folder, read_plan(folder)).values()]


def bowl(x):
    return 3 + (x**2).sum(axis=-1)


def ones(problem, budget, seed):
    problem(np.ones(problem.dim))


def bbob_at_ones(function, instance, dim):
    problem = ioh.get_problem(function, instance, dim)
    return problem(np.ones(dim)) - problem.optimum.y


def test_run_k_meets_instance_k_of_bbob(tmp_path):
    results = run(
        tmp_path, {"CS": "cs", "1": ones}, suite="bbob", functions=[15], dim=[5, 2], runs=3
    )
    for dim in (2, 5):
        assert results.errors("1", 15, dim).tolist() == [
            bbob_at_ones(15, k, dim) for k in (1, 2, 3)
        ]
    problem = ioh.get_problem(15, 3, 5)
    alone = cuckoopt.minimize(problem, budget=200, method="cs", seed=seeds(tmp_path)[-2])
    assert results.errors("CS", 15, dim=5)[2] == alone.fun - problem.optimum.y


def test_named_instances_each_get_the_runs_and_can_grow(tmp_path):
    settings = {"methods": [ones], "suite": "bbob", "functions": [1], "dim": 2, "runs": 2}
    run(tmp_path, instances=[9], **settings)
    results = run(tmp_path, instances=[4], **settings)
    assert results.errors("ones", 1).tolist() == [bbob_at_ones(1, k, 2) for k in (4, 9, 4, 9)]
    assert len(set(seeds(tmp_path))) == 4
    with pytest.raises(ValueError, match="instances by name, not one for each run"):
        run(tmp_path, **settings)


@pytest.mark.parametrize(
    ("fun", "space", "options", "optimum"),
    [
        (bowl, BOX, {}, 3),
        (bowl, BOX, {"vectorized": True}, 3),
        (bowl, BOX, {"maximize": True}, 15),
        (lambda x: -bowl(x), BOX, {}, None),
        (lambda x: bowl(x) if x[0] > 0 else None if x[1] > 0 else -np.inf, BOX, {}, 3),
        (lambda p: len(p["c"]) + p["x"], {"c": cuckoopt.Choice(["aa", "b"]), "x": (0, 1)}, {}, 1),
        (cuckoopt.cec2013(11, 2), None, {}, -400),
    ],
)
def test_a_run_on_a_users_problem_is_that_of_minimize(tmp_path, fun, space, options, optimum):
    problem = Problem(fun, space, optimum, **options) if space else fun
    results = run(tmp_path, "msscs", problems={"it": problem})
    (seed,) = seeds(tmp_path)
    alone = cuckoopt.minimize(fun, space, budget=200, method="msscs", seed=seed, **options)
    error = (-1 if options.get("maximize") else 1) * (alone.fun - (optimum or 0))
    assert results.errors("msscs", "it").tolist() == [error]
    (row,) = experiments.load(tmp_path).summary()
    assert (row["mean"], row["success_rate"] is None) == (error, optimum is None)


def test_one_pair_of_bounds_serves_each_dimension_beside_a_suite(tmp_path):
    problems = {"bowl": Problem(bowl, (-1, 2), 3), "fixed": Problem(bowl, BOX, 3)}
    rows = run(tmp_path, ones, functions=[1], problems=problems, dim=[2, 5], budget=None).summary()
    assert [(row["function"], row["dim"], row["budget"]) for row in rows] == [
        *((1, 2, 1_000_025), (1, 5, 1_000_025)),
        *(("bowl", 2, 20_000), ("bowl", 5, 50_000), ("fixed", 3, 30_000)),
    ]
    assert [row["mean"] for row in rows[2:]] == [2, 5, 3]


def test_problems_of_ioh_and_pymoo_reach_workers_and_logs(tmp_path):
    import iohinspector

    problems = {
        "onemax": ioh.get_problem(1, 1, 8, ioh.ProblemClass.PBO),
        "ellipsoid": ioh.get_problem(2, 4, 3),
        "sphere": get_problem("sphere", n_var=2),
        "bowl": Problem(lambda x: 3 + x @ x, BOX),
    }
    methods = {"cs": "cs", "ones": lambda problem, *_: problem(np.ones(problem.dim))}
    results = run(tmp_path / "two", methods, problems=problems, workers=2, ioh=True)
    assert results.summary() == run(tmp_path / "one", methods, problems=problems).summary()
    found = [results.errors("ones", name)[0] for name in problems]
    assert found == [0, bbob_at_ones(2, 4, 3), 0.5, 6]
    assert results.errors("cs", "onemax")[0] in (0, 1)
    manager = iohinspector.DataManager()
    manager.add_folder(str(tmp_path / "two/ioh"))
    logged = manager.overview.select("algorithm_name", "function_name", "best_y").rows()
    assert {("ones", "onemax", 8), ("ones", "ellipsoid", found[1])} < set(logged)


def test_a_problem_that_ioh_cannot_make_again_is_used_as_it_is(tmp_path, caplog):
    wrapped = ioh.wrap_problem(lambda x: sum(x), "sum", dimension=2, lb=0, ub=1)
    inverted = ioh.get_problem(1, 1, 2)
    inverted.invert()
    results = run(tmp_path, ones, problems={"sum": wrapped, "up": inverted}, workers=2)
    assert results.errors("ones", "sum").tolist() == [2]
    assert inverted.state.evaluations == 1
    assert "one by one" in caplog.text


def test_a_point_that_breaks_pymoos_constraints_never_counts(tmp_path):
    problem = get_problem("g6")

    def cheat(metered, budget, seed):
        assert metered([13, 0]) == np.inf
        metered([15.05, 5])

    results = run(tmp_path, [cheat, "auto:surrogate=0"], problems={"g6": problem}, budget=3000)
    optimum = problem.pareto_front().item()
    assert problem.evaluate(np.array([13.0, 0]))[0] < optimum
    assert results.errors("cheat", "g6") == pytest.approx([5.05**3 - 15**3 - optimum])
    assert 0 <= results.errors("auto:surrogate=0", "g6")[0] < 100


def test_a_beaten_optimum_is_not_hidden(tmp_path):
    results = run(tmp_path, ones, problems={"=bowl": Problem(bowl, BOX, optimum_value=7)})
    assert "beat the stated optimum of =bowl" in results.report().read_text("utf-8")
    (row,) = csv.DictReader((tmp_path / "summary.csv").read_text().splitlines())
    assert (row["function"], row["mean"]) == ("'=bowl", "-1.0")


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"problems": [bowl]}, TypeError, "a dict"),
        ({"problems": {}}, ValueError, "1 to 500"),
        ({"problems": {"a": bowl}}, TypeError, "needs bounds"),
        ({"problems": {"a": 3}}, TypeError, "callable"),
        ({"problems": {1: Problem(bowl, BOX)}}, ValueError, "label"),
        ({"problems": {"a": Problem(bowl, (0, 1))}}, ValueError, "needs dim"),
        ({"problems": {"a": Problem(bowl, BOX)}, "dim": 5}, ValueError, r"bounds give \[3\]"),
        ({"problems": {"f1": Problem(bowl, BOX)}, "functions": [1]}, ValueError, "f1 is a"),
        ({"problems": {"a": get_problem("zdt1")}}, ValueError, "one objective"),
        ({"suite": "bbob", "dim": 1}, ValueError, "2 to 1,000"),
        ({"suite": "bbob", "functions": [25]}, ValueError, "1 to 24"),
        ({"suite": "bbob", "instances": 5}, TypeError, "instances must be numbers"),
        ({"suite": "bbob", "instances": range(10**18)}, ValueError, "each of the instances"),
        ({"dim": []}, ValueError, "at least one"),
        ({"dim": range(1, 22)}, ValueError, "1 to 20 dimensions"),
    ],
)
def test_bad_problems_are_refused_before_there_is_a_folder(tmp_path, settings, error, message):
    with pytest.raises(error, match=message):
        run(tmp_path / "out", **settings)
    assert not (tmp_path / "out").exists()
