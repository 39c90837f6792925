"""Calibrations: a model, the parameters that made its data, their bounds, and the data's noise.

The curves are textbook ones. The data are made here, and are the same for every seed.
"""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from frugal import cache
from frugal.problem import Floats, Maker, Outputs, Problem

NORMS = {
    "squares": ("sum(residual**2)", lambda residuals: residuals @ residuals),
    "absolute": ("sum(abs(residual))", lambda residuals: np.abs(residuals).sum()),
    "maximum": ("max(abs(residual))", lambda residuals: np.abs(residuals).max()),
}


@dataclass(frozen=True)
class Fit:
    model: Callable[..., Floats]
    parameters: Floats  # a row of low, true, high for each
    noise: float

    def problem(self, norm: str) -> Problem:
        exact = self.model(*self.parameters[:, 1].tolist())
        # RandomState's stream never changes, so the cached best values stay right.
        rng = np.random.RandomState(zlib.crc32(self.model.__name__.encode()))
        data = exact + self.noise * rng.standard_normal(len(exact))
        objective, measure = NORMS[norm]

        def simulate(x: Floats) -> Outputs:
            residuals = self.model(*x.tolist()) - data
            return Outputs(float(measure(residuals)), residuals=residuals)

        return Problem(self.parameters[:, ::2], simulate, objective=objective)


FITS: dict[str, Fit] = {}


def _fit(noise: float, *parameters: tuple[float, float, float]) -> Callable[..., None]:
    def register(model: Callable[..., Floats]) -> None:
        FITS[model.__name__] = Fit(model, np.array(parameters, float), noise)

    return register


def _calibration(name: str, norm: str, seed: int) -> Problem:
    best = cache.read("fits")[name][norm]
    return replace(FITS[name].problem(norm), best=best, scale=best)


def calibrations(norm: str) -> dict[str, Maker]:
    return {name: partial(_calibration, name, norm) for name in FITS}


def _integrate(
    rates: Callable[..., Sequence[float]], state: Sequence[float], end: float, rows: int, every: int
) -> Floats:
    """The classical Runge-Kutta method, which keeps `rows` states, `every` steps apart."""
    h, kept = end / (rows * every), []
    for _ in range(rows):
        for _ in range(every):
            k1 = rates(*state)
            k2 = rates(*[y + h / 2 * k for y, k in zip(state, k1, strict=True)])
            k3 = rates(*[y + h / 2 * k for y, k in zip(state, k2, strict=True)])
            k4 = rates(*[y + h * k for y, k in zip(state, k3, strict=True)])
            slopes = zip(state, k1, k2, k3, k4, strict=True)
            state = [y + h / 6 * (a + 2 * b + 2 * c + d) for y, a, b, c, d in slopes]
        kept.append(state)
    return np.array(kept)


def _integrate_linear(matrix: Floats, state: Floats, end: float, rows: int) -> Floats:
    """The same for y' = Ay, where a step is one matrix. There are 16 steps to a row."""
    a, unit = matrix * end / (16 * rows), np.eye(len(state))
    step = unit + a @ (unit + a @ (unit + a @ (unit + a / 4) / 3) / 2)
    stride = np.linalg.matrix_power(step, 16)
    return np.array([state := stride @ state for _ in range(rows)])


T = np.linspace(0, 1, 31)[1:]
FINE = np.linspace(0, 1, 60)


@_fit(4, (50, 213, 600), (0.05, 0.55, 3))
def oxygen_demand(ultimate, rate):
    return ultimate * (1 - np.exp(-rate * 10 * T))


@_fit(0.08, (1, 7.5, 30), (0.1, 1.8, 15), (1, 11, 60))
def inhibited_enzyme(fastest, affinity, inhibition):
    substrate = 30 * T**2
    return fastest * substrate / (affinity + substrate + substrate**2 / inhibition)


@_fit(0.01, (-8, -5.2, -2), (3000, 6180, 8000), (250, 345, 500))
def thermistor(offset, energy, shift):
    """A long, narrow, curved valley."""
    return offset + energy / (50 + 75 * T + shift)


