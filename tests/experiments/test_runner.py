import hashlib
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import cuckoopt
from cuckoopt import experiments
from cuckoopt.experiments._folder import read_plan, read_records

SMALL = {"functions": [1, 11], "dim": 5, "runs": 3, "budget": 1234, "progress": False}


def run(out, methods="gfcs,msacs", **changes):
    return experiments.run(out, methods, **SMALL | {"workers": 1} | changes)


def records(folder):
    return list(read_records(folder, read_plan(folder)).values())


def stored(folder):
    return (folder / "runs.jsonl").read_bytes()


@pytest.mark.parametrize("budget", [1, 7, 1234, 45_678])
@pytest.mark.parametrize(
    ("recipe", "options"),
    [
        ("msacs", {"method": "msacs"}),
        ("MSSCS: variant=sl :pa=.3", {"method": "msscs", "variant": "sl", "pa": 0.3}),
    ],
)
def test_a_run_is_the_ask_tell_loop_at_exact_evaluations(tmp_path, recipe, options, budget):
    results = run(tmp_path, {"it": recipe}, functions=[11], runs=1, budget=budget)
    (record,) = records(tmp_path)
    problem = cuckoopt.cec2013(11, 5)
    optimizer = cuckoopt.Optimizer(problem, budget=budget, seed=record.seed, **options)
    values = []
    while batch := optimizer.ask():
        optimizer.tell(batch, told := problem(batch.x))
        values.extend(told)

    marks, curves = results.curves("it", 11)
    best = np.minimum.accumulate(values) - problem.optimum_value
    assert curves.tolist() == [best[marks - 1].tolist()]
    assert {max(1, budget * percent // 100) for percent in range(1, 101)} <= set(marks)
    assert record.evaluations == budget


def test_strategy_probabilities_follow_the_state(tmp_path):
    run(tmp_path, functions=[11], runs=1, budget=10_000)
    gfcs, msacs = records(tmp_path)
    problem = cuckoopt.cec2013(11, 5)
    optimizer = cuckoopt.MSACS(problem, budget=10_000, seed=msacs.seed)
    while batch := optimizer.ask():
        optimizer.tell(batch, problem(batch.x))

    assert gfcs.probabilities is None
    assert msacs.probabilities[0].tolist() == [0.2] * 5
    assert msacs.probabilities[-1].tolist() == [round(optimizer.state[f"p{k}"], 4) for k in "12345"]


def test_a_seed_depends_on_the_runs_identity_alone(tmp_path):
    whole = run(tmp_path / "whole", "cs,gfcs:growth=0.002:steepness=5")
    part = run(tmp_path / "part", {"x": "GFCS:steepness=5.0:growth=2e-3"}, functions=[11], runs=2)
    other = run(tmp_path / "other", "cs", seed=1)

    expected = whole.errors("gfcs:growth=0.002:steepness=5", 11)[:2]
    assert part.errors("x", 11).tolist() == expected.tolist()
    assert not np.intersect1d(other.errors("cs", 11), whole.errors("cs", 11)).size
    seeds = [record.seed for record in records(tmp_path / "whole")]
    assert len(set(seeds)) == 12
    assert seeds[0] == int(hashlib.sha256(b"0 cec2013 1 5 1 cs").hexdigest()[:12], 16)


def test_results_are_identical_wherever_the_runs_are_made(tmp_path):
    noisy = {"suite": "classic", "functions": [5, 8, 16], "runs": 10}
    run(tmp_path / "one", **noisy)
    run(tmp_path / "two", workers=2, **noisy)
    with ThreadPoolExecutor(3) as threads:
        run(tmp_path / "threads", executor=threads, workers=None, **noisy)
    with ProcessPoolExecutor(2, get_context("spawn")) as processes:
        run(tmp_path / "processes", executor=processes, workers=None, **noisy)
    assert len(records(tmp_path / "one")) == 60
    assert len({stored(folder) for folder in tmp_path.iterdir()}) == 1


class Shrinking(cuckoopt.Method):
    population, alpha = 7, 1.0

    def lay(self, colony):
        self.alpha *= 0.99
        return colony.levy(self.alpha)


def test_each_run_of_a_method_starts_from_a_copy(tmp_path):
    method = Shrinking()
    results = run(tmp_path, [method], functions=[11], ioh=True)
    problem = cuckoopt.cec2013(11, 5)
    alone = [
        cuckoopt.minimize(problem, budget=1234, seed=record.seed, method=Shrinking()).fun + 400
        for record in records(tmp_path)
    ]
    assert (results.errors("Shrinking", 11).tolist(), method.alpha) == (alone, 1)
    assert run(tmp_path, Shrinking, functions=[11], ioh=True).summary() == results.summary()


def test_a_scripts_own_method_and_problem_reach_the_workers(tmp_path):
    (tmp_path / "script.py").write_text(
        "import cuckoopt\n"
        "from cuckoopt.experiments import Problem, run\n"
        "class Mine(cuckoopt.Method):\n"
        "    def lay(self, colony): return colony.discovery()\n"
        "problems = {'bowl': Problem(lambda x: x @ x, [(-1, 2)] * 2)}\n"
        "for folder, workers, runs in (('two', 2, 2), ('two', 1, 3), ('one', 1, 3)):\n"
        "    run(folder, [Mine()], problems=problems, runs=runs, budget=99, workers=workers)\n"
    )
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True)
    assert stored(tmp_path / "two") == stored(tmp_path / "one") != b""


def test_long_compiled_runs_share_threads_and_heed_ctrl_c(tmp_path):
    long = {"methods": "cs", "functions": [1], "dim": 20, "runs": 2, "budget": 3e5}
    run(tmp_path / "one", **long)
    run(tmp_path / "two", workers=2, **long)
    assert stored(tmp_path / "two") == stored(tmp_path / "one")

    def interrupt_once_both_run():
        while len(set(threading.enumerate()) - before) < 3:
            time.sleep(0.01)
        signal.raise_signal(signal.SIGINT)

    before = set(threading.enumerate())
    (watcher := threading.Thread(target=interrupt_once_both_run)).start()
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path / "endless", workers=2, **long | {"budget": 1e12})
    watcher.join()
    assert set(threading.enumerate()) <= before
    assert stored(tmp_path / "endless") == b""


