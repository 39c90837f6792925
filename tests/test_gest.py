import json
import math
import pickle
import subprocess
import sys

import gest_api
import numpy as np
import pandas as pd
import pytest
from gest_api.vocs import VOCS, ContinuousVariable, MinimizeObjective

import cuckoopt
from cuckoopt.gest import Generator

PLANE = {"variables": {"x": [-2, 2], "y": [-2, 2]}, "objectives": {"f": "MINIMIZE"}}


either_way = pytest.mark.parametrize("method", ["auto", "msscs"])


def generator(budget=100, method="msscs", **fields):
    return Generator(VOCS(**PLANE | fields), budget=budget, method=method, seed=1)


def finish(generator, simulate):
    while points := generator.suggest():
        generator.ingest([point | simulate(point) for point in reversed(points)])
    generator.finalize()
    return generator.optimizer.result


@pytest.mark.parametrize(("direction", "sign"), [("MINIMIZE", 1), ("MAXIMIZE", -1)])
def test_it_is_the_same_run_as_minimize(direction, sign):
    result = finish(
        generator(500, objectives={"f": direction}), lambda p: {"f": sign * abs(p["x"] - p["y"])}
    )
    expected = cuckoopt.minimize(
        lambda x: abs(x[0] - x[1]), [(-2, 2)] * 2, budget=500, method="msscs", seed=1
    )
    assert (result.x.tolist(), result.fun) == (expected.x.tolist(), sign * expected.fun)


def test_points_have_each_kind_of_variable_the_constants_and_an_id():
    variables = {
        "real": [0, 1],
        "whole": ContinuousVariable(domain=[0.5, 3.5], dtype=int),
        "size": {10, 2, 33},
        "word": {"b", "a", 1, None},
    }
    source = Generator(VOCS(**PLANE | {"variables": variables}, constants={"g": 9.8}), budget=100)
    points = source.suggest(100)
    assert isinstance(source, gest_api.Generator)
    assert source.returns_id
    assert {tuple(point) for point in points} == {("real", "whole", "size", "word", "g", "_id")}
    assert len({point["_id"] for point in points}) == 100
    for name, values in {"whole": {1, 2, 3}, "word": variables["word"], "g": {9.8}}.items():
        assert {point[name] for point in points} == values
    # Sets have no order, and that of strings changes between processes.
    pending = source.optimizer.pending
    assert [[2, 10, 33][int(i)] for i in pending.x[:, 2]] == [point["size"] for point in points]
    assert [[1, "a", "b", None][int(i)] for i in pending.x[:, 3]] == [p["word"] for p in points]


def test_suggest_gives_exactly_that_many_or_raises_and_changes_nothing():
    source = generator(budget=70)
    points = source.suggest(np.int64(60))
    source.ingest([points[0] | {"f": 1}])
    with pytest.raises(ValueError, match="budget has 10 left"):
        source.suggest(11)
    assert [point["_id"] for point in source.suggest(10)] == list(range(60, 70))
    assert source.suggest(0) == source.suggest() == []


def test_a_reached_target_is_named():
    source = Generator(VOCS(**PLANE), budget=100, target=0)
    source.ingest([source.suggest(1)[0] | {"f": 0}])
    with pytest.raises(ValueError, match="target is reached"):
        source.suggest(1)


def test_constraints_are_met():
    constraints = {"x": ["GREATER_THAN", 0.5], "c": ["LESS_THAN", -1], "d": ["BOUNDS", -9, 9]}
    result = finish(
        generator(2000, constraints=constraints),
        lambda p: {"f": p["x"] ** 2 + p["y"] ** 2, "c": p["y"], "d": np.array([0, p["x"]])},
    )
    assert result.success
    assert result.x == pytest.approx([0.5, -1], abs=0.01)


