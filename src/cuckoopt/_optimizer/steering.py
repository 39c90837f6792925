"""Asking, where Python has a say: the guide, the known constraints, and the limits' scales."""

from __future__ import annotations  # or naming np.random would import it

from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._core import Engine, Reins
from cuckoopt._goal import Region, Terms
from cuckoopt._guide import Guide, Situation
from cuckoopt._guide.state import plain, restore
from cuckoopt._optimizer.corners import Corners
from cuckoopt._optimizer.design import PlainDesign
from cuckoopt._optimizer.plan import Plan
from cuckoopt._optimizer.telling.recorder import Recorder
from cuckoopt._space import Box
from cuckoopt._surrogate.threads import one_blas_thread
from cuckoopt._table import RECENT_ROWS, Table
from cuckoopt._tolerance import RobustSearch, needs_confirming
from cuckoopt._uncertainty import Precision, Probes

_EGGS_PER_NEST = 20
_HEAD = 2  # an egg's row has two words for its method, and then its point


class Steering:
    """It acts only where a pass begins, so the grouping of asks and tells can't change a run."""

    def __init__(self, engine: Engine, box: Box, recorder: Recorder, plan: Plan) -> None:
        goal = recorder.table.goal
        self.reins = Reins(engine)
        self.region = Region(goal, box, engine.seed) if goal.known else None
        is_guided = plan.surrogate or plan.noisy or len(goal.objectives) > 1
        self._guide = Guide(goal, box, plan.surrogate) if is_guided else None
        self.design = None
        if plan.design:
            self.design = PlainDesign(plan.design, engine, box, recorder, self.region)
        self.corners = Corners()
        self._robust = RobustSearch() if box.space.has_tolerances else None
        self._probes = None
        if self._guide and plan.surrogate and self._guide.terms.has_squares and not self._robust:
            self._probes = Probes(box)
        self.set_precision(plan.precision)
        self.is_idle = not (self._guide or self.design or self._robust or goal.limits or goal.known)
        self._engine = engine
        self._box = box
        self._recorder = recorder
        self._rows_at_rescale = 0
        self._recommended_at = (0, 0, 0)

    def ask(self, wanted: int | None) -> tuple[Ids, Floats]:
        """As Engine.ask."""
        engine, reins = self._engine, self.reins
        if self.design is not None:
            return self.design.ask(wanted)
        has_a_say = self.region or self._robust
        if self.is_idle or (not has_a_say and 0 < (wanted or 0) <= reins.left_in_pass):
            return engine.ask(wanted)
        left = reins.reserve(1 if wanted is None else wanted)
        parts = []
        try:
            with np.errstate(all="ignore"):
                while left > 0:
                    offered = self._offer_corner()
                    if self._robust and not offered and self.is_precise:  # its last round is over
                        break
                    if not (offered or reins.left_in_pass):
                        offered = self._open_pass()
                    count = 1 if self._robust else wanted and min(left, reins.left_in_pass)
                    parts.append(offered or engine.ask(count))
                    self._keep_in_region(*parts[-1])
                    left -= len(parts[-1][0])
        except BaseException:  # as Ctrl-C during a fit: the caller will never see these trials
            for asked, _ in parts:
                engine.cancel(asked)
            raise
        if len(parts) < 2:
            return parts[0] if parts else engine.ask(0)
        ids, coordinates = zip(*parts, strict=True)
        return np.concatenate(ids), np.concatenate(coordinates)

    def recommend(self) -> None:
        """Mark the answer in the table, where noise or tolerances keep it from being the leader."""
        table = self._recorder.table
        if not (table.noisy or self._robust):
            return
        if (state := (id(table), len(table), self._engine.evaluations)) == self._recommended_at:
            return
        with one_blas_thread, np.errstate(all="ignore"):
            if self._robust and needs_confirming(table):
                pending = None if self._engine.done else self._engine.pending()[0]
                table.verdict = self._robust.verdict(table, pending)
            elif self._guide and table.noisy:
                table.recommended = self._guide.recommend(table)
        self._recommended_at = state

    def set_precision(self, share: float | None) -> None:
        self._precision = None if share is None else Precision(share, self.region)

    @property
    def is_precise(self) -> bool:
        """Whether no gain above `precision` is to be expected, and no trial is owed."""
        if not self._is_settled():
            return False
        table, probes = self._recorder.table, self._probes
        return not (probes and probes.are_unfinished(table, self._engine.pending()[0]))

    def _is_settled(self) -> bool:
        if self._precision is None or self.reins.starts_left:
            return False
        if self._robust and needs_confirming(self._recorder.table):
            self.recommend()
            verdict = self._recorder.table.verdict
            return bool(self._robust.is_resting and verdict and verdict.is_confirmed)
        return self._precision.is_reached(self._recorder.catch_up())

    def memory(self) -> dict[str, Any]:
        """What a checkpoint must hold, ready for JSON."""
        guide = self._guide and self._guide.state()
        design = {} if self.design is None else {"design": self.design.state()}
        memory: dict[str, Any] = {
            "rows_at_rescale": self._rows_at_rescale,
            "guide": guide,
            **design,
        }
        if self._robust:
            corners = self.corners.state(self._engine.pending()[0])
            memory |= {"tolerances": plain(self._robust), "corners": corners}
        if self._probes:
            memory["probes"] = plain(self._probes)
        return memory

    def recall(self, memory: dict[str, Any]) -> None:
        self._rows_at_rescale = int(memory["rows_at_rescale"])
        if self.design is not None:
            self.design.restore(memory["design"])
        if self._guide and memory.get("guide"):
            self._guide.restore(memory["guide"])
        if self._probes and memory.get("probes"):
            restore(self._probes, memory["probes"], self._box.dim)
        if self._robust and memory.get("tolerances"):
            restore(self._robust, memory["tolerances"], self._engine.dim)
            self.corners.restore(memory["corners"], self._engine.dim)

    def _offer_corner(self) -> tuple[Ids, Floats] | None:
        """Ask the next trial of the search under tolerances, if it has one."""
        robust, table = self._robust, self._recorder.table
        if robust is None or self.reins.starts_left or not needs_confirming(table):
            return None
        with one_blas_thread:
            x = robust.propose(self._situation(Terms(table.goal), table))
        if x is None or robust.design is None:
            return None
        self.corners[self._engine.next_id] = x
        return self.reins.offer(self._box.encode(robust.design[None])[0])

    def _open_pass(self) -> tuple[Ids, Floats] | None:
        """Lay the next pass, or ask a point of the guide's own, which is then the whole pass."""
        reins, guide, table = self.reins, self._guide, self._recorder.table
        if table.goal.limits and 2 * self._rows_at_rescale < len(table):
            self._rescale()
        starts_left, eggs = reins.starts_left, None
        if guide is None or starts_left or not (reins.has_begun or len(table) > self._box.dim):
            reins.open_pass()
        else:
            with one_blas_thread:
                now = self._situation(guide.terms, table)
                if (point := self._offer(guide, now)) is not None:
                    return reins.offer(point)
                is_uniform = reins.open_pass()
                if guide.pareto:
                    eggs = np.pad(guide.pareto.lay(now, reins.left_in_pass), ((0, 0), (_HEAD, 0)))
                elif guide.has_models and not is_uniform:
                    eggs = self._favourite_eggs(guide, now)
        if self.region is not None:
            eggs = reins.eggs(1)[:, 0] if eggs is None else eggs
            eggs[:, _HEAD:] = self.region.enter(eggs[:, _HEAD:], self._random())[0]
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

    def _situation(self, terms: Terms, table: Table) -> Situation:
        engine, box = self._engine, self._box
        ids, coordinates = engine.pending()
        points = box.encode(box.from_engine(coordinates)) if len(ids) else ()
        pending = dict(zip(ids.tolist(), points, strict=True))
        left = engine.budget - engine.spent
        return Situation(
            table,
            terms,
            box,
            self.region,
            pending,
            engine.next_id,
            left,
            len(self.reins.nests()[0]),
            self.reins.are_new,
            self._random,
        )

    def _favourite_eggs(self, guide: Guide, now: Situation) -> Floats | None:
        eggs = self.reins.eggs(_EGGS_PER_NEST)
        try:
            choices, guess = guide.screen(now, eggs[:, :, _HEAD:])
        except np.linalg.LinAlgError:
            return None  # the pass stands as it was laid
        chosen = eggs[np.arange(len(eggs)), choices]
        if guess is not None:
            chosen[0, :_HEAD], chosen[0, _HEAD:] = 0, guess
        return chosen

    def _rescale(self) -> None:
        """Weigh the constraints afresh, and score the infeasible nests by the new weights."""
        if self._rows_at_rescale >= RECENT_ROWS // 2:
            return
        table = self._recorder.table
        self._rows_at_rescale = len(table)
        table.rescale()
        points, scores = self.reins.nests()
        broken = np.flatnonzero(table.shortfalls > 0)
        known = self._box.encode(table.x[broken])
        for nest in np.flatnonzero((scores[:, 1] > 0) & np.isfinite(scores[:, 1])):
            distances = np.abs(known - self._box.snap(points[nest : nest + 1])).sum(axis=1)
            if len(broken):
                scores[nest, 1] = table.shortfalls[broken[distances.argmin()]]
        self.reins.rescore(scores)

    def _keep_in_region(self, ids: Ids, coordinates: Floats) -> None:
        """A point may still be outside, or the engine may have moved it to avoid a repeat."""
        if self.region is None:
            return
        box, x = self._box, self._box.from_engine(coordinates)
        for i in np.flatnonzero(~self.region.holds(x)):
            random = np.random.default_rng([self._engine.seed, ids[i], 1])
            others = self.region.alternatives(box.encode(x[i : i + 1])[0], random)
            self.reins.move(ids[i], others[self.reins.are_new(others).argmax()])
            coordinates[i] = self._engine.points(ids[i : i + 1])

    def _random(self) -> np.random.Generator:
        return np.random.default_rng([self._engine.seed, self._engine.next_id])
