"""What a log holds."""

import cProfile
import json
import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import ioh
import numpy as np
import pytest
from ioh_folders import assert_agrees, read_runs

import cuckoopt
from cuckoopt._core import table_text
from cuckoopt.ioh import Logger

METHODS = ["cs", "gfcs", "msscs", "msacs"]
BOX = [(-5, 5)] * 2
solve = partial(cuckoopt.minimize, method="cs", budget=100)


def sphere(x):
    return float(x @ x)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_text() for path in files}


def tell_in_turn(logger, values, violations=None, **settings):
    optimizer = cuckoopt.CS(BOX, budget=100, logger=logger, **settings)
    optimizer.tell(optimizer.ask(len(values)), values, violations)
    return optimizer.result


@pytest.mark.parametrize("method", [*METHODS, None])
def test_every_row_has_the_told_value_point_and_state(tmp_path, method):
    told = []
    settings = {"method": method, "budget": 600} if method else {"budget": 60}
    with Logger(tmp_path, store_positions=True, improvements_only=False) as logger:
        optimizer = cuckoopt.Optimizer(BOX, logger=logger, **settings)
        while not optimizer.done:
            for trial in list(optimizer.ask())[::-1]:
                optimizer.tell(trial, sphere(trial.x))
                told.append({"raw_y": sphere(trial.x)} | trial.params | optimizer.state)
    (run,) = read_runs(tmp_path)
    assert_agrees(run, optimizer.result)
    for column in told[0]:
        assert run.rows[column] == [row[column] for row in told]


def test_the_smallest_improvements_are_kept_exactly(tmp_path):
    better = [1 / 3, np.nextafter(1 / 3, 0), 1e-11, 1.1e-14, 1e-14, 1e-300, 5e-324, 0.0, -1e300]
    with Logger(tmp_path) as logger:
        result = tell_in_turn(logger, [*better, -1e300, 7.0, 8.0])
    (run,) = read_runs(tmp_path)
    assert_agrees(run, result)
    assert run.rows["raw_y"] == [*better, 8.0]
    assert "x0" not in run.rows


@pytest.mark.parametrize("improvements_only", [True, False])
@pytest.mark.parametrize("target", [None, -399.0])
@pytest.mark.parametrize("method", METHODS)
def test_the_compiled_loop_logs_what_ask_and_tell_do(tmp_path, method, target, improvements_only):
    problem = cuckoopt.cec2013(11, 2)
    settings = {"method": method, "budget": 1234, "seed": 3, "target": target}
    style = {"store_positions": True, "improvements_only": improvements_only}
    with Logger(tmp_path / "compiled", **style) as logger:
        cuckoopt.minimize(problem, logger=logger, **settings)
    with Logger(tmp_path / "told", **style) as logger:
        optimizer = cuckoopt.Optimizer(problem, logger=logger, **settings)
        while not optimizer.done:
            batch = optimizer.ask()
            optimizer.tell(batch, problem(batch.x))
    assert contents(tmp_path / "compiled") == contents(tmp_path / "told")


def test_a_logged_built_in_problem_stays_in_the_compiled_loop(tmp_path):
    problem = cuckoopt.cec2013(1, 10)
    with Logger(tmp_path) as logger, cProfile.Profile() as profile:
        result = solve(problem, budget=50_000, seed=1, logger=logger)
    called = {getattr(entry.code, "co_name", None) for entry in profile.getstats()}
    assert "record" in called
    assert not called & {"ask", "tell"}
    assert_agrees(*read_runs(tmp_path), result, problem.optimum_value)
    assert result.fun == solve(problem, budget=50_000, seed=1).fun


def test_a_folder_holds_many_problems_dimensions_and_methods(tmp_path):
    problems = [
        (cuckoopt.cec2013(28, 2), 13028, 1),
        (cuckoopt.classic(1, 3), 14001, 1),
        (cuckoopt.cec2013(1, 5), 13001, 1),
        (cuckoopt.cec2013(1, 2), 13001, 1),
        (cuckoopt.classic(1, 3, shifted=False), 14001, 2),
    ]
    made = {}
    with Logger(tmp_path, store_positions=True) as logger:
        for method in ["gfcs", "msacs", "gfcs"]:
            for problem, number, instance in problems:
                result = solve(problem, method=method, seed=len(made), logger=logger)
                made[result.seed] = (result, problem, (method, number, instance))
    runs = read_runs(tmp_path)
    assert len(runs) == len(made)
    for run in runs:
        result, problem, labels = made[run.entry["seed"]]
        assert_agrees(run, result, problem.optimum_value)
        assert (run.algorithm_name, run.function_id, run.instance) == labels
        assert (run.function_name, run.dimension) == (problem.name, problem.dim)


