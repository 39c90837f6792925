"""Users never scale their constraints."""

import numpy as np
import pytest
from driving import METHODS

import cuckoopt


def run(method, factors, *, is_guided=False, is_warm=False):
    """Few points meet all three limits, so the search has to trade one against another."""

    def outputs(x):
        p = factors[0] * (((x - 1) ** 2).sum(axis=1) - 1)
        q = factors[1:3] * (np.abs(x[:, :2] - 1.4) - 0.2)
        return {"value": x.sum(axis=1), "p": p, "q": q}

    optimizer = cuckoopt.Optimizer(
        [(-5, 5)] * 4, budget=60 if is_guided else 240, method=method, seed=1, population=8,
        surrogate=is_guided, constraints=["p <= 0", "q <= 0", f"{factors[3]} * (x2 - x3) <= 0"],
    )  # fmt: skip
    if is_warm:
        old = np.random.default_rng(1).uniform(-5, 5, (40, 4))
        optimizer.add(old, outputs(old))
    while batch := optimizer.ask():
        optimizer.tell(batch, outputs(batch.x))
    return optimizer


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("is_warm", [False, True])
def test_a_factor_of_a_billion_changes_no_point(method, is_warm):
    """Powers of two, so that not even rounding differs."""
    plain = run(method, np.ones(4), is_warm=is_warm)
    scaled = run(method, 2.0 ** np.array([30, -30, 0, 30]), is_warm=is_warm)
    assert scaled.trials["value"].tolist() == plain.trials["value"].tolist()
    assert scaled.result.id == plain.result.id


@pytest.mark.parametrize("factors", [(1e9, 1e-9, 1, 1e-9), (1e-9, 1e9, 1e9, 1e9)])
def test_nor_does_it_hinder_the_guide(factors):
    plain, scaled = (run("auto", np.array(f), is_guided=True).result for f in ([1.0] * 4, factors))
    assert (plain.success, scaled.success) == (True, True)
    assert scaled.fun == pytest.approx(plain.fun, abs=0.05)
