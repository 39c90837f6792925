"""The trials of a search under tolerances: a nominal design, then its worst corners, in rounds."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._guide import Situation
from cuckoopt._guide.state import Point
from cuckoopt._table import Table, Verdict
from cuckoopt._tolerance import settings
from cuckoopt._tolerance.builds import Builds, distinct, gaps, tested_rows
from cuckoopt._tolerance.design import RobustProblem
from cuckoopt._tolerance.worst_case import Assessment


@dataclass
class _Counts:
    follow_ups: int = 0
    fillers: int = 0
    misses: int = 0
    audits: int = 0
    pauses: int = 0


@dataclass
class RobustSearch:
    """It proposes in the user's coordinates, since a corner may lie off a series or out of range.

    The nominal search has the first part of the budget, and whatever this one has no use for.
    """

    design: Point | None = None
    """The nominal design of this round."""
    queue: list[Point] = field(default_factory=list)
    awaited: list[int] = field(default_factory=list)
    visited: list[Point] = field(default_factory=list)
    confirmed: list[Point] = field(default_factory=list)
    abandoned: list[Point] = field(default_factory=list)
    counts: _Counts = field(default_factory=_Counts)
    resumes_at: int = 0
    _assessments: dict[bytes, Assessment] = field(default_factory=dict)
    _assessed_rows: int = 0

    @property
    def is_resting(self) -> bool:
        """Whether it has searched every basin that it knows of, and sees no better design."""
        return self.design is None and self.counts.pauses > 0

    def verdict(self, table: Table, pending: Ids | None) -> Verdict | None:
        """None until there is a result.

        No design is confirmed in the middle of a round, unless the run is over (None). One that was
        stands until a run, or the model of all the trials, breaks a limit.
        """
        is_midway = pending is not None and (self.queue or np.isin(self.awaited, pending).any())
        tested = tested_rows(table)
        standing = [row for row in tested if not self._assess(table, table.x[row]).is_refuted]
        for row in standing:
            design = self._assess(table, x := table.x[row])
            with suppress(np.linalg.LinAlgError):
                if _among(x, self.confirmed):
                    holds = not design.is_broken.any()
                else:
                    holds = not (is_midway or _among(x, self.abandoned)) and design.is_confirmed
                if holds:
                    return Verdict(row, True, True, 0.0)
        if not (rows := standing[-1:] or tested or table.leaders.tolist()):
            return None
        row = min(rows, key=lambda row: Builds(table, table.x[row]).largest(table.shortfalls))
        violations = table.violations - table.goal.off_equalities(table.x)
        return Verdict(row, False, bool(tested), Builds(table, table.x[row]).largest(violations))

    def _assess(self, table: Table, nominal: Floats) -> Assessment:
        """The same one until the table grows, since a model is dear."""
        if len(table) != self._assessed_rows:
            self._assessed_rows, self._assessments = len(table), {}
        return self._assessments.setdefault(nominal.tobytes(), Assessment(table, nominal))

    def propose(self, now: Situation) -> Floats | None:
        """A point to ask as the trial `now.next_id`, or None if it is the nominal search's turn."""
        if self.design is not None:
            is_nominal = (now.table.x == self.design).all(axis=1)
            if is_nominal.any() and not now.table.feasible[is_nominal].any():
                self.queue = []  # it fails as drawn, so its corners would be wasted
        if not self.queue:
            if any(trial in now.pending for trial in self.awaited):
                return self._filler(now)
            self.awaited, self.counts.fillers = [], 0
            if self.design is None and not self._is_due(now):
                return None
            with suppress(np.linalg.LinAlgError):
                self.queue = self._follow_up(now) or self._next_round(now)
        if not self.queue:
            self._pause(now)
            return None
        self.awaited.append(now.next_id)
        return self.queue.pop(0)

    def _is_due(self, now: Situation) -> bool:
        if self.visited:
            return now.next_id >= self.resumes_at
        table, dim = now.table, now.box.dim
        share = settings.NOMINAL_SHARE[0 if table.feasible.any() else 1]
        enough = share * min(len(table) + now.trials_left, 400 * dim)
        return len(table) > max(enough, dim) and len(table.leaders) > 0

    def _pause(self, now: Situation) -> None:
        """Leave ever more trials to the nominal search, but come back before the end."""
        self.counts.pauses += 1
        least = now.box.dim + 2
        length = min(least * 2 ** min(self.counts.pauses, 40), _spare(now) - now.population)
        self.design, self.resumes_at = None, now.next_id + max(length, least)

    def _follow_up(self, now: Situation) -> list[Floats]:
        """The runs that this round's design still needs, unless it has been refuted."""
        if self.design is None:
            return []
        self.design = x = _as_run(now, self.design)
        if (design := self._assess(now.table, x)).is_refuted or design.is_confirmed:
            return []
        if design.breaks_known or self.counts.follow_ups >= settings.FOLLOW_UPS:
            self.abandoned.append(x)
            self.confirmed = [other for other in self.confirmed if (other != x).any()]
            return []
        self.counts.follow_ups += 1
        return list(design.at(design.wanted[: 2 * design.count + 2]))

    def _next_round(self, now: Situation) -> list[Floats]:
        """A better design nearby, or else an audit of the answer, or else a design elsewhere."""
        table, verdict = now.table, self.verdict(now.table, None)
        assert verdict is not None
        answer = table.x[verdict.row].copy()
        incumbent = answer if verdict.is_confirmed else None
        if verdict.is_confirmed and not _among(answer, self.confirmed):
            self.confirmed.append(answer)
        if self.design is not None and (points := self._plan(now, self.design, incumbent)):
            return points
        if verdict.is_confirmed and _spare(now) > 0 and (points := self._audit(table, answer)):
            return points
        is_resuming = self.design is None and bool(self.visited)
        for start in [*self._new_basin(now, verdict), *[answer] * is_resuming]:
            self.visited.append(start)
            self.counts.misses = 0
            if points := self._plan(now, start, incumbent):
                return points
        return []

    def _new_basin(self, now: Situation, verdict: Verdict) -> Floats:
        """The best trial that is far from every earlier start, and may lead to a better design."""
        table, rows = now.table, now.training.rows[now.training.ranked]
        if verdict.is_confirmed:
            rows = rows[table.feasible[rows] & (table.costs[rows, 0] < table.costs[verdict.row, 0])]
        for start in self.visited:
            distances = gaps(now.box.encode(start[None]), now.box.encode(table.x[rows]))[0]
            rows = rows[distances > 2 * settings.BASIN]
        return table.x[rows[:1]]

    def _plan(self, now: Situation, start: Floats, incumbent: Floats | None) -> list[Floats]:
        """A better design near `start` and its worst corners, or nothing."""
        table, around = now.table, self._assess(now.table, start)

        def admits(x: Floats) -> bool:
            is_allowed = now.region is None or now.region.holds(x[None])[0]
            # Among continuous designs, one that is refuted is still where the model must learn.
            is_refuted = now.box.is_discrete.all() and Builds(table, x).is_refuted
            return is_allowed and not (is_refuted or _among(x, self.abandoned))

        problem = RobustProblem(around, settings.MOST_BACK_OFF if _spare(now) > 0 else np.inf)
        other, random = self.visited[-1] if incumbent is None else incumbent, now.random()
        cost = around.model.means(other[None])[0][0]
        to_beat = np.inf if incumbent is None else cost - settings.LEAST_GAIN * abs(cost)
        # A few failures may have walled off far too much, so then it tries once more without them.
        for minds_failures in (True, False) if table.failed.any() else (True,):
            problem.minds_failures = minds_failures
            design = problem.solve(other, admits, random)
            if design and not around.model.means(design.nominal[None])[0][0] > to_beat:
                break
        else:
            return []
        if design.breaks_known:
            return []
        is_hopeful = design.worst[1].max() <= 0 and minds_failures and not design.is_refuted
        self.counts.misses = 0 if is_hopeful else self.counts.misses + 1
        if self.counts.misses > settings.MOST_MISSES[incumbent is None]:
            return []
        self.design, self.counts.follow_ups, self.counts.audits = design.nominal, 0, 0
        return _first_runs(design) or self._follow_up(now)

    def _audit(self, table: Table, answer: Floats) -> list[Floats]:
        """Spend spare budget on the answer: on each limit's worst point, and on remote doubts."""
        design = self._assess(table, answer)
        most = 2 * design.count + len(table.goal.limits) + 2 - self.counts.audits
        if most <= 0 or not design.model.n_modelled:
            return []
        worst = design.worst[0][np.argsort(-design.worst[1][: design.model.n_modelled])]
        deviations = distinct(np.vstack([design.doubtful(settings.AUDIT_CONFIDENCE), worst]))
        if len(deviations := deviations[~design.was_run(deviations)][:most]):
            self.design, self.counts.follow_ups = answer, 0
            self.counts.audits += len(deviations)
        return list(design.at(deviations))

    def _filler(self, now: Situation) -> Floats | None:
        """A worker that would wait runs another corner, from which the model learns the slopes."""
        builds = None if self.design is None else Builds(now.table, self.design)
        if builds is None or self.counts.fillers >= builds.count:
            return None
        self.counts.fillers += 1
        corner = now.random().choice([-1.0, 1.0], (1, builds.count))
        is_tried = (gaps(corner, builds.deviations[builds.is_within]) <= settings.EXACTLY).any()
        return None if is_tried else builds.at(corner[0])