def test_a_dask_client_runs_a_lambda(tmp_path):
    from distributed import Client

    methods = {"cs": "cs", "origin": lambda problem, budget, seed: problem(np.zeros(5))}
    run(tmp_path / "here", methods)
    loopback = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, n_workers=1, threads_per_worker=2, **loopback) as dask:
        run(tmp_path / "dask", methods, executor=dask, workers=None)
    assert stored(tmp_path / "dask") == stored(tmp_path / "here")


def test_an_executor_is_filled(tmp_path):
    everyone = threading.Barrier(6, timeout=60)

    def meet(problem, budget, seed):
        everyone.wait()
        problem(np.zeros(5))

    with ThreadPoolExecutor(6) as threads:
        run(tmp_path, meet, executor=threads, workers=None)
    assert len(records(tmp_path)) == 6


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_finished_runs_outlive_an_error_and_are_not_made_again(tmp_path, error):
    seeds = []

    def fragile(problem, budget, seed):
        seeds.append(seed)
        if len(seeds) == 4:
            raise error
        problem(np.zeros(5))

    with pytest.raises(error):
        run(tmp_path, fragile)
    assert [record.run_id[1:3] for record in records(tmp_path)] == [(1, 1), (11, 1), (1, 2)]
    run(tmp_path, fragile)
    assert (len(seeds), len(set(seeds))) == (7, 6)