@_fit(0.2, (0.2, 1.7, 5), (2, 23, 32), (-np.pi, 0.9, np.pi))
def sine(amplitude, frequency, phase):
    """Several minima."""
    return amplitude * np.sin(frequency * FINE + phase)


@_fit(2, (-20, 6, 40), (50, 94, 150), (-9, -6.7, -4), (0.3, 1.4, 4))
def dose_response(bottom, top, middle, slope):
    return bottom + (top - bottom) / (1 + 10 ** (slope * (middle + 9.5 - 6 * T)))


@_fit(0.004, (0, 0.07, 0.2), (0.3, 0.43, 0.6), (0.002, 0.036, 0.15), (1.05, 1.56, 4))
def soil_water(dry, saturated, alpha, n):
    return dry + (saturated - dry) * (1 + (alpha * 10 ** (4 * T)) ** n) ** (1 / n - 1)


@_fit(0.01, (0, 0.3, 2), (0, 2.9, 5), (2, 14, 30), (0, 1.2, 5), (0.1, 2.1, 6))
def two_decays(floor, fast, fast_rate, slow, slow_rate):
    return floor + fast * np.exp(-fast_rate * FINE) + slow * np.exp(-slow_rate * FINE)


@_fit(0.05, (0.5, 2.2, 5), (0.1, 2.5, 8), (5, 31, 45), (-np.pi, -1.1, np.pi), (-1, 0.35, 1))
def ringing(amplitude, damping, frequency, phase, offset):
    """Several minima."""
    return offset + amplitude * np.exp(-damping * FINE) * np.cos(frequency * FINE + phase)


@_fit(1, (1, 18, 100), (20, 140, 500), (-6, -4.4, -3), (0.5, 0.86, 1), (5, 60, 300))
def impedance(series, transfer, log_capacity, exponent, diffusion):
    """A Randles circuit with a constant-phase element."""
    s = 1j * np.logspace(0, 5, 20)
    z = series + 1 / (10**log_capacity * s**exponent + 1 / (transfer + diffusion / np.sqrt(s)))
    return np.concatenate([z.real, z.imag])


@_fit(0.01, (0, 1.1, 3), (-5, -1.6, 5), (0, 7, 20), (0, 3, 20), (0, 0.8, 5), (0, 4, 9), (0, 2, 9))
def rational(a0, a1, a2, a3, b1, b2, b3):
    t = 3 * FINE
    return (a0 + t * (a1 + t * (a2 + t * a3))) / (1 + t * (b1 + t * (b2 + t * b3)))


@_fit(
    2.5,
    *[(20, 97, 200), (0.5, 2.7, 8)],
    *[(10, 101, 200), (0.1, 0.43, 0.6), (0.02, 0.09, 0.25)],
    *[(10, 73, 200), (0.4, 0.62, 0.9), (0.02, 0.07, 0.25)],
)
def two_peaks(background, decay, *peaks):
    """Several minima."""
    height, centre, width = np.reshape(peaks, (2, 3)).T
    shapes = np.exp(-(((FINE[:, None] - centre) / width) ** 2))
    return background * np.exp(-decay * FINE) + shapes @ height


@_fit(
    0.4,
    *[(5, 10.5, 20), (-5, 3.1, 5), (-5, 0.5, 5)],
    *[(30, 44, 60), (-3, -1.6, 3), (-3, 0.5, 3)],
    *[(18, 27, 30), (-3, 0.2, 3), (-3, 1.5, 3)],
)
def climate_cycles(mean, *cycles):
    """A yearly cycle and two of unknown periods. Several minima."""
    periods, cosines, sines = np.reshape((12, *cycles), (3, 3)).T
    angles = 2 * np.pi * 148 * FINE[:, None] / periods
    return mean + np.cos(angles) @ cosines + np.sin(angles) @ sines


@_fit(0.003, *[(0.2, k, 5) for k in (1.9, 0.7, 1.2, 3.4, 0.5, 0.9, 2.6, 1.5, 0.6, 2.1)])
def aquifer(*conductivities):
    """The steady heads in ten zones between two rivers, under rain and with a well."""
    faces = np.repeat(conductivities, 3)
    matrix = np.diag(faces[:-1] + faces[1:]) - np.diag(faces[1:-1], 1) - np.diag(faces[1:-1], -1)
    sources = np.column_stack([np.full(29, 0.01), -0.2 * np.eye(29)[10]])
    return np.linalg.solve(matrix, sources).ravel()


