"""Load cases and formulas, from `minimize` down to the table."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numpy as np
import pytest

import cuckoopt
from cuckoopt import Integer, Optimizer, Real, minimize
from cuckoopt._goal import Goal, Terms
from cuckoopt._optimizer import search_of
from cuckoopt._optimizer.trials import table_of
from cuckoopt._space import parse_space

SPACE = {"depth": (1, 9), "width": (1, 9)}
CASES = {"lift": {"fz": 90, "fx": 0}, "brake": {"fz": 10, "fx": 40}}
ARM = {
    "objective": "max(mass)",
    "constraints": ["sag <= 2", "peak <= 5"],
    "cases": CASES,
    "formulas": {"half": "depth / 2", "peak": "max(abs(stress))"},
    "budget": 45,
    "seed": 1,
}
LIFT, BRAKE = {"mass": 2, "sag": 1.5, "stress": [1, -2]}, {"mass": 2, "sag": 0.5, "stress": [6]}


def arm(params, case):
    depth, width = params["depth"], params["width"]
    stress = case["fx"] / width**2 * np.linspace(-1, 0.5, 3 + int(3 * depth))  # as if remeshed
    return {"mass": depth + width, "sag": case["fz"] / depth**2, "stress": stress}


def check_arm(result):
    assert result.params == pytest.approx({"depth": 45**0.5, "width": 8**0.5}, rel=1e-3)
    assert (result.success, result.nfev) == (True, 45)


def told(results=(LIFT, BRAKE), **keywords):
    optimizer = Optimizer(SPACE, **ARM | keywords)
    optimizer.tell(optimizer.ask(1)[0], results, x={"depth": 4, "width": 3})
    return optimizer


def test_a_design_must_hold_in_every_case():
    calls = []
    result = minimize(lambda p, case: calls.append(case.name) or arm(p, case), SPACE, **ARM)
    check_arm(result)
    assert calls == ["lift", "brake"] * 45
    trials = result.trials
    assert np.array_equal(trials["sag"], np.c_[trials["lift.sag"], trials["brake.sag"]])
    assert trials["brake.peak"] == pytest.approx(40 / trials["width"] ** 2)
    assert np.array_equal(trials["half"], trials["depth"] / 2)
    assert result.outputs["peak"] == pytest.approx([0, 5], abs=0.01)


def test_workers_count_runs():
    both = Barrier(2, timeout=30)
    run = ARM | {"budget": 1, "workers": 2}
    with ThreadPoolExecutor(2) as threads:
        result = minimize(lambda p, c: (both.wait(), arm(p, c))[1], SPACE, executor=threads, **run)
    assert (result.nfev, result.nfail) == (1, 0)
    run |= {"objective": "sum(value)", "constraints": ()}
    assert minimize(lambda _, case: case["fx"] + len(case.name), SPACE, **run).fun == 49


def test_a_vectorized_function_takes_one_case_at_a_time():
    def simulate(x, case):
        return ((x - case["at"]) ** 2).sum(axis=1)

    run = {"objective": "max(value)", "cases": {"at": [0, 1]}, "budget": 60, "seed": 1}
    assert minimize(simulate, [(-1, 2)] * 2, vectorized=True, **run).x == pytest.approx(0.5, 0.01)


def test_a_resumed_run_repeats_no_finished_case(tmp_path):
    runs = []

    def simulate(params, case):
        runs.append((*params.values(), case.name))
        if len(runs) in (8, 31):
            runs[-1] = len(runs)
            raise KeyboardInterrupt
        return arm(params, case)

    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            minimize(simulate, SPACE, checkpoint=tmp_path / "run", **ARM)
    result = minimize(simulate, SPACE, checkpoint=tmp_path / "run", **ARM)
    assert len(runs) == len(set(runs)) == 92
    assert np.array_equal(result.trials["depth"], minimize(arm, SPACE, **ARM).trials["depth"])
    other = CASES | {"lift": {"fz": 91, "fx": 0}}
    with pytest.raises(ValueError, match="the case 'lift' has changed"):
        minimize(arm, SPACE, checkpoint=tmp_path / "run", **ARM | {"cases": other})


def test_a_failed_case_is_named_and_fails_its_design():
    def simulate(params, case):
        return 1 / case["fx"]

    run = {"objective": "brake.value", "cases": CASES, "budget": 1, "on_error": "fail"}
    trials = minimize(simulate, SPACE, **run).trials
    assert trials["reason"][0] == "case lift: ZeroDivisionError: division by zero"
    assert (trials["status"][0], trials["brake.value"][0]) == ("failed", 1 / 40)
    assert told([LIFT, None]).trials["reason"][0] == "no result in the case brake"


@pytest.mark.parametrize(
    "results",
    [
        [LIFT, BRAKE],
        {"brake": BRAKE, "lift": LIFT},
        {"mass": [2, 2], "sag": [1.5, 0.5], "lift.stress": [1, -2], "brake.stress": [6]},
    ],
)
def test_a_design_is_told_in_any_form(results):
    optimizer = told(results)
    result = optimizer.result
    assert (result.fun, result.violation, result.outputs["stress"].tolist()) == (2, 1, [1, -2, 6])
    for earlier in (result.trials, result.trials.to_pandas()):
        again = Optimizer(SPACE, **ARM)
        again.add(earlier)
        assert (again.result.violation, again.trials.columns) == (1, result.trials.columns)


def test_cases_are_told_one_by_one_and_wait_in_a_checkpoint(tmp_path):
    optimizer = Optimizer(SPACE, **ARM)
    trial = optimizer.ask(1)[0]
    optimizer.tell(trial, BRAKE, case="brake")
    optimizer.save(tmp_path / "run")
    for twin in (cuckoopt.load(tmp_path / "run"), pickle.loads(pickle.dumps(optimizer))):
        assert (twin.cases, twin.result.nfev) == (CASES, 0)
        with pytest.raises(ValueError, match="'brake' of trial 0 is told already"):
            twin.tell(trial.id, BRAKE, case="brake")
        with pytest.raises(ValueError, match="did you mean 'lift'"):
            twin.tell(trial.id, LIFT, case="lifts")
        twin.tell(trial.id, LIFT, case=twin.cases["lift"])
        assert twin.result.outputs["sag"].tolist() == [1.5, 0.5]
        assert pickle.loads(pickle.dumps(twin.trials))["peak"].tolist() == [[2, 6]]


def test_one_result_does_not_pass_for_all_cases():
    with pytest.raises(ValueError, match="is told for no case"):
        told(BRAKE)


def test_a_violation_counts_in_any_case():
    optimizer = told([LIFT, LIFT | {"violation": 0.25}])
    assert (optimizer.result.violation, optimizer.result.success) == (0.25, False)


@pytest.mark.parametrize(
    ("constraint", "case", "margin"),
    [
        ("sag <= 2", "lift", 0.5),
        ("min(sag) >= 0", "brake", 0.5),
        ("max(stress) <= 7", "brake", 1),
        ("stress >= -fz / 5", "brake", 8),  # a case's number meets that case's array
        ("brake.sag <= 2", "brake", 1.5),
        ("`lift.peak` <= 3", "lift", 1),
        ("sag <= allowed", "brake", 0.25),
        ("depth <= fz", "brake", 6),
        ("mean(sag) <= 2", None, 1),
        ("lift.sag - brake.sag <= 3", None, 2),
    ],
)
def test_the_case_that_governs_a_limit(constraint, case, margin):
    table = search_of(told(constraints=constraint, data={"allowed": [9, 0.75]})).table
    assert table.governing_cases(0).get(constraint) == case
    assert table.margins()[constraint][0] == margin


def test_the_models_get_each_case_by_itself():
    table = search_of(told()).table
    terms, columns = Terms(table.goal).read(table.values(), table.costs)
    assert terms[0, columns.largest].tolist() == [2, 2]
    assert terms[0, columns.limits].tolist() == [-0.5, -1.5, -4, -7, -6, -3, 1, -11]


@pytest.mark.parametrize("objective", ["sum(misfit)", "mean(residual**2)"])
def test_a_calibration_against_two_experiments_with_their_own_times_and_gaps(objective):
    def simulate(params, case):
        time = np.arange(0, 4 + 5 * params["k"], 0.01)
        return {"time": time, "level": case["start"] * np.exp(-params["k"] * time) + params["c"]}

    at = {"low": np.array([0.5, 1, 2.5]), "high": np.array([0.1, 1.3, 2, 3.7])}
    gauge = {"low": np.exp(-0.7 * at["low"]) + 0.2, "high": 3 * np.exp(-0.7 * at["high"]) + 0.2}
    gauge["high"][1] = math.nan
    result = minimize(
        simulate,
        {"k": (0.1, 2), "c": (0, 1)},
        budget=25,
        seed=1,
        objective=objective,
        cases={"low": {"start": 1}, "high": {"start": 3}},
        data={"at": at, "gauge": gauge},
        formulas={"residual": "interp(at, time, level) - gauge", "misfit": "sum(residual**2)"},
    )
    assert result.params == pytest.approx({"k": 0.7, "c": 0.2}, abs=1e-4)
    assert np.isnan(result.outputs["residual"]).tolist() == [0, 0, 0, 0, 1, 0, 0]
    table = table_of(result.trials)
    terms, columns = Terms(table.goal).read(table.values(), table.costs)
    assert terms[:, columns.squared].shape == (25, 6)
    assert columns.cost(terms) == pytest.approx(table.objectives[:, 0])


def test_an_output_with_the_name_of_a_formula_is_kept_with_a_warning():
    with pytest.warns(UserWarning, match="'peak' is both an output and a formula") as caught:
        trials = minimize(lambda _, case: LIFT | {"peak": 7}, SPACE, **ARM | {"budget": 2}).trials
    assert len(caught) == 1
    assert (trials["lift.peak"].tolist(), trials["lift.peak_"].tolist()) == ([2, 2], [7, 7])


def test_a_table_is_taken_back_with_the_columns_of_its_formulas():
    first, added, again = told([LIFT, BRAKE]), Optimizer(SPACE, **ARM), Optimizer(SPACE, **ARM)
    frame = first.trials.to_pandas()
    with pytest.warns(UserWarning, match="both an output and a formula"):
        added.add(frame.drop(columns=["id", "status"]))
    with pytest.warns(UserWarning, match="both an output and a formula"):
        again.tell(again.ask(1), frame, x=frame)
    for other in (added, again):
        assert (other.result.fun, other.result.violation) == (first.result.fun, 1)


def test_the_fields_of_a_run():
    space = parse_space({"n": Integer(1, 9), "rib": Real(0, 9, size=2)})
    formulas = {"twice": "2 * n", "half": "n / 2", "load": "k * temp", "k": 1.5, "top": "max(y)"}
    cases = {"temp": [-40, 27.0], "model": "fast"}
    goal = Goal(space, "max(top)", cases=cases, formulas=formulas | {"gap": "diff(rib)"})
    assert list(goal.cases) == ["temp=-40,model=fast", "temp=27,model=fast"]
    fields = goal.fields(np.array([4.0, 1, 3]), "temp=-40,model=fast")
    assert repr(fields) == repr(
        {"n": 4, "rib[0]": 1.0, "rib[1]": 3.0, "rib": [1.0, 3.0], "temp": -40, "model": "fast"}
        | {"twice": 8, "half": 2.0, "load": -60.0, "k": 1.5, "gap": [2.0], "gap[0]": 2.0}
    )
    assert goal.run_outputs("temp=27,model=fast") == ("y",)


def test_a_vector_is_an_array_in_expressions():
    rules = ["sum(rib) == 6", "diff(rib) >= gap", "rib[-1] <= 4"]
    run = {"objective": "rib[1]", "constraints": rules, "formulas": {"gap": 0.5}, "seed": 1}
    result = minimize(lambda p: 0, {"rib": Real(0, 9, size=3)}, budget=40, **run)
    assert result.params["rib"] == pytest.approx([0.75, 1.25, 4], abs=1e-4)
    assert result.trials["rib"].sum(axis=1) == pytest.approx(6)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"formulas": {"a": "a + 1"}}, "the formula 'a' refers to itself$"),
        ({"formulas": {"a": "lift.b", "b": "2 * a"}}, "refers to itself, through '[ab]'$"),
        ({"formulas": {"a": "depth +"}}, "the formula 'a': can't read"),
        ({"formulas": {"a": "depth[1]"}}, "the formula 'a'.*'depth' is one number"),
        ({"formulas": {"a": [1]}}, "the formula 'a' must be text"),
        ({"formulas": {"depth": 3}}, "'depth' is both a parameter and a formula"),
        ({"formulas": {"fx": 3}}, "'fx' is both a value of the cases and a formula"),
        ({"formulas": {f"f{k + 1}": f"f{k} + f{k}" for k in range(99)}}, "'f14' is too large"),
        ({"formulas": {f"f{k + 1}": f"f{k}" for k in range(999)}}, "200 levels"),
        ({"cases": {"a": {"fx": 1}, "b": {}}}, "the case 'b' lacks a value for 'fx'"),
        ({"cases": {"depth": [1, 2]}}, "'depth' is both a parameter and a value of the cases"),
        ({"cases": dict.fromkeys("abc", range(999))}, "997,002,999 combinations.*10,000"),
        ({"cases": {"a": [1, 1.0]}}, "'a' in cases has a value twice"),
        ({"cases": {"a": []}}, "'a' in cases is empty"),
        ({"cases": {"a": [1], "b": {}}}, "both named cases and lists"),
        ({"cases": ["lift"]}, "give named cases"),
        ({"cases": {"m": ["oak"]}, "constraints": "sag <= m"}, "'m' is 'oak' in the case 'm=oak'"),
        ({"data": {"gauge": {"lift": [1, 2]}}}, "the case 'brake' lacks the data 'gauge'"),
        (
            {"data": {"g": {"lift": [1, 2], "brake": [1]}}, "formulas": {"a": "g[1]"}},
            "the formula 'a'.*'brake.g' is an array of 1",
        ),
        ({"objective": "mass"}, r"a value in each of the 2 cases.*'max\(mass\)'"),
        ({"objective": "lif.mass"}, "no case 'lif'; did you mean 'lift'"),
    ],
)
def test_bad_input_gets_one_line_before_anything_runs(keywords, message):
    with pytest.raises((TypeError, ValueError), match=message) as caught:
        minimize(lambda *_: pytest.fail("it ran"), SPACE, **ARM | keywords)
    assert "\n" not in str(caught.value)