@pytest.mark.parametrize(
    ("constraint", "feasible"),
    [(["LESS_THAN", 1], False), (["GREATER_THAN", 1], False), (["BOUNDS", 0, 1], True)],
)
@either_way
def test_a_limit_itself_is_feasible_where_the_standard_says_so(constraint, feasible, method):
    source = generator(method=method, constraints={"c": constraint})
    source.ingest([{"x": 0, "y": 0, "f": 0, "c": 1}])
    assert source.optimizer.result.success == feasible


@either_way
def test_failures_count(method):
    source = generator(method=method, constraints={"c": ["LESS_THAN", 0]})
    outputs = [{"f": None, "c": -1}, {"f": math.nan, "c": -1}, {"f": 0, "c": None}]
    source.ingest(
        [point | output for point, output in zip(source.suggest(3), outputs, strict=True)]
    )
    assert (source.optimizer.result.nfail, source.optimizer.result.x) == (3, None)


@pytest.mark.parametrize("no_id", [{}, {"_id": None}, {"_id": math.nan}])
def test_foreign_points_cost_no_budget(no_id):
    source = generator()
    own = source.suggest(1)[0] | {"f": 5, "_id": np.float64(0)}
    source.ingest([own, {"x": 1, "y": np.float32(0.5), "f": -1, "note": "old"} | no_id])
    result = source.optimizer.result
    assert (result.params, result.fun, result.nfev) == ({"x": 1, "y": 0.5}, -1, 1)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"_id": 99, "f": 0}, "unknown"),
        ({"_id": "a", "f": 0}, "unknown"),
        ({"_id": 0, "f": 0}, "repeated"),
        ({"_id": 1}, "lacks 'f'"),
        ({"_id": 1, "f": [1, 2]}, "one number"),
        ({"x": 0, "f": 0}, "lacks 'y'"),
        ({"x": 0, "y": 3, "f": 0}, "outside the bounds"),
    ],
)
@either_way
def test_a_refused_ingest_changes_nothing(bad, cause, method):
    source = generator(method=method)
    good = [source.suggest(2)[0] | {"f": 1}, {"x": 0, "y": 0, "f": 0}]
    before = pickle.dumps(source.optimizer)
    with pytest.raises(ValueError, match=cause):
        source.ingest([*good, bad])
    assert pickle.dumps(source.optimizer) == before


@either_way
def test_a_failed_evaluation_as_xopt_reports_it_is_a_failure(method):
    source = generator(method=method, constraints={"c": ["LESS_THAN", 0]})
    failed = {"xopt_runtime": 0.1, "xopt_error": True, "xopt_error_str": "ZeroDivisionError"}
    source.ingest([source.suggest(1)[0] | failed])
    assert source.optimizer.result.nfail == 1


def test_the_data_frame_of_an_earlier_run_is_learnt():
    earlier = pd.DataFrame(generator().suggest(11)[2:]).assign(f=range(9), _id=range(9))
    source = generator()
    own = pd.DataFrame(source.suggest(2)[:1]).assign(f=5)
    source.add_data(pd.concat([earlier, own]))
    result = source.optimizer.result
    assert (result.nfev, result.fun, result.params["x"]) == (1, 0, earlier["x"][0])


def test_a_pickled_generator_goes_on():
    source = generator()
    source.suggest(3)
    assert pickle.loads(pickle.dumps(source)).suggest(50) == source.suggest(50)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"objectives": {}}, "at least one objective"),
        ({"objectives": {"f": "MINIMIZE", "g": "MAXIMIZE"}}, "for several, use 'auto'"),
        ({"objectives": {"f": "EXPLORE"}}, "'MINIMIZE' or 'MAXIMIZE'"),
        ({"objectives": {"f": MinimizeObjective(dtype=(float, (2,)))}}, "scalar"),
        ({"variables": {"x": "CONTEXTUAL"}}, "contextual variable 'x'"),
        ({"variables": {"x": [0, math.inf]}}, "variable 'x'.*finite"),
        ({"variables": {"x": ContinuousVariable(domain=[0, 1], dtype=(3,))}}, "scalar"),
        ({"variables": {}}, "variables"),
    ],
)
def test_what_cannot_be_done_is_refused(fields, cause):
    with pytest.raises(ValueError, match=cause):
        generator(**fields)