@_fit(
    0.05,
    *[(0, 0.6, 2), (-2, -0.5, 2), (-2, 0.7, 2)],
    *[(0.5, 3.1, 8), (0.05, 0.21, 0.3), (0.01, 0.035, 0.12)],
    *[(0.5, 5.6, 8), (0.25, 0.37, 0.55), (0.01, 0.05, 0.12)],
    *[(0.5, 2.0, 8), (0.45, 0.52, 0.75), (0.01, 0.04, 0.12)],
    *[(0.5, 4.2, 8), (0.7, 0.78, 0.95), (0.01, 0.08, 0.12)],
)
def spectrum(level, tilt, bend, *lines):
    """Four Lorentzian lines on a curved baseline. Several minima."""
    height, centre, width = np.reshape(lines, (4, 3)).T
    t = np.linspace(0, 1, 80)
    return level + t * (tilt + t * bend) + 1 / (1 + ((t[:, None] - centre) / width) ** 2) @ height


@_fit(0.008, (0.1, 0.62, 1.5), (0.02, 0.17, 0.6), (-5, -2.8, -1.5))
def epidemic(contact, recovery, log_first):
    def rates(susceptible, ill):
        return -contact * susceptible * ill, (contact * susceptible - recovery) * ill

    return _integrate(rates, (1 - 10**log_first, 10**log_first), 50, 25, 2)[:, 1]


@_fit(0.15, (0, 0.2, 1), (0, 0.2, 1), (1, 3, 4))
def neuron(a, b, c):
    """The FitzHugh-Nagumo equations."""

    def rates(voltage, recovery):
        return c * (voltage - voltage**3 / 3 + recovery), (a - voltage - b * recovery) / c

    return _integrate(rates, (-1, 1), 15, 30, 4)[:, 0]


@_fit(0.15, (0.3, 1.1, 2), (0.1, 0.45, 1), (0.3, 0.8, 2), (0.1, 0.25, 1))
def predators(birth, predation, death, growth):
    """The Lotka-Volterra equations, in the logarithms of the populations. Several minima."""

    def rates(prey, hunters):
        return birth - predation * np.e**hunters, growth * np.e**prey - death

    return np.exp(_integrate(rates, (1.6, 0.2), 15, 20, 4)).ravel()


@_fit(0.1, (0.1, 0.48, 0.8), (1, 2.4, 10), (0.2, 0.52, 0.9), (0, 0.04, 0.2))
def bioreactor(fastest, affinity, conversion, decay):
    """Monod's growth on one substrate."""

    def rates(cells, substrate):
        growth = fastest * cells * substrate / (affinity + abs(substrate))
        return growth - decay * cells, -growth / conversion

    return _integrate(rates, (0.2, 10), 16, 16, 4).ravel()


@_fit(0.8, (0, 2.1, 10), (0, 1.1, 10), (0, 0.75, 10), (0, 9.9, 20), (0, 1.4, 10))
def isomerisation(k1, k2, k3, k4, k5):
    """Five species, by the scheme of alpha-pinene."""
    matrix = np.zeros((5, 5))
    for source, product, rate in ((0, 1, k1), (0, 2, k2), (2, 3, k3), (2, 4, k4), (4, 2, k5)):
        matrix[product, source] += rate
        matrix[source, source] -= rate
    return _integrate_linear(matrix, 100 * np.eye(5)[0], 1, 10).ravel()


@_fit(0.004, *[(0.05, k, 4) for k in (1.8, 1.1, 2.7, 0.9, 1.5, 0.6, 0.4, 0.7, 1.2, 0.3, 0.8, 0.2)])
def reaction_chain(*constants):
    """Seven species in a row of reversible reactions."""
    matrix = np.diag(constants[:6], -1) + np.diag(constants[6:], 1)
    return _integrate_linear(matrix - np.diag(matrix.sum(axis=0)), np.eye(7)[0], 8, 10).ravel()
