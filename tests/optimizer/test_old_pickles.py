"""Pickles from the first release, whose modules had other names."""

import pickle
from pathlib import Path

import pytest

import cuckoopt
from cuckoopt import Choice, Integer, Real

SPACE = {"a": Real(1, 9, log=True), "n": Integer(0, 5), "c": Choice([4, 1, 2])}


def stored(name):
    path = Path(__file__).parents[1] / "data" / "checkpoints" / "v1-everything.pickle"
    return pickle.loads(pickle.loads(path.read_bytes())[name])


def cost(params):
    return (params["a"] - 3) ** 2 + params["n"] + params["c"]


def test_plain_objects_open():
    assert stored("space") == SPACE
    assert stored("problem")([0, 0]) == cuckoopt.cec2013(1, 2)([0, 0])
    assert stored("functions")[:3] == [cuckoopt.minimize, cuckoopt.load, cuckoopt.cec2013]
    assert stored("result").fun == cost(stored("result").params)
    assert stored("trial").params == stored("batch").params[0]
    assert str(stored("algorithm")) == "cs"


@pytest.mark.parametrize("name", ["auto", "gfcs"])
def test_an_optimizer_goes_on(name):
    optimizer = stored(name)
    before = optimizer.result
    batch = stored("batch") if name == "auto" else optimizer.pending
    assert batch.params == optimizer.pending.params
    while batch:
        optimizer.tell(batch, [cost(params) for params in batch.params])
        batch = optimizer.ask()
    assert (before.nfev, optimizer.result.nfev) == (30, 90)
    assert optimizer.result.fun < before.fun


def test_the_adapters_go_on():
    study = stored("optuna")
    study.optimize(lambda trial: trial.suggest_float("x", -1, 1) ** 2, 25)
    assert study.best_value < 1e-6
    generator = stored("gest")
    generator.ingest([point | {"f": point["x"]} for point in generator.suggest(20)])
    assert generator.optimizer.result.nfev == 28


def test_cases_vectors_and_odd_arrays_of_the_third_version_open():
    folder = Path(__file__).parents[1] / "data" / "checkpoints"
    optimizer = cuckoopt.load(folder / "v3-cases.ckpt")
    for result in (optimizer.result, pickle.loads((folder / "v3-result.pickle").read_bytes())):
        assert (result.fun, result.nfail, result.params["rib"].shape) == (5, 1, (2,))
        assert result.outputs["z"].tolist() == [3 + 4j, 1j, 1j]
        assert result.trials["cold.m"][0].tolist() == [[1, 2], [3, 4]]
    optimizer.tell(optimizer.pending[0], {"flow": [1, 0, 3.5], "z": [1j]}, case="cold")
    assert optimizer.result.fun == 0.25