def test_the_index_is_enough_to_repeat_a_run(tmp_path):
    options = {"population": 7, "pa": 0.1 + 0.2, "reference": "best", "target": 1e-30}
    with Logger(tmp_path) as logger:
        solve(sphere, BOX, method="MSSCS", seed=2**64 - 1, logger=logger, **options)
    (run,) = read_runs(tmp_path)
    assert (run.method, run.entry["seed"], run.entry["budget"]) == ("msscs", 2**64 - 1, 100)
    assert [run.population, run.option_pa, run.option_reference, run.target] == [*options.values()]


def test_the_files_match_those_of_iohs_own_logger(tmp_path):
    theirs = ioh.logger.Analyzer(
        [ioh.logger.trigger.ON_IMPROVEMENT], root=tmp_path, folder_name="ioh", store_positions=True
    )
    theirs.full_precision = True
    state = type("State", (), {"alpha": 0.01, "pa": 0.25})()
    theirs.watch(state, ["alpha", "pa"])
    problem = ioh.wrap_problem(sphere, "bowl", dimension=2, lb=-5, ub=5)
    problem.attach_logger(theirs)
    with Logger(tmp_path / "ours", store_positions=True) as ours:
        for seed in (1, 2):
            solve(problem, seed=seed, logger=ours)
            problem.reset()
    problem.detach_logger()
    theirs.close()

    expected, written = contents(tmp_path / "ioh"), contents(tmp_path / "ours")
    (name,) = (name for name in expected if name.endswith(".json"))
    expected_index, index = json.loads(expected.pop(name)), json.loads(written.pop(name))
    assert written == expected
    for run in index["scenarios"][0]["runs"]:
        del run["seed"], run["budget"]
    for key in expected_index.keys() - {"algorithm", "version"}:
        assert index[key] == expected_index[key]


@pytest.mark.parametrize("maximize", [False, True])
def test_failures_count_and_are_logged_as_the_worst(tmp_path, maximize):
    worst = -math.inf if maximize else math.inf
    with Logger(tmp_path, improvements_only=False) as logger:
        result = tell_in_turn(logger, [None, 2, math.inf, -math.inf, 1, None], maximize=maximize)
    (run,) = read_runs(tmp_path)
    assert_agrees(run, result)
    assert run.maximized == maximize
    assert run.rows["raw_y"] == [worst, 2, worst, worst, 1, worst]


@pytest.mark.parametrize("maximize", [False, True])
def test_a_run_of_failures_does_not_shift_the_next(tmp_path, maximize):
    with Logger(tmp_path) as logger:
        tell_in_turn(logger, [None] * 9, maximize=maximize)
        cuckoopt.CS(BOX, budget=5, logger=logger).ask()  # with nothing told, it is left out
        result = tell_in_turn(logger, [None, 3, 4, 2], maximize=maximize)
    failed, good = read_runs(tmp_path)
    assert (failed.evals, failed.rows["evaluations"]) == (9, [1, 9])
    assert failed.best_y == (-math.inf if maximize else math.inf)
    assert_agrees(good, result)


def test_only_feasible_results_improve(tmp_path):
    with Logger(tmp_path) as logger:
        result = tell_in_turn(logger, [1, 9, 0, 8, 0, 10], [2, 0, 1e-300, -1, math.nan, 0])
    (run,) = read_runs(tmp_path)
    assert_agrees(run, result)
    assert (run.rows["evaluations"], run.rows["raw_y"]) == ([1, 2, 4, 6], [math.inf, 9, 8, 10])


def test_only_accepted_tells_are_logged(tmp_path):
    with Logger(tmp_path, improvements_only=False) as logger:
        optimizer = cuckoopt.CS(BOX, budget=50, logger=logger)
        optimizer.add([0, 0], 9.0)
        first, second, third = optimizer.ask(3)
        optimizer.tell([], [])
        optimizer.cancel(second)
        optimizer.tell(third, 2.0)
        with pytest.raises(ValueError, match=str(third.id)):
            optimizer.tell([first, third], [0.0, 0.0])
        optimizer.tell(first, 3.0)
    assert read_runs(tmp_path)[0].rows["raw_y"] == [2, 3]


