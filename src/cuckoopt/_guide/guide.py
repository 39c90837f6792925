"""The guide shares the budget among its proposers and the nests."""

from collections.abc import Iterator

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._goal import Goal, Terms
from cuckoopt._guide import replication, screening, settings
from cuckoopt._guide.bayesian.search import GlobalSearch
from cuckoopt._guide.chart import Chart
from cuckoopt._guide.data import TrainingSet
from cuckoopt._guide.jitter import JitterTest
from cuckoopt._guide.local.search import LocalSearch
from cuckoopt._guide.pareto.search import ParetoSearch
from cuckoopt._guide.proposer import Proposer, Situation
from cuckoopt._guide.state import State, plain, restore
from cuckoopt._space import Box
from cuckoopt._table import Estimate, Table

STATE_VERSION = 2


class Guide:
    """It offers a proposer's point while it has credit, and else screens a pass of the nests.

    A point costs a credit. One that betters the best trial earns more than that back, and each
    trial of the nests earns a little. Early in a run, rounds of global steps come first and between
    the descents, and are free. A guide without models only repeats trials under noise, or breeds
    from the front.
    """

    def __init__(self, goal: Goal, box: Box, has_models: bool) -> None:
        self.has_models = has_models
        self.terms = Terms(goal)
        self.pareto = ParetoSearch() if len(goal.objectives) > 1 else None
        self._box = box
        self._global = GlobalSearch(Chart(box.space))
        self._local = LocalSearch()
        self._jitter = JitterTest()
        self._replication = replication.Replication(has_models)
        self._proposers: dict[str, Proposer] = {
            "global": self._global,
            "local": self._local,
            "jitter": self._jitter,
            "replication": self._replication,
        }
        if self.pareto:
            self._proposers = {"pareto": self.pareto}
        # With many terms a descent is so quick that it should come first.
        is_quick = self.terms.is_structured and not box.is_discrete.any()
        self._global_due = 0 if is_quick else settings.OPENING * box.dim
        self._rates = settings.CREDIT_FOR_ONE_TERM
        if self.terms.is_structured:
            self._rates = settings.CREDIT_FOR_MANY_TERMS
        elif box.dim > settings.FEW_VARIABLES:
            self._rates = settings.CREDIT_FOR_MANY_VARIABLES
        self._credit = self._rates.advance * (box.dim + 1.0)

    def offer(self, now: Situation) -> Floats | None:
        """A point to ask by itself, as the trial `next_id`, or None if it is the nests' turn."""
        try:
            if now.table.noisy and (point := self._replication.propose(now)) is not None:
                return point
            if not self.has_models:
                return None
            return self.pareto.propose(now) if self.pareto else self._spend_credit(now)
        except np.linalg.LinAlgError:
            return None

    def _spend_credit(self, now: Situation) -> Floats | None:
        last_stretch = settings.LAST_STRETCH * now.box.dim
        last_stretch += now.table.noisy * replication.reserve(now)
        least_credit = 1 if now.trials_left > last_stretch else -np.inf
        if self._credit < least_credit and not (self._local.trials_out or now.is_early):
            return None
        if not now.training.has_differences:
            # The rest of a random pass would be asked after the results have come, and so wasted.
            return now.lonely_point() if now.is_early and now.pending else None
        self._jitter.observe(now)
        now.training.assume_jitter(self._jitter.level)
        if self._global.observe(now):
            self._global_due = max(self._global_due, settings.STEPS_PER_SUCCESS)
        for proposer in self._turns(now, least_credit):
            try:
                point = proposer.propose(now)
            except np.linalg.LinAlgError:  # the next one may have a model that fits
                continue
            if point is not None:
                if proposer is self._global and now.is_early:
                    self._global_due -= 1
                else:
                    self._credit -= 1
                return point
        return None

    def _turns(self, now: Situation, least_credit: float) -> Iterator[Proposer]:
        """The proposers, in the order in which they may have the next trial."""
        local, box = self._local, now.box
        # A trust region needs small steps, which jitter drowns and a lattice does not have.
        is_jittery = self._jitter.level is not None and box.dim <= settings.GLOBAL_VARIABLES
        is_lattice = box.is_discrete.mean() >= settings.LATTICE_SHARE
        is_lattice &= now.is_early if box.is_discrete.all() else now.is_exploring
        if is_jittery or is_lattice:
            if now.is_early or self._credit >= least_credit:
                yield self._global
            return
        was_descending = local.descent is not None
        self._credit += self._rates.per_success * local.observe(now)
        if local.suspects_jitter and not now.table.noisy:
            yield self._jitter
        training, best = now.training, now.training.best
        if not local.ids and (training.ids[best] < 0 or now.is_start(training.points[best])):
            self._global_due = 0  # the user's own design is refined first
        for _ in range(3):  # each time that a descent ends, another may begin
            if was_descending and local.descent is None:
                self._global_due = settings.ROUND * box.dim
            if self._global_due > 0 and now.is_exploring and not now.pending:
                yield self._global
            if self._credit < least_credit or not settings.DESCENDS:
                return
            yield local
            if local.descent is not None:
                break
            was_descending = True
        if now.has_global_workers:  # the descent is waiting for results
            yield self._global

    def screen(self, now: Situation, eggs: Floats) -> tuple[Ids, Floats | None]:
        """As screening.screen. It raises LinAlgError where the trials support no model."""
        # A descent's trials lie too close together to guide the nests. But while some are still
        # out, the nests share the workers, and those trials are too few to mislead.
        ignored = () if self._local.trials_out else self._local.ids
        training = TrainingSet(now.table, self._box, self.terms, ignored)
        training.assume_jitter(self._jitter.level)
        self._credit += (1 if training.is_noisy else self._rates.per_egg) * len(eggs)
        if len(training.ranked) < 2:
            raise np.linalg.LinAlgError("there are too few results")
        if training.is_noisy:
            return screening.screen(now, replication.smoothed(training), eggs)
        return screening.screen(now, screening.wide_models(training, training.ranked), eggs)

    def recommend(self, table: Table) -> tuple[int, Estimate] | None:
        """Under noise, the row that is truly best, and an estimate of its value."""
        training = TrainingSet(table, self._box, self.terms)
        return replication.recommend(training, self._replication.ids)

    def state(self) -> State:
        """What a checkpoint must hold, ready for JSON. docs/formats.md describes it."""
        states = {name: plain(proposer) for name, proposer in self._proposers.items()}
        shares = {"credit": self._credit, "global_due": self._global_due}
        return {"version": STATE_VERSION, **shares, "proposers": states}

    def restore(self, state: State) -> None:
        """A proposer that the state does not name starts afresh from the trials."""
        if "version" not in state:  # the first had none, and its descent is not taken over
            kept = {"pareto": state} if self.pareto else {"replication": state["repeats"]}
            state = {"credit": state.get("credit", 0), "global_due": 0, "proposers": kept}
        elif state["version"] != STATE_VERSION:
            raise ValueError("the guide's state was written by a later release")
        self._credit, self._global_due = float(state["credit"]), int(state["global_due"])
        for name, own in state["proposers"].items():
            restore(self._proposers[name], own, self._box.dim)
