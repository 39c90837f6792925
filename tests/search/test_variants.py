"""Methods that are written in Python."""

import copy
import pickle
import runpy
import subprocess
import sys
import threading
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from driving import BEAM, Adaptive, beam, bumpy, finish, step, summary, unit_box

import cuckoopt
from cuckoopt import Method, Optimizer
from cuckoopt.ioh import Logger

PUBLISHED = runpy.run_path(str(Path(__file__).parents[2] / "docs/examples/published.py"))
BOX = unit_box(4)


class Mine(Method):
    def lay(self, colony):
        return colony.discovery(pa=0.25) if colony.passes % 2 else colony.levy(alpha=0.01)


class Laying(Method):
    def __init__(self, lay):
        self.lay_with = lay

    def lay(self, colony):
        return self.lay_with(colony)


def started(method, space=BOX, **options):
    optimizer = Optimizer(space, budget=1000, seed=1, method=method, **options)
    step(optimizer)
    return optimizer


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("CS", {}),
        ("GFCS", {}),
        ("GFCS", {"growth": 0.6}),
        ("MSSCS", {}),
        ("MSSCS", {"levy_steps": 3, "reference": "random"}),
        ("MSACS", {}),
    ],
)
@pytest.mark.parametrize("shared", [{}, {"beta": 1.2, "boundary": "random", "maximize": True}])
def test_the_published_methods_have_the_built_in_bits(name, options, shared):
    problem, method = cuckoopt.cec2013(8, 10), PUBLISHED[name]()
    vars(method).update(options)
    run = {"budget": 8010, "seed": 4, **shared}
    ours = Optimizer(problem, method=method, **run)
    built_in = Optimizer(problem, method=name, **run, **options)
    assert finish(ours, problem).tobytes() == finish(built_in, problem).tobytes()
    assert summary(ours.result) == summary(built_in.result)
    assert "growth" not in options or built_in.state["reflies"] == 1


@pytest.mark.parametrize(
    "how",
    [
        {"fun": cuckoopt.cec2013(11, 5)},
        {"fun": bumpy, "space": BOX, "x0": [0.1] * 4},
        {"fun": bumpy, "space": BOX, "vectorized": True, "patience": 50},
        {"fun": bumpy, "space": BOX, "workers": 2, "whole_passes": True},
        {"fun": lambda p: p["n"] + p["r"], "space": {"n": cuckoopt.Integer(0, 9), "r": (1, 2)}},
    ],
)
def test_minimize_runs_it_as_it_runs_cs(how):
    results = [cuckoopt.minimize(**how, budget=110, seed=4, method=m) for m in (Mine(), "cs")]
    assert summary(results[0]) == summary(results[1])


def test_asks_of_any_size_and_tells_in_any_order_give_the_run_of_cs():
    def run(method):
        optimizer = Optimizer(BOX, budget=900, seed=2, method=method)
        random = np.random.default_rng(0)
        while not optimizer.done:
            optimizer.ask(int(random.integers(70)))
            pending = optimizer.pending
            some = pending[random.permutation(len(pending))[:40]]
            optimizer.tell(some, np.where(some.ids % 7, bumpy(some.x), np.nan))
        return optimizer.trials["x0"].tobytes()

    assert run(Mine()) == run("cs")


@pytest.mark.parametrize("surrogate", [False, True])
def test_it_keeps_constraints(surrogate):
    result = cuckoopt.minimize(beam, **BEAM, method=Mine(), population=6, surrogate=surrogate)
    assert result.success
    assert np.all(result.trials["depth"] <= 4 * result.trials["width"])
    assert result.fun < 0.8 * beam(BEAM["x0"])["mass"]


def test_its_log_has_its_name_and_the_rows_of_cs(tmp_path):
    tables = []
    for name, method in {"Mine": Mine(), "cs": "cs"}.items():
        with Logger(tmp_path / name) as logger:
            cuckoopt.minimize(
                cuckoopt.cec2013(1, 2), budget=500, seed=1, method=method, logger=logger
            )
        tables.append(np.loadtxt(next(logger.folder.rglob("*.dat")), skiprows=1, usecols=(0, 1)))
        assert f'"{name}"' in next(logger.folder.glob("*.json")).read_text()
    assert tables[0].tolist() == tables[1].tolist()


def test_the_colony_shows_the_nests_in_the_box_with_lower_as_better():
    seen = {}

    def look(colony):
        names = (
            "nests",
            "values",
            "best",
            "worst",
            "passes",
            "progress",
            "iteration",
            "iterations",
        )
        seen.update({name: getattr(colony, name) for name in names}, colony=colony)
        return colony.scatter()

    optimizer = started(Laying(look), [(0, 10), (3, 3), (-4, 0)], maximize=True)
    optimizer.ask()
    x, values = optimizer.nests.x, optimizer.nests.values
    assert seen["nests"] == pytest.approx((x[:, ::2] - [5, -2]) / [5, 2])
    assert seen["values"].tolist() == (-values).tolist()
    assert (seen["best"], seen["worst"]) == (values.argmax(), values.argmin())
    assert [seen[n] for n in ("passes", "progress", "iteration", "iterations")] == [0, 0.025, 1, 20]
    with pytest.raises(RuntimeError, match="only in a Method's"):
        seen["colony"].levy()


