"""Problems with very many outputs, on which only the solver's own cost is of interest."""

import numpy as np

from frugal.problem import Floats, Outputs, Problem


def many_constraints(seed: int) -> Problem:
    """50 variables and 200 slightly curved constraints."""
    rng = np.random.default_rng(seed)
    normals, goal = rng.standard_normal((200, 50)) / np.sqrt(50), rng.uniform(-1, 1, 50)

    def simulate(x: Floats) -> Outputs:
        loads = normals @ x
        return Outputs(float(((x - goal) ** 2).sum()), loads + 0.2 * loads**2 - 0.5)

    return Problem(np.tile([-1.0, 1.0], (50, 1)), simulate)


def many_residuals(seed: int) -> Problem:
    """20 variables and 10,000 residuals."""
    rng = np.random.default_rng(seed)
    weights = rng.standard_normal((10_000, 20)) / np.sqrt(20)
    data = rng.normal(np.tanh(weights @ rng.uniform(-1, 1, 20)), 0.05)

    def simulate(x: Floats) -> Outputs:
        residuals = np.tanh(weights @ x) - data
        return Outputs(float(residuals @ residuals), residuals=residuals)

    return Problem(np.tile([-1.0, 1.0], (20, 1)), simulate, objective="sum(residual**2)")