def test_runs_may_take_turns(tmp_path):
    with Logger(tmp_path) as logger:
        optimizers = [cuckoopt.CS(BOX, budget=200, seed=seed, logger=logger) for seed in range(3)]
        for _ in range(6):
            for optimizer in optimizers:
                batch = optimizer.ask()
                optimizer.tell(batch, [sphere(x) for x in batch.x])
    for run, optimizer in zip(read_runs(tmp_path), optimizers, strict=True):
        assert_agrees(run, optimizer.result)
    assert len(contents(tmp_path)) == 2


def test_threads_may_share_a_logger(tmp_path):
    with Logger(tmp_path, improvements_only=False) as logger, ThreadPoolExecutor(4) as pool:
        jobs = [pool.submit(solve, sphere, BOX, seed=seed, logger=logger) for seed in range(8)]
    runs = sorted(read_runs(tmp_path), key=lambda run: run.entry["seed"])
    for run, job in zip(runs, jobs, strict=True):
        assert_agrees(run, job.result())


@pytest.mark.filterwarnings("ignore:the space has only")
def test_workers_evaluate_a_named_space_and_the_parent_logs(tmp_path):
    space = {"ribs": cuckoopt.Integer(2, 12), "steel": cuckoopt.Choice(["S235", "S355"])}

    def cost(params):
        return params["ribs"] / 7 + int(params["steel"][1:])

    with Logger(tmp_path, store_positions=True) as logger:
        result = solve(cost, space, budget=30, workers=2, logger=logger)
    assert_agrees(*read_runs(tmp_path), result)


def test_a_long_log_keeps_every_row(tmp_path):
    with Logger(tmp_path, improvements_only=False) as logger:
        results = [solve(cuckoopt.classic(1, 30), budget=9000, logger=logger) for _ in range(2)]
    for run, result in zip(read_runs(tmp_path), results, strict=True):
        assert_agrees(run, result)
        assert len(run.rows["raw_y"]) == 9000


@pytest.mark.parametrize("fun", [sphere, cuckoopt.classic(1, 2)], ids=["python", "compiled"])
def test_a_resumed_run_keeps_its_numbers_and_its_best(tmp_path, fun):
    resume = partial(solve, fun, BOX, checkpoint=tmp_path / "checkpoint")
    with Logger(tmp_path / "log", store_positions=True) as logger:
        results = [resume(budget=budget, logger=logger) for budget in (50, 100, 100)]
    runs = read_runs(tmp_path / "log")
    for run, result in zip(runs, results, strict=True):
        assert_agrees(run, result)
    assert runs[1].rows["evaluations"][:2] == [1, 50]
    assert runs[1].rows["raw_y"][:2] == [math.inf, results[0].fun]


def test_a_loaded_optimizer_takes_a_logger(tmp_path):
    optimizer = cuckoopt.CS(BOX, budget=50)
    optimizer.tell(optimizer.ask(3), [None] * 3)
    optimizer.save(tmp_path / "checkpoint")
    with Logger(tmp_path / "log") as logger:
        optimizer = cuckoopt.load(tmp_path / "checkpoint", logger=logger)
        optimizer.tell(optimizer.ask(2), [1.0, 2.0])
    (run,) = read_runs(tmp_path / "log")
    assert_agrees(run, optimizer.result)
    assert run.rows["evaluations"] == [1, 4, 5]


def test_any_name_comes_back_and_stays_in_the_folder(tmp_path):
    names = ['say "hi"', "a/b", "a\\b", "A:B", "../../up", "é", "è", "梁\n", "x.dat", "n" * 999]
    with Logger(tmp_path / "résumé 1") as logger:
        for seed, name in enumerate(names):
            logger.algorithm_name = logger.problem_name = name
            solve(sphere, BOX, budget=5, seed=seed, logger=logger)
    runs = sorted(read_runs(logger.folder), key=lambda run: run.entry["seed"])
    assert [run.function_name for run in runs] == [run.algorithm_name for run in runs] == names
    assert len({run.function_id for run in runs}) == len(names)
    assert list(tmp_path.iterdir()) == [logger.folder]