def test_moves_take_a_parameter_for_each_nest():
    def check(colony):
        x, odd = colony.nests, np.arange(colony.size) % 2
        others = np.arange(colony.size) != colony.best
        assert ((colony.levy(odd) != x).all(axis=1) == (odd & others)).all()
        assert (colony.discovery(odd)[1::2] == x[1::2]).all()
        assert ((colony.crossover(x + 1, odd) != x).sum(axis=1) == np.where(odd, 1, 4)).all()
        donors = colony.donors(np.where(odd, 3, 5), f=0, f_std=0, reach=0)
        assert donors == pytest.approx(np.where(odd[:, None], x[colony.best], x.mean(axis=0)))
        _, strategies, pa = colony.multi_strategy([0, 3, 0, 1, 0], pa=odd, pa_std=0)
        assert (set(strategies), pa.tolist()) == ({2, 4}, odd.tolist())
        return np.asfortranarray(np.where(odd[:, None], np.inf, x), np.float32)

    assert (started(Laying(check)).ask().x[1::2] == 1).all()


def test_learn_sees_each_result_once_with_the_note_of_its_pass():
    class Noting(Method):
        def lay(self, colony):
            colony.note = f"pass {colony.passes}"
            return colony.scatter()

        def learn(self, colony, outcome):
            assert (outcome.won == (outcome.gains > 0)).all()
            told = np.flatnonzero(outcome.told).tolist()
            calls.append((outcome.number, outcome.note, told, outcome.gains.tolist()))

    calls, optimizer = [], Optimizer(BOX, budget=99, method=Noting(), population=3)
    optimizer.tell(optimizer.ask(), [10, 10, 10])
    trials = optimizer.ask(6)
    optimizer.tell(trials[[4, 0, 2]], [7, 10, 9])
    optimizer.ask()
    optimizer.tell(trials[[1, 5]], [8, None])
    optimizer.ask()
    assert calls == [
        (0, "pass 0", [0, 2], [0, 0, 1]),
        (1, "pass 1", [1], [0, 3, 0]),
        (0, "pass 0", [1], [0, 0, 0]),
        (1, "pass 1", [2], [0, 0, 0]),
    ]


@pytest.mark.parametrize(
    ("lay", "message"),
    [
        (
            lambda c: c.levy()[1:],
            r"Laying laid an array of shape \(24, 4\), but it must be \(25, 4\)",
        ),
        (lambda c: c.levy().ravel(), r"shape \(100,\)"),
        (lambda c: c.levy() * [1, 1, np.nan, 1], "Laying laid a NaN in pass 0, at coordinate 2"),
        (lambda c: None, "Laying laid None"),
        (lambda c: c.levy() + 1j, "no array of real numbers"),
        (lambda c: c.multi_strategy([1] * 5), "no array of real numbers"),
        (lambda c: c.levy(np.nan), "Laying: alpha must be a finite number"),
        (lambda c: c.levy(beta=2), "beta must be a finite number from 0.1 to 1.99, not 2"),
        (lambda c: c.discovery([1, 2]), "one for each of the 25 nests"),
        (lambda c: c.donors(0), "strategy must be a whole number from 1 to 5"),
        (lambda c: c.multi_strategy([0] * 5), "weights must be 5 numbers"),
        (lambda c: c.saltation("first"), "reference must be one of"),
    ],
)
@pytest.mark.filterwarnings("ignore:this Laying has changed")
def test_a_wrong_lay_is_named_and_changes_nothing(lay, message):
    method = Laying(lay)
    optimizer = started(method)
    with pytest.raises(ValueError, match=message):
        optimizer.ask()
    with pytest.raises(ValueError, match=message):
        cuckoopt.minimize(bumpy, BOX, budget=99, method=Laying(lay), on_error="fail")
    method.lay_with = lambda colony: colony.levy()
    assert not optimizer.pending
    assert optimizer.ask().x.tobytes() == started("cs").ask().x.tobytes()


def test_other_mistakes():
    with pytest.raises(TypeError, match=r"an instance, such as Mine\(\)"):
        Optimizer(BOX, budget=9, method=Mine)
    with pytest.raises(ValueError, match="Mine is a method for one objective"):
        Optimizer(BOX, budget=9, method=Mine(), objective=["a", "b"])
    with pytest.raises(ValueError, match="unknown option 'alpha'; Mine takes"):
        Optimizer(BOX, budget=9, method=Mine(), alpha=1)
    with pytest.raises(ValueError, match="needs 5 nests"):
        started(Laying(lambda colony: colony.donors(2)), population=4).ask()
    optimizer = started(Laying(lambda colony: optimizer.ask()))
    with pytest.raises(RuntimeError, match="can't ask its own optimizer"):
        optimizer.ask()


def test_a_failure_within_a_large_ask_returns_the_budget():
    optimizer = started(Laying(lambda colony: colony.levy() if colony.passes < 2 else 1 / 0))
    with pytest.raises(ZeroDivisionError):
        optimizer.ask(100)
    assert not optimizer.pending


