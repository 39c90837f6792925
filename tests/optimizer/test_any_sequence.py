"""Random sequences of calls, against a model that only keeps the books."""

import math

import numpy as np
import pytest
from driving import METHODS
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

import cuckoopt
from cuckoopt import Choice, Integer, Real
from cuckoopt._optimizer import Search

SPACE = {
    "a": (-3, 1e-3),
    "b": Real(1e-9, 5, log=True),
    "c": Integer(-2, 4),
    "d": Choice(["u", "v"]),
}
LOW, HIGH = np.array([[-3, 1e-9, -2, 0], [1e-3, 5, 4, 1]])
results = st.tuples(st.floats() | st.sampled_from([0.0, 1.0]), st.sampled_from([0, 0, -1, 1, 2.5]))


class Books(RuleBasedStateMachine):
    """`restored` goes through a checkpoint now and then, and must stay equal to `optimizer`."""

    def __init__(self, method):
        super().__init__()
        self.method = method
        self.pending, self.seen, self.scores, self.told, self.failed = {}, set(), [], 0, 0

    @initialize(budget=st.integers(1, 300), seed=st.integers(0, 2**64 - 1), maximize=st.booleans())
    def create(self, budget, seed, maximize):
        self.budget, self.sign = budget, -1 if maximize else 1
        options = {"growth": 0.6} if self.method == "gfcs" else {}
        self.optimizer, self.restored = (
            cuckoopt.Optimizer(
                SPACE,
                budget=budget,
                method=self.method,
                seed=seed,
                maximize=maximize,
                population=6,
                **options,
            )
            for _ in range(2)
        )

    def both(self, call, *arguments):
        return [getattr(one, call)(*arguments) for one in (self.optimizer, self.restored)]

    def note(self, x, value, violation):
        if math.isfinite(value):
            self.scores.append((max(violation, 0), self.sign * value, x.tolist()))

    def some_pending(self, data):
        return data.draw(st.permutations(list(self.pending)))[: data.draw(st.integers(0, 12))]

    @rule(n=st.none() | st.integers(0, 15))
    def ask(self, n):
        left = self.budget - self.told - len(self.pending)
        batch, twin = self.both("ask", n)
        assert np.array_equal(batch.x, twin.x)
        assert len(batch) == min(n, left) if n is not None else min(1, left) <= len(batch) <= left
        assert ((batch.x >= LOW) & (batch.x <= HIGH)).all()
        for trial in batch:
            assert trial.id not in self.seen
            self.seen.add(trial.id)
            self.pending[trial.id] = trial.x

    @rule(data=st.data())
    def tell(self, data):
        ids = self.some_pending(data)
        told = [data.draw(results) for _ in ids]
        self.both("tell", ids, [value for value, _ in told], [violation for _, violation in told])
        for trial_id, (value, violation) in zip(ids, told, strict=True):
            self.note(self.pending.pop(trial_id), value, violation)
            self.told += 1
            self.failed += not math.isfinite(value)

    @rule(data=st.data())
    def cancel(self, data):
        ids = self.some_pending(data)[:3]
        self.both("cancel", ids)
        for trial_id in ids:
            del self.pending[trial_id]

    @rule(a=st.floats(-3, 1e-3), b=st.floats(1e-9, 5), c=st.integers(-2, 4), result=results)
    def add(self, a, b, c, result):
        self.both("add", {"a": a, "b": b, "c": c, "d": "v"}, *result)
        self.note(np.array([a, b, c, 1]), *result)

    @rule(data=st.data(), call=st.sampled_from(["tell", "cancel"]))
    def refuse(self, data, call):
        ids = self.some_pending(data)
        ids.append(data.draw(st.sampled_from([10**6, *ids, *(self.seen - self.pending.keys())])))
        before = self.optimizer._search.to_bytes()
        with pytest.raises(ValueError, match="trial id"):
            getattr(self.optimizer, call)(ids, *[np.zeros(len(ids))][: call == "tell"])
        assert self.optimizer._search.to_bytes() == before

    @rule()
    def save_and_load(self):
        self.restored._adopt(Search.from_bytes(self.restored._search.to_bytes()))

    @invariant()
    def the_books_agree(self):
        result, pending = self.optimizer.result, self.optimizer.pending
        assert self.optimizer._search.to_bytes() == self.restored._search.to_bytes()
        assert (result.nfev, result.nfail) == (self.told, self.failed)
        assert self.optimizer.done == (self.told == self.budget)
        assert pending.ids.tolist() == list(self.pending)
        assert pending.x.tolist() == [x.tolist() for x in self.pending.values()]
        if not self.scores:
            assert result.x is None
            return
        best = (result.violation, self.sign * result.fun)
        assert best == min(self.scores)[:2]
        assert (*best, result.x.tolist()) in self.scores
        assert result.success == (best[0] == 0)


@pytest.mark.filterwarnings("ignore:one point gave both")
@pytest.mark.parametrize("method", METHODS)
def test_any_sequence_of_calls_keeps_the_books(method):
    quick = settings(
        max_examples=7,
        stateful_step_count=80,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(lambda: Books(method), settings=quick)
