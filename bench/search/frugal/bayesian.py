"""Bayesian optimizers as peers, with their own defaults. They are not in the `bench` extra."""

from functools import partial

import numpy as np

from frugal.problem import TOLERANCE, Floats, Run, Solver


def _row(run: Run, unit: Floats) -> Floats:
    """A repeat costs budget here, or these solvers could ask for one without end."""
    outputs = run.evaluate(run.problem.from_unit(unit))
    return np.append(outputs.value, outputs.excesses)


def botorch(run: Run, batch: int = 1) -> None:
    """SingleTaskGP and log expected improvement, from 2·D + 1 Sobol points or one batch.

    A batch is chosen with 128 samples and 100 iterations, fewer than the defaults, to save time.
    """
    import torch
    from botorch import acquisition, fit_gpytorch_mll
    from botorch.acquisition import analytic
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from botorch.sampling import SobolQMCNormalSampler
    from gpytorch.mlls import ExactMarginalLogLikelihood

    torch.set_num_threads(1)
    torch.manual_seed(run.seed)
    dim, limits = run.problem.dim, range(1, 1 + len(run.problem.sample().excesses))
    box = torch.tensor([[0.0] * dim, [1.0] * dim], dtype=torch.double)
    sobol = torch.quasirandom.SobolEngine(dim, scramble=True, seed=run.seed)
    units = sobol.draw(max(2 * dim + 1, batch), dtype=torch.double)
    rows = []
    while True:
        rows += [_row(run, unit.numpy()) for unit in units[len(rows) :]]
        values = torch.tensor(np.array(rows))
        values[:, 0] *= -1  # it maximises
        model = SingleTaskGP(units, values)
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        feasible = values[(values[:, 1:] <= 0).all(dim=1), 0]
        best = feasible.max() if len(feasible) else values[:, 0].min()
        if batch > 1:
            gain = acquisition.qLogExpectedImprovement(
                model,
                best,
                SobolQMCNormalSampler(torch.Size([128])),
                objective=acquisition.GenericMCObjective(lambda y, X=None: y[..., 0]),
                constraints=[lambda y, k=k: y[..., k] for k in limits] or None,
            )
        elif limits:
            below_zero = dict.fromkeys(limits, (None, 0.0))
            gain = analytic.LogConstrainedExpectedImprovement(model, best, 0, below_zero)
        else:
            gain = analytic.LogExpectedImprovement(model, best)
        options = {"maxiter": 100} if batch > 1 else None
        chosen, _ = optimize_acqf(gain, box, batch, 10, raw_samples=512, options=options)
        units = torch.cat([units, chosen.detach()])


def egobox(run: Run) -> None:
    """With our tolerance on the limits. It is started again if it stops early."""
    from egobox import CstrSpec, Egor

    def rows(units: Floats) -> Floats:
        return np.array([_row(run, unit) for unit in units])

    limits = [CstrSpec.leq(0, tol=TOLERANCE) for _ in run.problem.sample().excesses]
    first = max(5, run.problem.dim + 1)
    while not run.is_finished:
        search = Egor([[0.0, 1.0]] * run.problem.dim, cstr_specs=limits or None, n_doe=first)
        seed, left = int(run.rng.integers(2**31)), max(run.budget - run.spent - first, 1)
        search.minimize(rows, max_iters=left, seed=seed, stop_on_error=True)


BAYESIAN: dict[str, Solver] = {
    "BoTorch": botorch,
    "BoTorch-batch8": partial(botorch, batch=8),
    "egobox": egobox,
}