def test_results_that_are_out_when_lay_fails_are_saved(tmp_path):
    calls = []
    method = Laying(lambda colony: colony.levy() if colony.passes < 2 else 1 / 0)
    with ThreadPoolExecutor(4) as executor, pytest.raises(ZeroDivisionError):
        cuckoopt.minimize(
            lambda x: calls.append(x) or 1.0,
            BOX,
            budget=99,
            method=method,
            workers=4,
            executor=executor,
            checkpoint=tmp_path / "run",
        )
    assert cuckoopt.load(tmp_path / "run").result.nfev == len(calls) > 70


def test_other_threads_wait_while_it_lays():
    def lay(colony):
        thread.start()
        thread.join(0.05)
        assert thread.is_alive()
        return colony.levy()

    optimizer = Optimizer(BOX, budget=99, method=Laying(lay))
    first = optimizer.ask()
    thread = threading.Thread(target=optimizer.tell, args=(first, bumpy(first.x)))
    optimizer.ask()
    thread.join()
    assert optimizer.result.nfev == 25


def test_an_object_that_an_earlier_run_changed_is_warned_of(recwarn):
    for method in (Mine(), PUBLISHED["MSACS"]()):
        assert finish(started(method)).tobytes() == finish(started(method)).tobytes()
    finish(started(method := Adaptive()))
    assert not [warning for warning in recwarn if "has changed" in str(warning.message)]
    with pytest.warns(UserWarning, match="Adaptive has changed since a run"):
        finish(started(method))


def in_mid_run():
    optimizer = started(Adaptive())
    step(optimizer)
    trials = optimizer.ask(60)
    optimizer.tell(trials[::2], bumpy(trials[::2].x))
    return optimizer


def rest_of(optimizer):
    optimizer.tell(optimizer.pending, bumpy(optimizer.pending.x))
    return finish(optimizer).tobytes()


def test_checkpoints_pickles_and_copies_go_on_with_its_bits(tmp_path):
    optimizer = in_mid_run()
    optimizer.save(path := tmp_path / "run")
    others = [cuckoopt.load(path), cuckoopt.load(path, method=Adaptive())]
    others += [pickle.loads(pickle.dumps(optimizer)), copy.copy(optimizer)]
    assert {rest_of(other) for other in others} == {rest_of(optimizer)}


def test_stored_samples_go_on_with_their_bits():
    sample = Path(__file__).parents[1] / "data/checkpoints/v3-variant"
    loaded = cuckoopt.load(sample.with_suffix(".ckpt"), method=Adaptive())
    unpickled = pickle.loads(sample.with_suffix(".pickle").read_bytes())
    assert rest_of(loaded) == rest_of(unpickled) == rest_of(in_mid_run())


def test_attributes_come_back_as_what_they_were(tmp_path):
    optimizer = started(method := Mine())
    arrays = [np.float32(0.1), np.zeros((0, 2), bool), np.array([np.nan, 1e-320])]
    method.kept = {(1, "a"): deque([{2, 3}], maxlen=4), 5: arrays}
    optimizer.save(tmp_path / "run")
    cuckoopt.load(tmp_path / "run", method=(other := Mine()))
    assert repr(other.kept) == repr(method.kept)


def test_minimize_resumes_only_with_the_same_method(tmp_path):
    def run(method, **options):
        return cuckoopt.minimize(bumpy, BOX, budget=200, seed=1, method=method, **options)

    path, method = tmp_path / "run", Adaptive()
    run(method, checkpoint=path, callback=lambda result: result.nfev == 110)
    for other, message in [
        (Adaptive(0.2), "Adaptive's rate was 0.1, and now is 0.2"),
        (Mine(), "method was 'Adaptive', and now is 'Mine'"),
        ("cs", "method was 'Adaptive', and now is 'cs'"),
    ]:
        with pytest.raises(ValueError, match=message):
            run(other, checkpoint=path)
    assert summary(run(method, checkpoint=path)) == summary(run(Adaptive()))


@pytest.mark.filterwarnings("ignore:one point gave both")
def test_a_program_without_the_class_reads_and_tells_but_imports_nothing(tmp_path):
    in_mid_run().save(tmp_path / "run")
    program = """
import sys, cuckoopt
optimizer = cuckoopt.load("run")
optimizer.tell(optimizer.pending, [1.0] * 30)
optimizer.save("run")
print(optimizer.result.nfev, [name for name in sys.modules if "driving" in name])
optimizer.ask(99)
"""
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "110 []\n"
    assert "load(path, method=Adaptive())" in done.stderr
    optimizer = in_mid_run()
    optimizer.tell(optimizer.pending, [1.0] * 30)
    assert finish(cuckoopt.load(tmp_path / "run")).tobytes() == finish(optimizer).tobytes()


def test_an_attribute_that_is_no_plain_data_is_named(tmp_path):
    optimizer = started(method := Mine())
    method.lock = threading.Lock()
    with pytest.raises(TypeError, match="can't hold Mine's attribute 'lock'"):
        optimizer.save(tmp_path / "run")
