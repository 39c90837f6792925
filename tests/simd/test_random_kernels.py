import hashlib
import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pytest
from instruction_sets import each_set, using
from numpy.typing import NDArray
from scipy import stats

from cuckoopt._core import _random_draws

WORD = 2**64 - 1
SIGNIFICANCE = 1e-3
BETA = 1.5
SIGMA = (
    math.gamma(1 + BETA)
    * math.sin(math.pi * BETA / 2)
    / (math.gamma((1 + BETA) / 2) * BETA * 2 ** ((BETA - 1) / 2))
) ** (1 / BETA)


def draws(distribution: str, count: int, seed: int = 1) -> NDArray[np.float64]:
    return _random_draws(distribution, seed, [count])[0]


def splitmix64(state: int) -> Iterator[int]:
    while True:
        z = state = (state + 0x9E3779B97F4A7C15) & WORD
        z = ((z ^ z >> 30) * 0xBF58476D1CE4E5B9) & WORD
        z = ((z ^ z >> 27) * 0x94D049BB133111EB) & WORD
        yield z ^ z >> 31


def xoshiro256pp(a: int, b: int, c: int, d: int) -> Iterator[int]:
    def rotated(x: int, by: int) -> int:
        return (x << by | x >> (64 - by)) & WORD

    while True:
        yield (rotated((a + d) & WORD, 23) + a) & WORD
        a, b, c, d = a ^ b ^ d, a ^ b ^ c, (a ^ c ^ b << 17) & WORD, rotated(b ^ d, 45)


def test_uniform_draws_are_eight_xoshiro_generators_in_turn() -> None:
    words = splitmix64(2013)
    generators = [xoshiro256pp(*islice(words, 4)) for _ in range(8)]
    expected = [(next(g) >> 12) / 2**52 for _ in range(20) for g in generators]
    assert draws("uniform", 160, seed=2013).tolist() == expected


@pytest.mark.parametrize(("name", "law"), [("uniform", stats.uniform), ("normal", stats.norm)])
def test_distribution(name: str, law: stats.rv_continuous) -> None:
    assert stats.kstest(draws(name, 400_000), law.cdf).pvalue > SIGNIFICANCE


def test_levy_steps_are_mantegnas_times_a_normal() -> None:
    u, v, g = np.random.default_rng(0).normal(size=(3, 400_000))
    expected = SIGMA * u / np.abs(v) ** (1 / BETA) * g
    assert stats.ks_2samp(draws("levy", 400_000), expected).pvalue > SIGNIFICANCE


@pytest.mark.parametrize("size", [100, 1000])
def test_levy_steps_have_the_power_law_tail(size: int) -> None:
    # A step passes a large size when |v| < (sigma |u g| / size)^beta, where v's density is flat.
    moment = 2 ** (BETA / 2) * math.gamma((BETA + 1) / 2) / math.sqrt(math.pi)  # of |u|^beta
    chance = math.sqrt(2 / math.pi) * (SIGMA / size) ** BETA * moment**2
    steps = draws("levy", 4_000_000)
    assert np.isfinite(steps).all()
    passed = int(np.sum(np.abs(steps) > size))
    assert stats.binomtest(passed, len(steps), chance).pvalue > SIGNIFICANCE


@pytest.mark.parametrize("name", ["normal", "levy"])
def test_draws_that_share_a_word_or_a_radius_are_independent(name: str) -> None:
    rounds = draws(name, 32 * 20_000).reshape(-1, 32)
    for feature in (np.sign(rounds), np.log(np.abs(rounds))):
        correlations = np.corrcoef(feature.T) - np.eye(32)
        assert np.abs(correlations).max() < 4.5 / math.sqrt(len(rounds))


@each_set
@pytest.mark.parametrize(
    ("name", "digest"),
    [("uniform", "00aabb4342f9a1d2"), ("normal", "7642c5f58919ccfd"), ("levy", "982be9a1082e1bd6")],
)
def test_golden_streams(name: str, digest: str, instruction_set: str) -> None:
    """A change here changes every seeded run."""
    with using(instruction_set):
        stream = np.concatenate(_random_draws(name, 1, [1, 0, 750, 33, 10_000]))
    assert hashlib.sha256(stream.astype("<f8").tobytes()).hexdigest()[:16] == digest
