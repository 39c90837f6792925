"""The best step on the models where only the bounds are in the way: Newton's, in a trust region."""

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._guide.models import TermModels


def newton_step(
    models: TermModels, start: Floats, free: Mask, radius: float
) -> tuple[Floats, Floats]:
    """The point, which differs from `start` only where it is `free`, and the cost's Hessian."""
    columns, (terms, slopes) = models.modelled, models.linearize(start)
    if not columns.is_composite:
        hessian = models.hessian(start)
        return start + _bounded_step(models, start, free, slopes[0], hessian, radius), hessian
    has_kinks = columns.absolute.stop > columns.absolute.start
    point, best, lowest, hessians = start, start, np.inf, []
    for k in range(20 if has_kinks else 4):
        # Kinks are rounded off, less and less.
        rounding = np.median(np.abs(terms[columns.absolute])) * 0.5**k if has_kinks else 0.0
        gradient, hessian = quadratic(models, point, terms, slopes, rounding + 1e-300)
        hessians.append(hessian)
        gradient -= hessian @ (point - start)
        point = start + _bounded_step(models, start, free, gradient, hessian, radius)
        terms, slopes = models.linearize(point)
        if (cost := columns.cost(terms)) < lowest:
            best, lowest = point, cost
    return best, hessians[0]


def quadratic(
    models: TermModels, point: Floats, terms: Floats, slopes: Floats, rounding: float
) -> tuple[Floats, Floats]:
    """The cost's gradient and Hessian. Of its squares and kinks, it is Gauss and Newton's."""
    columns = models.modelled
    rates, bends = np.zeros((2, len(terms)))
    rates[0], bends[columns.squared] = 1, 2
    bends[columns.absolute] = 1 / np.maximum(np.abs(terms[columns.absolute]), rounding)
    rates += bends * terms
    return rates @ slopes, models.hessian(point) + (slopes.T * bends) @ slopes


def _bounded_step(
    models: TermModels, start: Floats, free: Mask, gradient: Floats, hessian: Floats, radius: float
) -> Floats:
    """Each coordinate that would cross a bound stays there, and the others are solved again."""
    low, high = models.box.inner_bounds - start
    step = np.zeros(len(start))
    free = free & ~((low >= 0) & (gradient > 0)) & ~((high <= 0) & (gradient < 0))
    for _ in range(6):
        if not free.any():
            break
        step[free] = 0
        rows = models.metric[free]
        axes = models.inverse_metric
        if not free.all():
            axes = np.linalg.inv(np.linalg.cholesky(rows @ rows.T))
        slope = (gradient + hessian @ step)[free]
        step[free] = ball_step(axes @ slope, axes @ hessian[free][:, free] @ axes.T, radius) @ axes
        crosses = (step < low) | (step > high)
        step = step.clip(low, high)
        if not crosses.any():
            break
        free = free & ~crosses
    return step * min(1, 1.5 * radius / (np.linalg.norm(step @ models.metric) + 1e-300))


def ball_step(gradient: Floats, hessian: Floats, radius: float) -> Floats:
    """The s that minimises gradient @ s + s @ hessian @ s / 2, with |s| at most `radius`.

    It solves (hessian + damping) s = -gradient for the least damping that keeps s within the
    ball, by Newton's method on 1/|s| (Moré and Sorensen 1983).
    """
    curvatures, axes = np.linalg.eigh(hessian)
    slopes, is_concave = gradient @ axes, curvatures[0] < -1e-9 * abs(curvatures[-1])
    curvatures -= min(curvatures[0], 0)
    damping = max((np.abs(slopes) / radius - curvatures).max(), 1e-300)  # a lower bound
    for _ in range(20):
        step = -slopes / (curvatures + damping)
        if not (length := np.linalg.norm(step)) > 1.001 * radius:
            break
        damping += (length / radius - 1) / ((step / length) ** 2 / (curvatures + damping)).sum()
    if is_concave and length < radius:  # the hard case: no slope along the most concave axis
        step[0] = np.copysign(np.sqrt(radius**2 - step[1:] @ step[1:]), step[0])
    inside: Floats = axes @ step * min(1, radius / (length + 1e-300))
    return inside
