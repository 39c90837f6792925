"""The trials of a search under tolerances: a nominal design, then its worst corners, in rounds."""

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._guide import Situation
from cuckoopt._guide.proposer import State, array
from cuckoopt._table import Table, Verdict
from cuckoopt._tolerance import settings
from cuckoopt._tolerance.design import RobustProblem
from cuckoopt._tolerance.verdict import Verdicts, among
from cuckoopt._tolerance.worst_case import EXACTLY, Assessment, distinct

_POINTS = ("queue", "visited", "confirmed", "abandoned")


class RobustSearch:
    """It proposes in the user's coordinates, since a corner may lie off a series or out of range.

    The nominal search has the first part of the budget, and whatever this one has no use for.
    """

    def __init__(self, verdicts: Verdicts) -> None:
        self.verdicts = verdicts
        self._width = len(verdicts.box.space.names)
        self.design: Floats | None = None
        """The nominal design of this round."""
        self._queue = np.empty((0, self._width))
        self._awaited: list[int] = []
        self._visited = self._confirmed = self._abandoned = self._queue
        self._counts = dict.fromkeys(("follow_ups", "fillers", "misses", "audits", "pauses"), 0)
        self._resumes_at = 0

    @property
    def is_resting(self) -> bool:
        """Whether it has searched every basin that it knows of, and sees no better design."""
        return self.design is None and self._counts["pauses"] > 0

    def verdict(self, table: Table, pending: Ids | None) -> Verdict | None:
        """No design is assessed in the middle of a round, unless the run is over (None)."""
        is_midway = pending is not None and (
            len(self._queue) or np.isin(self._awaited, pending).any()
        )
        return self.verdicts.answer(table, self._confirmed, assesses=not is_midway)

    def propose(self, now: Situation) -> Floats | None:
        """A point to ask as the trial `now.next_id`, or None if it is the nominal search's turn."""
        try:
            if self.design is not None and self._is_nominally_broken(now.table, self.design):
                self._queue = self._queue[:0]
            if not len(self._queue):
                if any(trial in now.pending for trial in self._awaited):
                    return self._filler(now)
                self._awaited, self._counts["fillers"] = [], 0
                self._queue = self._next_round(now)
        except np.linalg.LinAlgError:
            self._pause(now)
        if not len(self._queue):
            return None
        point, self._queue = self._queue[0], self._queue[1:]
        self._awaited.append(now.next_id)
        return np.array(point)

    def _next_round(self, now: Situation) -> Floats:
        if self.design is None and not self._is_due(now):
            return self._queue
        if len(points := self._follow_up(now)):
            return points
        table = now.table
        verdict = self.verdict(table, None)
        assert verdict is not None
        row, incumbent = verdict.row, verdict.row if verdict.is_confirmed else None
        if incumbent is not None:
            self._confirmed = distinct(np.vstack([self._confirmed, table.x[incumbent]]))
        if self.design is not None and len(points := self._plan(now, self.design, incumbent)):
            return points
        has_spare = now.trials_left > settings.LAST_ROUNDS * self._round_size(now)
        if incumbent is not None and has_spare and len(points := self._audit(table, incumbent)):
            self.design = table.x[incumbent].copy()
            return points
        for start in self._starts(now, row, incumbent):
            self._visited, self._counts["misses"] = np.vstack([self._visited, start]), 0
            if len(points := self._plan(now, start, incumbent)):
                return points
        self._pause(now)
        return self._queue

    def _is_due(self, now: Situation) -> bool:
        table = now.table
        if not len(self._visited):
            if len(table) <= now.box.dim:
                return False
            share = settings.NOMINAL_SHARE[0 if table.feasible.any() else 1]
            enough = min(share * (len(table) + now.trials_left), 400 * share * now.box.dim)
            return len(table) > enough and len(table.leaders) > 0
        return now.next_id >= self._resumes_at

    def _pause(self, now: Situation) -> None:
        """Leave ever more trials to the nominal search, but come back before the end."""
        self._counts["pauses"] += 1
        length = (now.box.dim + 2) * 2 ** min(self._counts["pauses"], 40)
        spare = now.trials_left - settings.LAST_ROUNDS * self._round_size(now) - now.population
        self.design = None
        self._resumes_at = now.next_id + max(min(length, spare), now.box.dim + 2)

    def _round_size(self, now: Situation) -> int:
        return min(len(now.table.goal.limits), now.box.dim) + 2 + len(now.pending)

    def _follow_up(self, now: Situation) -> Floats:
        """The runs that this round's design still needs, unless it has been refuted."""
        table, verdicts = now.table, self.verdicts
        if self.design is None:
            return self._queue
        design = self.design = self._as_run(table, self.design)
        if verdicts.is_refuted(table, design) or verdicts.is_confirmed(table, design):
            return self._queue
        assessment = verdicts.assess(table, design)
        if assessment.breaks_known or self._counts["follow_ups"] >= settings.FOLLOW_UPS:
            self._abandoned = np.vstack([self._abandoned, design])
            self._confirmed = self._confirmed[(self._confirmed != design).any(axis=1)]
            return self._queue
        self._counts["follow_ups"] += 1
        return assessment.at(assessment.wanted[: 2 * verdicts.parts.count + 2])

    def _as_run(self, table: Table, design: Floats) -> Floats:
        """A deck's fields may have rounded it."""
        box, x = self.verdicts.box, table.x[~table.outside]
        distances = np.abs(self.verdicts.parts.deviations(design, x)[0]).max(axis=1)
        distances += np.abs(box.encode(x) - box.encode(design[None])).max(axis=1)
        return x[distances.argmin()] if distances.min() < 0.5 else design

    def _plan(self, now: Situation, start: Floats, incumbent: int | None) -> Floats:
        """A better design near `start` and its worst corners, or nothing."""
        table, verdicts = now.table, self.verdicts
        rounds_left = now.trials_left / self._round_size(now)
        most_back_off = settings.MOST_BACK_OFF if rounds_left > settings.LAST_ROUNDS else np.inf

        def admits(x: Floats) -> bool:
            is_allowed = now.region is None or now.region.holds(x[None])[0]
            # Among continuous designs, one that is refuted is still where the model must learn.
            is_refuted = now.box.is_discrete.all() and verdicts.is_refuted(table, x)
            return is_allowed and not (is_refuted or among(x, self._abandoned))

        around = verdicts.assess(table, start)
        problem = RobustProblem(around, most_back_off, now.random(), admits)
        others = self._visited[-1:] if incumbent is None else table.x[[incumbent]]
        to_beat = np.inf
        if incumbent is not None:
            cost = around.model.means(others)[0][0]
            to_beat = cost - settings.LEAST_GAIN * abs(cost)
        design = problem.solve(others)
        if (design is None or design.cost > to_beat) and table.failed.any():
            problem.minds_failures = False  # a few failures may have walled off far too much
            design = problem.solve(others)
        if design is None or design.cost > to_beat or design.assessment.breaks_known:
            return self._queue
        is_refuted = verdicts.is_refuted(table, design.assessment.nominal)
        is_hopeful = design.holds and problem.minds_failures and not is_refuted
        self._counts["misses"] = 0 if is_hopeful else self._counts["misses"] + 1
        if self._counts["misses"] > settings.MOST_MISSES[incumbent is None]:
            return self._queue
        self.design = design.assessment.nominal
        self._counts |= {"follow_ups": 0, "audits": 0}
        runs = self._first_runs(design.assessment)
        return runs if len(runs) else self._follow_up(now)

    def _first_runs(self, assessment: Assessment) -> Floats:
        """The nominal design, and the worst point of each limit that it comes close to."""
        deviations, worst = assessment.worst
        nearness = worst / (assessment.spreads + 1e-9)
        order = np.argsort(-nearness, kind="stable")
        close = order[(nearness[order] > -1) & (order < assessment.model.n_modelled)]
        # One true corner marks it as a design that was tested.
        corner = np.where(deviations[close[0] if len(close) else order[0]] < 0, -1.0, 1.0)
        runs = distinct(np.vstack([0 * corner, corner, deviations[close]]))[: len(corner) + 4]
        return assessment.at(runs[~assessment.was_run(runs)])

    def _audit(self, table: Table, row: int) -> Floats:
        """Spend spare budget on the answer: on each limit's worst point, and on remote doubts."""
        assessment = self.verdicts.assess(table, table.x[row])
        most = (
            2 * assessment.model.parts.count + len(table.goal.limits) + 2 - self._counts["audits"]
        )
        if most <= 0:
            return self._queue
        worst = assessment.worst[0][np.argsort(-assessment.worst[1][: assessment.model.n_modelled])]
        deviations = distinct(np.vstack([assessment.doubtful(settings.AUDIT_CONFIDENCE), worst]))
        deviations = deviations[~assessment.was_run(deviations)][:most]
        self._counts["audits"] += len(deviations)
        self._counts["follow_ups"] = 0
        return assessment.at(deviations)

    def _starts(self, now: Situation, row: int, incumbent: int | None) -> list[Floats]:
        """The best trial of a basin not yet searched; and after a pause, the answer so far."""
        table, training = now.table, now.training
        rows = training.rows[training.ranked]
        if incumbent is not None:
            rows = rows[table.feasible[rows] & (table.costs[rows, 0] < table.costs[incumbent, 0])]
        points, starts = now.box.encode(table.x[rows]), []
        is_new = np.ones(len(rows), dtype=np.bool_)
        for visited in now.box.encode(self._visited):
            is_new &= np.abs(points - visited).max(axis=1) > 2 * settings.BASIN
        starts += list(table.x[rows[is_new][:1]])
        if self.design is None and len(self._visited):
            starts += [table.x[row]]
        return [start.copy() for start in starts]

    def _filler(self, now: Situation) -> Floats | None:
        """A worker that would wait runs another corner, from which the model learns the slopes."""
        parts, design = self.verdicts.parts, self.design
        if design is None or self._counts["fillers"] >= parts.count:
            return None
        self._counts["fillers"] += 1
        point = parts.deviated(design, now.random().choice([-1.0, 1.0], parts.count))
        is_tried = (parts.deviations(point, now.table.x)[1] <= EXACTLY).any()
        return None if is_tried else point

    def _is_nominally_broken(self, table: Table, design: Floats) -> bool:
        runs = (table.x == design).all(axis=1)
        return bool(runs.any() and not table.feasible[runs].any())

    def state(self) -> State:
        points = [self._queue, self._visited, self._confirmed, self._abandoned]
        return {
            "design": None if self.design is None else self.design.tolist(),
            **{name: x.tolist() for name, x in zip(_POINTS, points, strict=True)},
            "awaited": self._awaited,
            "counts": self._counts,
            "resumes_at": self._resumes_at,
        }

    def restore(self, state: State) -> None:
        self.design = state["design"] and array(state["design"], self._width)
        points = (array(state[name], -1, self._width) for name in _POINTS)
        self._queue, self._visited, self._confirmed, self._abandoned = points
        self._awaited, self._resumes_at = list(map(int, state["awaited"])), int(state["resumes_at"])
        self._counts = {name: int(state["counts"][name]) for name in self._counts}
