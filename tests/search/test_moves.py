"""Each move against a NumPy statement of its formula, by structure or by distribution.

The nests are put in place, and every candidate is told a worse value, so they never move.
"""

from itertools import permutations
from math import gamma, pi, sin

import numpy as np
import pytest
from driving import seat, unit_box
from scipy.stats import ks_2samp

import cuckoopt

SIGMA = (gamma(2.5) * sin(0.75 * pi) / (gamma(1.25) * 1.5 * 2**0.25)) ** (1 / 1.5)


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def levy(rng, size):
    u, v, g = rng.standard_normal((3, *size))
    return SIGMA * u / np.abs(v) ** (1 / 1.5) * g


def frozen(method, size, dim, iterations, **options):
    """Return the nests, best first and worst last, and their flights and discoveries."""
    nests = np.random.default_rng(1).uniform(-0.1, 0.1, (size, dim))
    optimizer = cuckoopt.Optimizer(
        unit_box(dim), budget=1e12, method=method, seed=2, population=size, **options
    )
    seat(optimizer, nests[::-1], np.arange(size)[::-1])
    passes = []
    for _ in range(2 * iterations):
        batch = optimizer.ask()
        optimizer.tell(batch, np.full(size, 1e9))
        passes.append(batch.x)
    return nests, np.array(passes[0::2]), np.array(passes[1::2])


def assert_same_distribution(ours, expected):
    assert ks_2samp(np.ravel(ours), np.ravel(expected)).pvalue > 1e-3


def test_starting_points_are_uniform(rng):
    x = cuckoopt.CS([(2, 6)] * 20, budget=500, seed=1, population=500).ask().x
    assert_same_distribution(x, rng.uniform(2, 6, x.shape))


@pytest.mark.parametrize(
    ("method", "options", "alpha"),
    [("cs", {}, 0.01), ("cs", {"alpha": 0.1}, 0.1), ("gfcs", {"growth": 0}, 0.5)],
)
def test_levy_flight(rng, method, options, alpha):
    nests, flights, _ = frozen(method, 6, 8, 500, **options)
    expected = nests + alpha * levy(rng, flights.shape) * (nests - nests[0])
    assert (flights[:, 0] == nests[0]).all()
    assert_same_distribution((flights - nests)[:, 1:], (expected.clip(-1, 1) - nests)[:, 1:])


def test_levy_steps_follow_one_another(rng):
    optimizer = cuckoopt.MSSCS(unit_box(400), budget=1000, seed=1, levy_steps=4)
    nests = rng.uniform(-0.1, 0.1, (25, 400))
    seat(optimizer, nests[::-1], np.arange(25)[::-1])
    expected = nests
    for _ in range(4):
        expected = expected + 0.01 * levy(rng, nests.shape) * (expected - nests[0])
    assert_same_distribution((optimizer.ask().x - nests)[1:], (expected - nests)[1:])


@pytest.mark.parametrize("pa", [0.25, 0.6])
def test_discovery(rng, pa):
    nests, _, discoveries = frozen("cs", 5, 40, 300, pa=pa)
    pairs = list(permutations(range(5), 2))
    differences = np.array([nests[p] - nests[q] for p, q in pairs])
    shares, scales = [], []
    for steps in discoveries - nests:
        used = []
        for one in steps[steps.any(axis=1)]:
            ratios = one[one != 0] / differences[:, one != 0]
            (match,) = np.flatnonzero((np.ptp(ratios, axis=1) < 1e-6) & (ratios[:, 0] > 0))
            used.append(pairs[match])
            shares.append(np.mean(one != 0))
            scales.append(ratios[match, 0])
        assert len({p for p, _ in used}) == len({q for _, q in used}) == len(used)
    assert np.mean(shares) == pytest.approx(1 - pa, abs=0.01)
    assert len(scales) / (300 * 5) == pytest.approx(0.8, abs=0.04)  # p(i) = q(i) one time in five
    assert_same_distribution(scales, rng.random(5000))


@pytest.mark.parametrize("variant", ["sl", "sdl"])
@pytest.mark.parametrize("reference", ["worst", "best", "random"])
def test_saltation_and_single_dimension(rng, variant, reference):
    nests, flights, _ = frozen("msscs", 4, 3, 1500, variant=variant, reference=reference)
    changed = flights != nests
    assert changed.sum(axis=2).max() == 1
    assert changed[:, 1:].mean(axis=(0, 1)) == pytest.approx(1 / 3, abs=0.03)
    for j in range(3):
        count = 5000
        others = rng.permuted(np.tile(np.delete(range(3), j), (count, 1)), axis=1)
        m, n = others.T if variant == "sl" else (j, j)
        k, any_nest = rng.integers(4, size=(2, count))
        away = {"worst": 3, "best": 0, "random": any_nest}[reference]
        expected = nests[0, m] + rng.uniform(-1, 1, count) * (nests[k, n] - nests[away, n])
        assert_same_distribution(flights[:, 1:, j][changed[:, 1:, j]], expected)