def _among(design: Floats, designs: list[Floats]) -> bool:
    return any((design == other).all() for other in designs)


def _spare(now: Situation) -> int:
    """How many trials are left beyond those of the last rounds."""
    round_size = min(len(now.table.goal.limits), now.box.dim) + 2 + len(now.pending)
    return now.trials_left - settings.LAST_ROUNDS * round_size


def _as_run(now: Situation, design: Floats) -> Floats:
    """A deck's fields may have rounded it."""
    x, deviations = now.table.x, Builds(now.table, design).deviations
    distances = gaps(now.box.encode(design[None]), now.box.encode(x))[0]
    distances += np.where(now.table.outside, np.inf, np.abs(deviations).max(axis=1))
    return x[distances.argmin()].copy() if distances.min() < 0.5 else design


def _first_runs(design: Assessment) -> list[Floats]:
    """The nominal design, and the worst point of each limit that it comes close to."""
    deviations, worst = design.worst
    nearness = worst / (design.spreads + 1e-9)
    order = np.argsort(-nearness, kind="stable")
    close = order[(nearness[order] > -1) & (order < design.model.n_modelled)]
    # One true corner marks it as a design that was tested.
    corner = np.where(deviations[close[0] if len(close) else order[0]] < 0, -1.0, 1.0)
    runs = distinct(np.vstack([0 * corner, corner, deviations[close]]))[: design.count + 4]
    return list(design.at(runs[~design.was_run(runs)]))
