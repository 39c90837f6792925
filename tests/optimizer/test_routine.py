"""Results that bypass Python must leave the very table and search that the general path does."""

import math
import pickle
from collections import OrderedDict

import numpy as np
import pytest

import cuckoopt
from cuckoopt._optimizer import search_of

SPACE = {"w": (-1, 2), "n": cuckoopt.Integer(1, 9), "c": cuckoopt.Choice([2, 4, 8])}
ODD = [math.nan, math.inf, -math.inf, 0.0, 5e-324, 1e308, None, 3]


@pytest.mark.filterwarnings("ignore:one point gave both")
@pytest.mark.parametrize("size", [1, 7])
@pytest.mark.parametrize(
    ("goal", "is_routine"),
    [
        ({"objective": "a", "maximize": True}, True),
        ({"objective": "-a + b / w * n - g", "data": {"g": 9.8}}, True),
        ({"objective": "sqrt(a + 2)**b", "constraints": ["-0.5 <= abs(b) - a**2 <= 1e-9"]}, True),
        ({"objective": "a", "constraints": ["1e9 * b >= w", "w <= n / 4"]}, True),
        ({"objective": ["a", "b"], "method": "auto", "surrogate": False}, True),
        ({"objective": "a * c"}, False),
        ({"objective": "exp(a)"}, False),
        ({"objective": "sum(a - g)", "data": {"g": [1, 2]}}, False),
    ],
)
def test_a_routine_result_is_judged_as_any_other(goal, is_routine, size):
    run = {"budget": 350, "seed": 1, "method": "msscs"} | goal
    quick, general = (cuckoopt.Optimizer(SPACE, **run) for _ in range(2))
    random, waited = np.random.default_rng(1), 0
    while batch := quick.ask(size):
        assert np.array_equal(general.ask(size).x, batch.x)
        results = [
            dict(zip(["a", "b", "violation"], row, strict=True))
            for row in random.normal(size=(size, 3))
        ]
        if random.random() < 0.1 and len(general.trials):
            results[0][random.choice(["a", "b", "violation", "late"])] = random.choice(ODD)
        quick.tell(batch, results)
        general.tell(batch.ids.tolist(), [OrderedDict(result) for result in results])
        waited += bool((routine := search_of(quick).shortcut.routine) and routine.count)
    assert bool(waited) == is_routine
    assert search_of(quick).table.store.dump() == search_of(general).table.store.dump()
    assert pickle.dumps(quick) == pickle.dumps(general)


def test_a_routine_refuses_what_the_general_path_refuses():
    optimizer = cuckoopt.CS([(0, 1)], budget=9, objective="a")
    first, second, third = optimizer.ask(3)
    optimizer.tell(first, {"a": 1.0})
    optimizer.tell(second, {"a": 2.0})
    with pytest.raises(ValueError, match="trial id 1"):
        optimizer.tell(second, {"a": 3.0})
    optimizer.tell(third, {"a": 0.5})
    assert optimizer.trials["a"].tolist() == [1, 2, 0.5]
