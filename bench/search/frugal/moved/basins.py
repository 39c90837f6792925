"""Functions with several basins, from the literature of global and Bayesian optimisation."""

from math import cos, exp, pi, sin, sqrt

import numpy as np

from frugal.moved.boxes import Source, collector

BASINS: dict[str, Source] = {}
_over = collector(BASINS)

_HARTMANN_DEPTHS = np.array([1, 1.2, 3, 3.2])
_HARTMANN3 = (
    np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]]),
    np.array([[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]) / 1e4,
)
_HARTMANN6 = (
    np.array(
        [
            [10, 3, 17, 3.5, 1.7, 8],
            [0.05, 10, 17, 0.1, 8, 14],
            [3, 3.5, 1.7, 10, 17, 8],
            [17, 8, 0.05, 10, 0.1, 14],
        ]
    ),
    np.array(
        [
            [1312, 1696, 5569, 124, 8283, 5886],
            [2329, 4135, 8307, 3736, 1004, 9991],
            [2348, 1451, 3522, 2883, 3047, 6650],
            [4047, 8828, 8732, 5743, 1091, 381],
        ]
    )
    / 1e4,
)
_SHEKEL_WELLS = np.array([[4, 4, 4, 4], [1, 1, 1, 1], [8, 8, 8, 8], [6, 6, 6, 6], [3, 7, 3, 7]])


def _wells(x, sharpness, centres):
    return -_HARTMANN_DEPTHS @ np.exp(-(sharpness * (x - centres) ** 2).sum(axis=1))


@_over((-5, 10), (0, 15))
def tilted_branin(x, y):
    """Branin's function with the tilt of Forrester et al. (2008), so that one basin is the best."""
    valley = y - 5.1 * x**2 / (4 * pi**2) + 5 * x / pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * pi)) * cos(x) + 10 + 5 * (x + 5) / 15


@_over((-500, 500), (-500, 500))
def schwefel(*x):
    return -sum(v * sin(sqrt(abs(v))) for v in x)


@_over((-2, 2), (-2, 2))
def goldstein_price(x, y):
    first = 19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2
    second = 18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2
    return (1 + (x + y + 1) ** 2 * first) * (30 + (2 * x - 3 * y) ** 2 * second)


@_over(*[(0, 1)] * 3)
def hartmann3(*x):
    return _wells(np.array(x), *_HARTMANN3)


@_over(*[(0, 1)] * 6)
def hartmann6(*x):
    return _wells(np.array(x), *_HARTMANN6)


@_over((-3, 3), (-3, 3))
def peaks(x, y):
    hills = 3 * (1 - x) ** 2 * exp(-(x**2) - (y + 1) ** 2) - exp(-((x + 1) ** 2) - y**2) / 3
    return hills - 10 * (x / 5 - x**3 - y**5) * exp(-(x**2) - y**2)


@_over(*[(-5, 5)] * 4)
def styblinski_tang(*x):
    return sum(v**4 - 16 * v**2 + 5 * v for v in x) / 2


@_over((0, 1), (0, 1))
def gramacy(x, y):
    """Gramacy et al. (2016): a plane, and a wavy limit that makes three local optima."""
    return x + y, [2.5 - x - 2 * y - 0.5 * sin(2 * pi * (x**2 - 2 * y)), x**2 + y**2 - 0.5]


@_over((0, 6), (0, 6))
def gardner(x, y):
    """Gardner et al. (2014)."""
    return cos(2 * x) * cos(y) + sin(x), [cos(x + y) + 0.5]


@_over(*[(-10, 10)] * 4)
def levy(*x):
    w = [1 + (v - 1) / 4 for v in x]
    inner = sum((v - 1) ** 2 * (1 + 10 * sin(pi * v + 1) ** 2) for v in w[:-1])
    return sin(pi * w[0]) ** 2 + inner + (w[-1] - 1) ** 2 * (1 + sin(2 * pi * w[-1]) ** 2)


@_over(*[(0, 10)] * 4)
def shekel(*x):
    distances = ((np.array(x) - _SHEKEL_WELLS) ** 2).sum(axis=1)
    return -(1 / (distances + np.array([0.1, 0.2, 0.2, 0.4, 0.4]))).sum()


@_over(*[(0, 10)] * 3)
def alpine(*x):
    return -np.prod([sqrt(max(v, 0)) * sin(v) for v in x])


@_over((0, pi), (0, pi))
def michalewicz(*x):
    return -sum(sin(v) * sin(i * v**2 / pi) ** 20 for i, v in enumerate(x, 1))


@_over((-10, 0), (-6.5, 0))
def bird(x, y):
    """Mishra's bird, within a disc."""
    value = sin(y) * exp((1 - cos(x)) ** 2) + cos(x) * exp((1 - sin(y)) ** 2) + (x - y) ** 2
    return value, [((x + 5) ** 2 + (y + 5) ** 2) / 25]


_HILLS = np.random.default_rng(5).uniform(0.1, 0.9, (6, 5))


@_over(*[(0, 1)] * 5)
def gaussians(*x):
    """Our own: six wells, of which the deeper are the narrower."""
    distances = ((np.array(x) - _HILLS) ** 2).sum(axis=1)
    return -np.linspace(1, 0.6, 6) @ np.exp(-np.linspace(14, 7, 6) * distances)
