"""Asking, where Python has a say, and what the same models make of a run's answer and its end."""

from __future__ import annotations  # or naming np.random would import it

import math
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._base.text import counted
from cuckoopt._base.warn import warn
from cuckoopt._goal import Region, Terms
from cuckoopt._guide import Guide, Situation
from cuckoopt._guide.state import plain, restore
from cuckoopt._optimizer.design import PlainDesign
from cuckoopt._optimizer.state import SearchState
from cuckoopt._surrogate.threads import one_blas_thread
from cuckoopt._table import RECENT_ROWS, Table
from cuckoopt._tolerance import RobustSearch, needs_confirming
from cuckoopt._uncertainty import Precision, Probes

_DESIGN_AT_ONCE = 256  # trials, where the caller names no number
_EGGS_PER_NEST = 20
_HEAD = 2  # an egg's row has two words for its method, and then its point


class Steering:
    """It acts only where a pass begins, so the grouping of asks and tells can't change a run.

    A run that goes on from a checkpoint gives what `memory` returned.
    """

    def __init__(self, state: SearchState, memory: dict[str, Any] | None) -> None:
        goal, box, plan = state.goal, state.box, state.plan
        self._state, self._engine, self._reins, self._box = state, state.engine, state.reins, box
        self._region = Region(goal, box, state.engine.seed) if goal.known else None
        is_guided = plan.surrogate or plan.noisy or len(goal.objectives) > 1
        self._guide = Guide(goal, box, bool(plan.surrogate)) if is_guided else None
        self._design = PlainDesign(state, self._region) if plan.design else None
        self._robust = RobustSearch() if box.space.has_tolerances else None
        is_fit = self._guide and plan.surrogate and self._guide.terms.has_squares
        self._probes = Probes(box) if is_fit and not self._robust else None
        self._records = {"design": self._design, "tolerances": self._robust, "probes": self._probes}
        self._sees_each_trial = bool(self._region or self._robust or self._design)
        self._is_idle = not (self._sees_each_trial or self._guide or goal.limits)
        self._rows_at_rescale = 0
        with np.errstate(all="ignore"):
            if memory is not None:
                self._recall(memory)
            elif self._region is not None:
                self._region.check()
            count = (self._region or box).count_points()
        self._repeats_after = math.inf if plan.noisy or self._robust else count
        """The trials that use the space up, where a repeat is a waste."""
        self.follow_plan()

    def follow_plan(self) -> None:
        """Take up the budget and the ends of the run, which may change."""
        plan, is_roomy = self._state.plan, self._engine.budget <= self._repeats_after
        self._precision = Precision(plan.precision, self._region) if plan.precision else None
        is_plain = self._is_idle and self._box.is_direct and not plan.reads_table
        self._state.shortcut.asks = is_plain and is_roomy

    def memory(self) -> dict[str, Any]:
        """What a checkpoint must hold, ready for JSON."""
        records = {name: plain(record) for name, record in self._records.items() if record}
        guide = self._guide and self._guide.state()
        return {"rows_at_rescale": self._rows_at_rescale, "guide": guide, **records}

    def _recall(self, memory: dict[str, Any]) -> None:
        self._rows_at_rescale = int(memory["rows_at_rescale"])
        if self._guide and memory.get("guide"):
            self._guide.restore(memory["guide"])
        for name, record in self._records.items():
            dim = self._engine.dim if record is self._robust else self._box.dim
            if record and memory.get(name):
                restore(record, memory[name], dim)
        if self._design:
            self._design.check()

    # The answer and the end. Reading them changes nothing.

    def answered_table(self) -> Table:
        """A snapshot, with the answer marked where noise or tolerances keep it from leading."""
        table = self._state.catch_up().snapshot()
        if self._robust and needs_confirming(table):
            pending = None if self._engine.done else self._engine.pending()[0]
            with one_blas_thread, np.errstate(all="ignore"):
                table.verdict = self._robust.verdict(table, pending)
        elif self._guide and table.noisy:
            with one_blas_thread, np.errstate(all="ignore"):
                table.recommended = self._guide.recommend(table)
        return table

    def early_end(self) -> str | None:
        """Why the run is done before its budget is, other than by its target."""
        if self._design and self._design.is_complete:
            return "the design is complete"
        if self._is_settled():
            probes, pending = self._probes, self._engine.pending()[0]
            if not (probes and probes.are_unfinished(self._state.table, pending)):
                return "the precision is reached"
        patience = self._state.plan.patience
        return "patience has run out" if patience and self._stalled_for() >= patience else None

    def _is_settled(self) -> bool:
        """Whether no gain above `precision` is to be expected."""
        if self._precision is None or self._reins.starts_left:
            return False
        if self._robust and needs_confirming(self._state.table):
            verdict = self._robust.is_resting and self.answered_table().verdict
            return bool(verdict and verdict.is_confirmed)
        return self._precision.is_reached(self._state.catch_up())

    def _stalled_for(self) -> float:
        """The evaluations since the last improvement. No patience ends an unconfirmed design."""
        table = self.answered_table() if self._robust else self._state.catch_up()
        if table.verdict and not table.verdict.is_confirmed:
            return 0
        rows = [table.verdict.row] if table.verdict else table.leaders
        return float(self._engine.evaluations - table.numbers[rows].max(initial=0))

    # Asking

    def ask(self, wanted: int | None) -> tuple[Ids, Floats]:
        """As Engine.ask."""
        asked = self._ask(0 if self.early_end() else wanted)
        if self._engine.spent > (count := self._repeats_after):
            self._repeats_after = math.inf
            self.follow_plan()
            warn(
                f"the space has only {counted(int(count), 'point')}, so the rest of the budget "
                f"of {self._engine.budget:,} repeats them"
            )
        return asked

    def _ask(self, wanted: int | None) -> tuple[Ids, Floats]:
        engine, reins = self._engine, self._reins
        if self._is_idle or (not self._sees_each_trial and 0 < (wanted or 0) <= reins.left_in_pass):
            return engine.ask(wanted)
        left = reins.reserve((_DESIGN_AT_ONCE if self._design else 1) if wanted is None else wanted)
        parts = [engine.ask(0)]
        try:
            with np.errstate(all="ignore"):
                while left > 0 and (asked := self._next_trials(wanted and left)):
                    parts.append(asked)
                    self._keep_in_region(*asked)
                    left -= len(asked[0])
        except BaseException:  # as Ctrl-C during a fit: the caller will never see these trials
            for ids, coordinates in parts:
                self.cancel(ids, self._box.from_engine(coordinates))
            raise
        all_ids, all_coordinates = zip(*parts, strict=True)
        return np.concatenate(all_ids), np.concatenate(all_coordinates)

    def cancel(self, ids: Ids, x: Floats) -> None:
        self._engine.cancel(ids)
        self._state.forget(ids.tolist())
        if self._design:
            self._design.returned += list(self._box.encode(x))

    def _next_trials(self, most: int | None) -> tuple[Ids, Floats] | None:
        """One point that Python offers, or else some of a pass. None ends the ask."""
        reins, robust = self._reins, self._robust
        if self._design:
            point = self._design.propose()
        elif (point := self._corner()) is None:
            if robust and self._is_settled():  # its last round is over
                return None
            if reins.left_in_pass or (point := self._open_pass()) is None:
                return self._engine.ask(1 if robust else most and min(most, reins.left_in_pass))
        return None if point is None else reins.offer(point)

    def _corner(self) -> Floats | None:
        """The nominal design of the next trial under tolerances, if there is one."""
        robust = self._robust
        if robust is None or self._reins.starts_left or not needs_confirming(self._state.table):
            return None
        with one_blas_thread:
            x = robust.propose(self._situation(Terms(self._state.goal)))
        if x is None or robust.design is None:
            return None
        self._state.corners[self._engine.next_id] = x
        return np.array(self._box.encode(robust.design[None])[0])

    def _open_pass(self) -> Floats | None:
        """Lay the next pass, or return a point of the guide's own, which is then the whole pass."""
        reins, guide, table = self._reins, self._guide, self._state.catch_up()
        if table.goal.limits and 2 * self._rows_at_rescale < min(len(table), RECENT_ROWS):
            self._rescale(table)
        starts_left, eggs = reins.starts_left, None
        if guide is None or starts_left or not (reins.has_begun or len(table) > self._box.dim):
            reins.open_pass()
        else:
            with one_blas_thread:
                now = self._situation(guide.terms)
                if (point := self._offer(guide, now)) is not None:
                    return point
                is_uniform = reins.open_pass()
                if guide.pareto:
                    eggs = np.pad(guide.pareto.lay(now, reins.left_in_pass), ((0, 0), (_HEAD, 0)))
                elif guide.has_models and not is_uniform:
                    eggs = self._favourite_eggs(guide, now)
        if self._region is not None:
            eggs = reins.eggs(1)[:, 0] if eggs is None else eggs
            eggs[:, _HEAD:] = self._region.enter(eggs[:, _HEAD:], self._random())[0]
        if eggs is not None:
            if starts_left:
                starts = self._box.encode(table.starts[-starts_left:][: len(eggs)])
                eggs[: len(starts), _HEAD:] = starts
            reins.choose(eggs)
        return None

    def _offer(self, guide: Guide, now: Situation) -> Floats | None:
        """Near its end, a calibration may need some trials for its intervals."""
        probes = self._probes
        is_due = probes and (probes.are_due(now) or self._is_settled())
        point = probes.propose(now) if probes and is_due else None
        return guide.offer(now) if point is None else point

    def _situation(self, terms: Terms) -> Situation:
        engine, box = self._engine, self._box
        ids, coordinates = engine.pending()
        points = box.encode(box.from_engine(coordinates)) if len(ids) else ()
        return Situation(
            self._state.table,
            terms,
            box,
            self._region,
            dict(zip(ids.tolist(), points, strict=True)),
            engine.next_id,
            engine.budget - engine.spent,
            len(self._reins.nests()[0]),
            self._reins.are_new,
            self._random,
        )

    def _favourite_eggs(self, guide: Guide, now: Situation) -> Floats | None:
        eggs = self._reins.eggs(_EGGS_PER_NEST)
        try:
            choices, guess = guide.screen(now, eggs[:, :, _HEAD:])
        except np.linalg.LinAlgError:
            return None  # the pass stands as it was laid
        chosen = eggs[np.arange(len(eggs)), choices]
        if guess is not None:
            chosen[0, :_HEAD], chosen[0, _HEAD:] = 0, guess
        return chosen

    def _rescale(self, table: Table) -> None:
        """Weigh the constraints afresh, and score the infeasible nests by the new weights."""
        self._rows_at_rescale = len(table)
        table.rescale()
        points, scores = self._reins.nests()
        if len(broken := np.flatnonzero(table.shortfalls > 0)):
            known = self._box.encode(table.x[broken])
            for nest in np.flatnonzero((scores[:, 1] > 0) & np.isfinite(scores[:, 1])):
                distances = np.abs(known - self._box.snap(points[nest : nest + 1])).sum(axis=1)
                scores[nest, 1] = table.shortfalls[broken[distances.argmin()]]
            self._reins.rescore(scores)

    def _keep_in_region(self, ids: Ids, coordinates: Floats) -> None:
        """A point may still be outside, or the engine may have moved it to avoid a repeat."""
        if self._region is None or self._design:
            return
        box, x = self._box, self._box.from_engine(coordinates)
        for i in np.flatnonzero(~self._region.holds(x)):
            random = np.random.default_rng([self._engine.seed, ids[i], 1])
            others = self._region.alternatives(box.encode(x[i : i + 1])[0], random)
            self._reins.move(ids[i], others[self._reins.are_new(others).argmax()])
            coordinates[i] = self._engine.points(ids[i : i + 1])

    def _random(self) -> np.random.Generator:
        return np.random.default_rng([self._engine.seed, self._engine.next_id])
