"""The published methods ask what they asked in the first release, which gave these digests."""

import hashlib
import warnings

import numpy as np
import pytest

import cuckoopt
from cuckoopt import Choice, Integer, Real

SPACES = [
    [(-5, 5)] * 30,
    [(0, 1), (3, 3), (-1e6, 1e-3)],
    {"a": Real(1e-3, 9, log=True), "n": Integer(1, 40, log=True), "c": Choice([4, 1, 2, 8])},
    {"k": Integer(-9, 9), "kind": Choice(["x", "y", None]), "b": (-2, 2)},
]
LOWS_AND_HIGHS = [
    ([-5] * 30, 5),
    ([0, 3, -9], [1, 3, 0]),
    ([1, 1, 0], [9, 40, 3]),
    ([-9, 0, -2], 2),
]
DIGESTS = {
    "cs": "7540fc4044e55e36",
    "gfcs": "19c40801631958c8",
    "msscs": "db3aab53f34288aa",
    "msacs": "b252e2652ff94e76",
}


def cost(x):
    return (np.abs(x - 0.75) * np.arange(1, x.shape[1] + 1)).max(axis=1) + x[:, 0] / 8


def story(method, seed):
    """All that a run shows, with x0, additions, violations, failures, cancels and late results."""
    random, kind = np.random.default_rng(seed), seed % len(SPACES)

    def points(count):
        low, high = LOWS_AND_HIGHS[kind]
        return random.integers(low, high, (count, len(low)), endpoint=True).astype(float)

    optimizer = cuckoopt.Optimizer(
        SPACES[kind],
        budget=500,
        method=method,
        seed=seed,
        population=(None, 6, 12)[seed % 3],
        maximize=seed % 5 == 0,
        x0=points(1 + seed % 2) if seed % 7 < 4 else None,
    )
    while not optimizer.done:
        yield optimizer.ask((None, 1, 7, 40)[random.integers(4)]).x.tobytes()
        pending = optimizer.pending
        batch = pending[random.permutation(len(pending))[: random.integers(len(pending) + 1)]]
        values, action = cost(batch.x), random.integers(10)
        if action == 0:
            optimizer.cancel(batch)
        elif action == 1:
            optimizer.add(x := points(1), cost(x))
        elif action < 4:
            optimizer.tell(batch, values, batch.x[:, 0] - 0.9)
        else:
            optimizer.tell(batch, np.where(random.random(len(batch)) < 0.1, np.nan, values))
    result = optimizer.result
    yield repr((result.params, result.fun, result.violation, result.nfail, result.nit)).encode()


def digest(method, seeds):
    with warnings.catch_warnings(action="ignore"):
        told = b"".join(part for seed in seeds for part in story(method, seed))
    return hashlib.sha256(told).hexdigest()[:16]


@pytest.mark.parametrize("method", DIGESTS)
def test_every_bit_is_kept(method):
    assert digest(method, range(24)) == DIGESTS[method]