def test_different_objectives_stay_apart_and_keep_their_ids(tmp_path):
    with Logger(tmp_path) as logger:
        for seed in range(2):
            solve(lambda x: x[0], BOX, seed=seed, logger=logger)
        solve(lambda x: x[1], BOX, seed=2, logger=logger)
        solve(sphere, BOX, seed=3, logger=logger)
        solve(partial(sphere), BOX * 2, seed=4, logger=logger)
        solve(sphere, [(0, 1)] * 2, seed=5, logger=logger)
    runs = sorted(read_runs(tmp_path), key=lambda run: run.entry["seed"])
    names = ["<lambda>", "<lambda>", "<lambda> (2)", "sphere", "sphere", "sphere (2)"]
    assert [run.function_name for run in runs] == names
    assert len({run.function_id for run in runs}) == 4
    assert runs[0].function_id == 21232


@pytest.mark.parametrize(
    ("fun", "given", "name"),
    [
        (sphere, None, "sphere"),
        (sphere, "bowl", "bowl"),
        (cuckoopt.classic(1, 2), None, "classic:1"),
    ],
)
def test_each_direction_of_a_function_has_an_id_of_its_own(tmp_path, fun, given, name):
    with Logger(tmp_path, problem_name=given) as logger:
        for seed in range(4):
            solve(fun, BOX, maximize=seed % 2 == 1, seed=seed, logger=logger)
    functions = {(run.function_id, run.function_name, run.maximized) for run in read_runs(tmp_path)}
    ids, *described = zip(*sorted(functions, key=lambda function: function[1]), strict=True)
    assert described == [(name, f"{name} (maximized)"), (False, True)]
    assert len(set(ids)) == 2


def test_plain_results_bypass_python_and_keep_their_place_among_the_others(tmp_path):
    space = {"a": cuckoopt.Real(0, 1, step=0.1), "b": (0, 1)}
    with Logger(tmp_path, store_positions=True, improvements_only=False) as logger:
        optimizer = cuckoopt.MSSCS(space, budget=300, seed=1, logger=logger)
        told = []
        with cProfile.Profile() as profile:
            while batch := optimizer.ask(2):
                values = batch.x.sum(axis=1)
                optimizer.tell(batch, values, [0, 0] if len(told) % 20 == 18 else None)
                told += [[*row, *optimizer.state.values()] for row in np.c_[values, batch.x]]
    calls = {getattr(entry.code, "co_name", None): entry.callcount for entry in profile.getstats()}
    assert calls["record"] < 150 / 2
    (run,) = read_runs(tmp_path)
    assert_agrees(run, optimizer.result)
    columns = [run.rows[name] for name in ("raw_y", "x0", "x1", *optimizer.state)]
    assert np.transpose(columns).tolist() == told


@pytest.mark.filterwarnings("ignore:one point gave both")
@pytest.mark.parametrize("maximize", [False, True])
def test_results_that_bypass_python_are_sifted_like_the_others(tmp_path, maximize):
    values = np.random.default_rng(1).normal(size=120) * np.arange(120)
    values[[3, 50, 51]] = -math.inf, math.inf, math.nan
    for name, violations in [("plain", None), ("general", [0, 0, 0])]:
        with Logger(tmp_path / name, store_positions=True) as logger:
            optimizer = cuckoopt.MSSCS(BOX, budget=200, seed=1, maximize=maximize, logger=logger)
            for three in values.reshape(-1, 3):
                optimizer.tell(optimizer.ask(3), three, violations)
    assert contents(tmp_path / "plain") == contents(tmp_path / "general")
    assert_agrees(*read_runs(tmp_path / "plain"), optimizer.result)


def test_a_log_changes_nothing_in_the_table_of_trials(tmp_path):
    def failing(x):
        return None if x[0] > 3 else sphere(x)

    with Logger(tmp_path) as logger:
        logged = solve(failing, BOX, seed=1, logger=logger).trials.to_pandas()
    unlogged = solve(failing, BOX, seed=1).trials.to_pandas()
    assert (logged["seconds"] >= 0).all()
    assert logged.drop(columns="seconds").equals(unlogged.drop(columns="seconds"))


def test_numbers_are_written_as_python_formats_them():
    rng = np.random.default_rng(1)
    odd = [0.0, -0.0, math.nan, math.inf, -math.inf, 5e-324, -1.2345678901234567e-308, 2.0**53]
    table = rng.choice([*odd, *np.frombuffer(rng.bytes(8 * 20))], (300, 3))
    lines = (" ".join(f"{number:.17g}" for number in row) + "\n" for row in table.tolist())
    assert table_text(table) == "".join(lines).encode()
