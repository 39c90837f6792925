"""The part of the box that the known constraints allow, and the way into it from outside."""

from __future__ import annotations  # or naming np.random would import it

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from cuckoopt._base.numbers import Floats, Mask, usual_sizes
from cuckoopt._goal.expression import quoted
from cuckoopt._goal.goal import Goal
from cuckoopt._goal.limits import Limit
from cuckoopt._space import Box

_SAMPLES = 2048
_ANCHORS = 48
_NEWTON_STEPS = 30
_INSET = 1e-12  # of a constraint's usual size: rounding must not put a point back outside
_TRIES = 32
_STROLL_STEPS = 12
_MAX_LATTICE = 2**19  # numbers


class Region:
    """Its methods take rows of points of the box, and need NumPy's warnings to be off."""

    def __init__(self, goal: Goal, box: Box, seed: int, limits: Sequence[Limit] = ()) -> None:
        self._goal, self._box, self._seed = goal, box, seed
        self._limits = limits or goal.known

    def allows(self, points: Floats) -> Mask:
        return self.holds(self._box.decode(points))

    def holds(self, x: Floats) -> Mask:
        """As `allows`, for points in the user's coordinates."""
        values = self._goal.inputs(x)
        excesses = np.vstack([limit.excess(values) for limit in self._limits])
        return np.asarray((excesses <= 0).all(axis=0))

    def differences(self, points: Floats) -> Floats:
        """A row for each comparison, near 1 in size, and smooth in the discrete variables too."""
        return np.vstack(self._unscaled(points)) / self._sizes

    def linearize(self, point: Floats) -> tuple[Floats, Floats]:
        """The `differences` at one point, and their slopes."""
        return np.nan_to_num(self.differences(point[None])[:, 0]), self._slopes(point[None])[0]

    @cached_property
    def is_equality(self) -> Mask:
        """For each row of `differences`, whether it must be 0, and not merely at most 0."""
        counts = [rows.size for rows in self._unscaled(self._samples[:1])]
        return np.repeat([limit.slack is not None for limit in self._limits], counts)

    def check(self) -> None:
        """Raise a ValueError that names the constraints, if no point can be found in them."""
        if len(self._anchors):
            return
        guilty = list(self._limits)
        for limit in self._limits[:30]:
            others = [other for other in guilty if other is not limit]
            if others and not len(Region(self._goal, self._box, self._seed, others)._anchors):
                guilty = others
        listed = " and ".join(quoted(limit.text) for limit in guilty[:30])
        raise ValueError(
            f"no point within the bounds was found that meets {listed}: loosen "
            f"{'one of them' if guilty[1:] else 'it'}, or widen the bounds"
        )

    def count_points(self) -> float:
        """How many it has: exactly if they are few enough to list, and else at most."""
        if self._lattice is None:
            return self._box.count_points()
        return float(len(self._lattice) * math.prod(self._box.levels[~self._is_involved].tolist()))

    def enter(
        self, points: Floats, random: np.random.Generator, *, mirror: bool = True
    ) -> tuple[Floats, Mask]:
        """Move each point that is outside to one nearby within, and say which now are within."""
        points, allowed = points.copy(), self.allows(points)
        if not allowed.all():
            outside = points[~allowed]
            edge = self._project(outside, np.zeros(outside.shape, dtype=np.bool_))
            # As in a mirror, or all these points would pile up on the region's edges.
            inward = self._anchors[random.integers(len(self._anchors), size=len(edge))] - edge
            depth = _lengths(outside - edge) * random.random((len(edge), 1)) * mirror
            if self.is_equality.any():  # which nearly every point misses, wherever it is
                depth *= random.random((len(edge), 1)) < 0.5
            within = self._settle(edge + inward * np.minimum(depth / _lengths(inward), 0.9), random)
            is_within = self.allows(within)
            if not is_within.all():
                within[~is_within] = self._settle(edge[~is_within], random)
            points[~allowed] = within
            allowed = self.allows(points)
        return points, allowed

    def alternatives(self, point: Floats, random: np.random.Generator) -> Floats:
        """Allowed points, the nearest to `point` first. There is always one."""
        if self._lattice is not None:
            found = np.where(self._is_involved, self._lattice, point)
            found = np.vstack([found, self._among(self._lattice, 8 * _TRIES, random)])
        else:
            found = self._stroll(point, random)
            if len(found) < _TRIES:
                reach = np.geomspace(1e-3, 1, _TRIES)[:, None]
                shaken = point + reach * random.normal(size=(_TRIES, len(point)))
                tries = np.vstack([shaken.clip(-1, 1), random.uniform(-1, 1, shaken.shape)])
                tries, allowed = self.enter(tries, random)
                found = np.vstack([found, tries[allowed]])
            found = np.vstack([found, self._anchors])
        return found[np.argsort(_lengths(found - point)[:, 0], kind="stable")]

    def _stroll(self, point: Floats, random: np.random.Generator) -> Floats:
        """What whole steps from `point` and the anchors find, at far less cost than `enter`."""
        box, found = self._box, self._anchors
        if not box.is_discrete[self._is_involved].all():
            return found[:0]
        axes, count = np.flatnonzero(self._is_involved), min(256, 1 + _MAX_LATTICE // box.dim)
        for _ in range(_STROLL_STEPS):
            tries = np.where(random.random((count, 1)) < 0.25, point, random.choice(found, count))
            for steps in ([-1, 1], [-1, 0, 1]):
                moved = random.choice(axes, count)
                tries[range(count), moved] += random.choice(steps, count) * 2 / box.levels[moved]
            tries = box.snap(tries)
            found = np.vstack([found, tries[self.allows(tries)]])
        distinct = {row.tobytes(): row for row in found[len(self._anchors) :]}
        return np.reshape(list(distinct.values()), (-1, box.dim))

    @cached_property
    def _lattice(self) -> Floats | None:
        """Each allowed combination of the constrained variables, if these have few values."""
        box, involved = self._box, self._is_involved
        size = math.prod(box.levels[involved].tolist()) * len(box.rows)
        if not involved.any() or size > _MAX_LATTICE:
            return None
        points = box.lattice(involved)
        blocks = np.array_split(points, 1 + len(points) // _SAMPLES)  # data may be long arrays
        return np.vstack([block[self.allows(block)] for block in blocks])

    def _among(self, lattice: Floats, count: int, random: np.random.Generator) -> Floats:
        anywhere = random.uniform(-1, 1, (count, self._box.dim))
        return np.where(self._is_involved, random.choice(lattice, count), anywhere)

    @cached_property
    def _samples(self) -> Floats:
        count = min(_SAMPLES, 2**21 // self._box.dim)
        return np.random.default_rng(self._seed).uniform(-1, 1, (count, self._box.dim))

    @cached_property
    def _sizes(self) -> Floats:
        return usual_sizes(np.vstack(self._unscaled(self._samples[:64])).T)[:, None]

    @cached_property
    def _anchors(self) -> Floats:
        """Allowed points, spread over the region. There are none if it seems to be empty."""
        samples, random = self._samples, np.random.default_rng([self._seed, 0])
        if self._lattice is not None:
            return self._among(self._lattice, _ANCHORS * bool(len(self._lattice)), random)
        found = samples[self.allows(samples)][:_ANCHORS]
        for attempt in range(6):
            if len(found) >= _ANCHORS / (1 + attempt * attempt):
                break
            if attempt == 1:  # the least wrong, in case the others are caught in hollows
                samples = samples[np.argsort(np.abs(self._errors(samples)).sum(axis=0))]
                starts = samples[:_ANCHORS]
            else:
                starts = random.uniform(-1, 1, (_ANCHORS * (1 + attempt), self._box.dim))
            settled = self._settle(starts, random)
            found = np.vstack([found, settled[self.allows(settled)]])
        return found

    def _settle(self, points: Floats, random: np.random.Generator) -> Floats:
        """Project, then round the discrete coordinates in turn, while the others make up for it."""
        box, fixed = self._box, np.zeros(points.shape, dtype=np.bool_)
        points = self._project(points, fixed)
        discrete = random.permutation(np.flatnonzero(box.is_discrete & self._is_involved))
        for group in np.array_split(discrete, min(len(discrete), 8)) if len(discrete) else ():
            fixed[:, group] = True
            points = self._project(np.where(fixed, box.snap(points), points), fixed)
        return points

    def _project(self, points: Floats, fixed: Mask) -> Floats:
        """Gauss-Newton steps of least length onto the constraints that are broken."""
        low, high = self._box.inner_bounds
        points = points.clip(low, high)
        moving = np.arange(len(points))
        was_broken = np.zeros((len(points), len(self.is_equality)), dtype=np.bool_)
        for _ in range(_NEWTON_STEPS):
            errors = self._errors(points[moving]).T
            is_off = np.abs(errors).max(axis=1) > _INSET / 2
            moving, errors = moving[is_off], errors[is_off]
            if not len(moving):
                break
            # What was broken a step ago is held too, or the steps would zigzag into a corner.
            is_broken = (errors != 0) | self.is_equality
            slopes = self._slopes(points[moving]) * (is_broken | was_broken[moving])[:, :, None]
            was_broken[moving] = is_broken
            here, free = points[moving], ~fixed[moving]
            for _ in range(3):
                inverse = np.linalg.pinv(slopes * free[:, None, :], rcond=1e-7)
                step = -(inverse @ errors[:, :, None])[:, :, 0] * free
                blocked = ((here <= low) & (step < 0)) | ((here >= high) & (step > 0))
                if not blocked.any():
                    break
                free &= ~blocked
            step /= np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
            points[moving] = (here + step).clip(low, high)
            moving = moving[np.abs(points[moving] - here).max(axis=1) > 1e-16]
        return points

    def _errors(self, points: Floats) -> Floats:
        differences = np.nan_to_num(self.differences(points), nan=1, posinf=1e100, neginf=-1e100)
        return np.where(self.is_equality[:, None], differences, np.maximum(differences + _INSET, 0))

    def _slopes(self, points: Floats) -> Floats:
        """For each point, the Jacobian of `differences`."""
        count, dim = points.shape
        axes = np.flatnonzero(self._is_involved)
        probes = points[:, None, :].repeat(len(axes) + 1, axis=1)
        steps = np.where(points[:, axes] > 0, -self._difference_step, self._difference_step)
        probes[:, np.arange(len(axes)) + 1, axes] += steps
        found = self.differences(probes.reshape(-1, dim)).reshape(-1, count, len(axes) + 1)
        slopes = np.zeros((count, len(found), dim))
        slopes[:, :, axes] = ((found[:, :, 1:] - found[:, :, :1]) / steps).transpose(1, 0, 2)
        return np.nan_to_num(slopes, posinf=0, neginf=0)

    @cached_property
    def _difference_step(self) -> float:
        """Longer where a variable's offset dwarfs its range, or rounding would hide the slope."""
        low, high = self._goal.space.bounds
        rounding = np.spacing(np.maximum(-low, high)) / np.where(high > low, high - low, np.inf)
        return float(np.sqrt(rounding.max()).clip(1e-7, 0.1))

    @cached_property
    def _is_involved(self) -> Mask:
        return self._box.has_axes_of({name for limit in self._limits for name in limit.names})

    def _unscaled(self, points: Floats) -> list[Floats]:
        values = self._box.numbers(points, self._goal.parameters)
        return [limit.difference(values) for limit in self._limits]


def _lengths(vectors: Floats) -> Floats:
    return np.asarray(np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300)