ENSEMBLE = """
import json
from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs
from cuckoopt.gest import Generator

def simulate(point):
    return {"f": (point["x"] - point["centre"]) ** 2 + (point["steel"] != "S355"), "c": point["x"]}

if __name__ == "__main__":
    vocs = VOCS(
        variables={"x": [-5, 5], "steel": {"S235", "S355"}},
        constants={"centre": 1.0},
        objectives={"f": "MINIMIZE"},
        constraints={"c": ["LESS_THAN", 4]},
    )
    generator = Generator(vocs, budget=210, method="msscs", population=10, seed=1)
    ensemble = Ensemble(
        libE_specs=LibeSpecs(comms="local", nworkers=2),
        gen_specs=GenSpecs(generator=generator, vocs=vocs, initial_batch_size=10),
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens, user={"async_return": %s}),
        exit_criteria=ExitCriteria(sim_max=200),
    )
    history, _, flag = ensemble.run()
    print(json.dumps([flag, history["f"][history["sim_ended"]].tolist()]))
"""


@pytest.mark.parametrize("asynchronous", [False, True])
def test_it_runs_in_libensemble(asynchronous, tmp_path):
    (tmp_path / "ensemble.py").write_text(ENSEMBLE % asynchronous)
    done = subprocess.run(
        [sys.executable, "ensemble.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    flag, values = json.loads(done.stdout.splitlines()[-1])
    assert (flag, len(values)) == (0, 200)
    assert np.median(values[-40:]) < 2.5  # that of random points is near 7


def test_auto_sees_a_constraints_margin_and_so_finds_its_boundary():
    vocs = VOCS(**PLANE, constraints={"c": ["GREATER_THAN", 1]})
    search = Generator(vocs, budget=120, seed=1)
    while points := search.suggest():
        search.ingest([p | {"f": p["x"] ** 2 + p["y"] ** 2, "c": p["x"]} for p in points])
    assert search.optimizer.result.fun == pytest.approx(1, abs=1e-5)


def test_auto_hears_each_constraint_by_itself_whatever_its_name():
    constraints = {
        "x": ["GREATER_THAN", 0.5],
        "violation": ["LESS_THAN", 1e9],
        "a `b`": ["BOUNDS", -math.inf, 0],
    }
    vocs = VOCS(**PLANE | {"objectives": {"net mass": "MINIMIZE"}}, constraints=constraints)
    source = Generator(vocs, budget=60, seed=1, constraints=["x + y <= 1"])
    result = finish(
        source,
        lambda p: {
            "net mass": p["x"] ** 2 + p["y"] ** 2,
            "violation": 1e9 * (p["y"] + 2),
            "a `b`": [-1, p["x"] - 1.5],
        },
    )
    trials = source.optimizer.trials
    assert np.all(trials["x"] + trials["y"] <= 1)
    assert trials["a 'b' (output)"].shape == (60, 2)
    assert result.outputs["net mass"] == result.fun == pytest.approx(1.25, abs=0.1)


def test_an_array_may_change_its_length():
    source = generator(method="auto", constraints={"c": ["LESS_THAN", 0]})
    own = source.suggest(1)[0] | {"f": 1, "c": [-1, -1]}
    source.ingest([own, {"x": 0, "y": 0, "f": 0, "c": [0, 0, 1]}])
    assert list(source.optimizer.trials["feasible"]) == [True, False]


def test_several_objectives_give_a_front():
    source = generator(60, "auto", objectives={"f": "MINIMIZE", "g": "MAXIMIZE"})
    front = finish(source, lambda p: {"f": p["x"] + p["y"] ** 2, "g": p["x"] - p["y"] ** 2}).front
    assert len(front) >= 2
    assert np.all(np.diff(front["f"]) >= 0)
    assert np.all(np.diff(front["g"]) >= 0)