def test_gaussian_walk(rng):
    nests, flights, _ = frozen("msscs", 4, 300, 300, variant="gwl")
    best, worst = nests[0], nests[-1]
    for i in (1, 2):
        sigma = 0.2 * np.abs(nests[i] - worst)
        # One r1 and one r2 serve the whole point, so weighted least squares recovers them.
        basis = np.array([best, -nests[i]]).T / sigma[:, None]
        scaled = ((flights[:, i] - best) / sigma).T
        r = np.linalg.lstsq(basis, scaled)[0]
        assert_same_distribution(scaled - basis @ r, rng.standard_normal(20_000))
        assert_same_distribution(r, rng.random(5000))
        assert abs(np.corrcoef(r)[0, 1]) < 0.2


def test_epss_picks_each_move_equally():
    nests, flights, _ = frozen("msscs", 10, 30, 300, variant="epss")
    steps = np.abs(flights - nests)[:, 1:]
    one_coordinate = (steps > 0).sum(axis=2) == 1
    tiny = ~one_coordinate & (np.median(steps, axis=2) < 0.003)
    assert one_coordinate.mean() == pytest.approx(0.5, abs=0.03)
    assert tiny.mean() == pytest.approx(0.25, abs=0.03)


def strategy_of(candidate, nests, i):
    """The MSACS strategy that explains the coordinates taken from the donor, and its factor."""
    taken = candidate != nests[i]
    v, x = candidate[taken], nests[:, taken]
    r = np.array(list(permutations(np.delete(range(len(x)), i), 4))).T
    mean = x.mean(axis=0)
    forms = {
        2: (x[r[0]], x[r[1]] - x[r[2]]),
        3: (x[0], x[r[0]] - x[r[1]] + x[r[2]] - x[r[3]]),
        4: (0, np.concatenate([2 * xk - x[r[0]] - x[0] for xk in x])),
        5: (mean, 1.6 * (mean - x[[i]])),
    }
    for strategy, (base, direction) in forms.items():
        with np.errstate(divide="ignore", invalid="ignore"):
            factors = (v - base) / direction
            fits = np.ptp(factors, axis=1) < 1e-7
        if fits.any():
            sizes = np.abs(factors[fits, 0])
            # Where x_k, x_r1 and the best coincide, the factor can't be told.
            return strategy, sizes[0] if v.any() and np.ptp(sizes) < 1e-7 else np.nan
    return 1, (v - x[i]) / (x[i] - x[0])


def test_msacs_donors(rng):
    nests, flights, discoveries = frozen("msacs", 5, 60, 500, memory=10_000)
    factors = {strategy: [] for strategy in range(1, 6)}
    for i in range(1, 5):
        for candidate in flights[:, i]:
            strategy, factor = strategy_of(candidate, nests, i)
            factors[strategy].append(factor)
    assert [len(found) / 2000 for found in factors.values()] == pytest.approx([0.2] * 5, abs=0.03)
    steps, expected = np.concatenate(factors[1]), levy(rng, (20_000,))
    assert_same_distribution(steps.clip(-4, 4), expected.clip(-4, 4))  # the box clips the rest
    for strategy in (2, 3, 4):
        known = [factor for factor in factors[strategy] if not np.isnan(factor)]
        assert_same_distribution(known, np.abs(rng.normal(0.5, 0.3, 5000)))
    assert_same_distribution(factors[5], np.log10(1 / rng.random(5000)))

    # Each nest has its own pa, from Normal(0.5, 0.1), for its flight and its discovery alike.
    flown, found = ((moved != nests)[:, 1:].mean(axis=2) for moved in (flights, discoveries))
    assert flown.mean() == pytest.approx(0.5 + 0.5 / 60, abs=0.01)
    assert np.cov(flown[found > 0], found[found > 0])[0, 1] == pytest.approx(0.01, abs=0.002)


def test_msacs_always_takes_one_coordinate():
    nests, flights, _ = frozen("msacs", 5, 1, 100)
    assert (flights != nests)[:, 1:].all()