def test_the_default_protocol_is_the_papers(tmp_path):
    def origin(problem, budget, seed):
        problem(np.zeros(problem.dim))

    def protocol(name, **settings):
        results = experiments.run(tmp_path / name, origin, runs=1, workers=1, **settings)
        return [(row["dim"], row["budget"]) for row in results.summary()]

    assert protocol("a") == [(30, 1_000_025)] * 28
    assert protocol("b", suite="classic") == [(10, 100_050)] * 14 + [(2, 100_050)] * 10
    at_30 = protocol("c", suite="classic", dim=30, functions=[5, 6, 9, 10, 15])
    assert at_30 == [(30, 100_050), (30, 200_050), (30, 200_050), (30, 100_050), (2, 100_050)]


def test_a_log_names_its_dimension_only_once_there_are_several(tmp_path):
    for dim in (5, 2):
        run(tmp_path, "cs", functions=[1], dim=dim, runs=1, ioh=True)
    assert {log.name for log in (tmp_path / "ioh/cs/f1").iterdir()} == {"run1", "d2-i0-run1"}


def test_ioh_logs_hold_each_run_once(tmp_path):
    import iohinspector

    def diagonal(problem, budget, seed):
        problem(np.linspace([100] * 5, [0] * 5, 40))

    methods = {"gfcs": "gfcs", "../a b": diagonal}
    run(tmp_path, methods, ioh=True)
    (tmp_path / "runs.jsonl").write_bytes(stored(tmp_path)[:-10])  # killed after the last log
    results = run(tmp_path, methods, ioh=True)

    manager = iohinspector.DataManager()
    manager.add_folder(str(tmp_path / "ioh"))
    logged = sorted(manager.overview.select("algorithm_name", "evals", "best_y").rows())
    assert logged == sorted(
        (method, evaluations, error)
        for method, evaluations in [("gfcs", 1234), ("../a b", 40)]
        for function in (1, 11)
        for error in results.errors(method, function)
    )
    assert manager.load(monotonic=False)["data_id"].n_unique() == 12


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"methods": "pso"}, ValueError, "pso"),
        ({"methods": "cs,"}, ValueError, "'' is not a method"),
        ({"methods": []}, ValueError, "1 to 100 methods"),
        ({"methods": "cs,CS"}, ValueError, "two methods are called 'cs'"),
        ({"methods": "cs:gamma=1"}, ValueError, "gamma"),
        ({"methods": "cs:pa"}, ValueError, "NAME=VALUE"),
        ({"methods": "cs:pa=0:pa=1"}, ValueError, "twice"),
        ({"methods": "cs:seed=1"}, ValueError, "seed is not an option"),
        ({"methods": "cs:population=many"}, ValueError, "population"),
        ({"methods": [3]}, TypeError, "a callable"),
        ({"methods": [cuckoopt.GFCS]}, TypeError, "by name"),
        ({"methods": {"a\nb": "cs"}}, ValueError, "printable"),
        ({"suite": "cec2014"}, ValueError, "bbob, cec2013 and classic"),
        ({"functions": [29]}, ValueError, "1 to 28"),
        ({"functions": range(1, 10**18)}, ValueError, "1 to 28"),
        ({"functions": []}, ValueError, "at least one"),
        ({"functions": "1-3"}, TypeError, "numbers"),
        ({"dim": 7}, ValueError, "dimensions"),
        ({"suite": "classic", "functions": [15], "dim": 0}, ValueError, "dim"),
        ({"budget": 0}, ValueError, "budget"),
        ({"runs": 0}, ValueError, "runs"),
        ({"runs": 200_000}, ValueError, "500,000 runs in all"),
        ({"seed": -1}, ValueError, "seed"),
        ({"workers": 0}, ValueError, "workers"),
        ({"executor": 4}, TypeError, "executor"),
    ],
)
def test_bad_settings_are_refused_before_there_is_a_folder(tmp_path, changes, error, message):
    with pytest.raises(error, match=message):
        run(tmp_path / "out", **changes)
    assert not (tmp_path / "out").exists()
