"""`trials.predict`."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import cuckoopt
from cuckoopt._optimizer import table_of
from cuckoopt._uncertainty import Predictor

SPACE = {"width": (10, 60), "depth": (20, 120)}
GOAL = {"objective": "mass", "constraints": ["stress <= 160", "width <= depth"]}


def beam(params):
    width, depth = params["width"], params["depth"]
    stress = 6e6 / (width * depth**2) * (1.5 + np.sin(depth / 20) / 4)
    return {"mass": width * depth / 130, "stress": stress, "note": "ok"}


def sampled(function, space, budget=24, **keywords):
    return cuckoopt.minimize(function, space, method="sobol", budget=budget, seed=1, **keywords)


@pytest.fixture(scope="module")
def result():
    return sampled(beam, SPACE, **GOAL)


def test_one_design_gets_a_close_mean_within_its_band(result):
    design = {"width": 25.0, "depth": 70.0}
    with warnings.catch_warnings(action="error"):
        predicted = result.trials.predict(design)
    assert list(predicted) == ["mass", "stress"]
    for name, (mean, std) in predicted.items():
        assert type(mean) is type(std) is float
        assert abs(mean - beam(design)[name]) <= 2 * std < 0.02 * mean


def test_a_table_of_designs_may_have_any_form_and_a_dict_amends_the_best(result):
    width, trials = result.params["width"], result.trials
    rows = [{"width": width, "depth": depth} for depth in (60, 80)]
    expected = np.array(trials.predict(rows)["stress"])
    assert expected.shape == (2, 2)
    partial = {"depth": [60, 80]}
    for given in (pd.DataFrame(rows), [[width, 60], [width, 80]], partial, pd.DataFrame(partial)):
        assert np.array_equal(trials.predict(given)["stress"], expected)
    assert trials.predict({"depth": 60})["stress"] == pytest.approx(expected[:, 0], rel=1e-4)
    assert trials.predict(trials)["stress"][0] == pytest.approx(trials["stress"], rel=1e-3)
    assert np.array_equal(pickle.loads(pickle.dumps(trials)).predict(rows)["stress"], expected)


def test_a_single_value_beside_a_column_stands_for_every_row():
    def weigh(params):
        return {"mass": params["ribs"].sum() * params["size"] * len(params["metal"])}

    metal, ribs = cuckoopt.Choice(["oak", "steel"]), cuckoopt.Real(1, 2, size=2)
    result = sampled(weigh, {"size": (1, 4), "metal": metal, "ribs": ribs}, objective="mass")
    design = {"size": 2, "metal": "oak", "ribs": [1.5, 1.5]}
    for column, masses in [
        ({"size": np.array([2, 3])}, [18, 27]),
        ({"metal": ["oak", "steel"]}, [18, 30]),
        ({"ribs": [[1.5, 1.5], [1.2, 1.3]]}, [18, 15]),
    ]:
        assert result.trials.predict(design | column)["mass"][0] == pytest.approx(masses, rel=0.02)


def test_a_design_far_from_every_trial_gets_a_warning_and_a_wider_band():
    optimizer = cuckoopt.Optimizer(SPACE, budget=10, **GOAL)
    points = np.random.default_rng(0).uniform((10, 20), (20, 40), (15, 2))
    optimizer.add(points, [beam({"width": w, "depth": d}) for w, d in points])
    near = optimizer.trials.predict([15, 30])["stress"]
    with pytest.warns(UserWarning, match="this design is far from every trial"):
        far = optimizer.trials.predict([55, 110])["stress"]
    assert far[1] / far[0] > 10 * near[1] / near[0]
    with pytest.warns(UserWarning, match="1 of 2 designs is outside the range of width"):
        optimizer.trials.predict([[15, 30], [9.9, 30]])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"dept": 40}, "no parameter 'dept'.*'depth'"),
        ({"depth": np.nan}, "'depth' is nan"),
        ([20, np.inf], "'depth' is inf"),
        ([1, 2, 3], "shape"),
    ],
)
def test_a_bad_design_is_refused(result, given, message):
    with pytest.raises(ValueError, match=message):
        result.trials.predict(given)


def test_too_few_trials_are_refused():
    with pytest.raises(ValueError, match="at least 4 different designs, and there are 3"):
        sampled(beam, SPACE, 3, **GOAL).trials.predict([20, 50])
    with pytest.raises(ValueError, match="there are 0"):
        cuckoopt.Optimizer(SPACE, budget=5).trials.predict([20, 50])


def test_without_an_objective_every_parameter_is_needed():
    trials = sampled(beam, SPACE).trials
    assert trials.predict({"width": 26, "depth": 50})["mass"][0] == pytest.approx(10, rel=1e-3)
    with pytest.raises(ValueError, match="give width too"):
        trials.predict({"depth": 50})


def test_arrays_cases_formulas_and_choices_are_predicted_under_the_results_names():
    def simulate(params, case):
        size = params["size"] * {"steel": 1, "brass": 3, "oak": 2}[params["metal"]]
        return {
            "sag": case["load"] / size,
            "curve": size * np.arange(3.0),
            "gain": complex(size, -1),
            "mesh": np.full(int(2 + params["size"]), size),
        }

    result = sampled(
        simulate,
        {"size": (1, 4), "metal": cuckoopt.Choice(["steel", "brass", "oak"])},
        objective="max(sag)",
        constraints=["mesh <= 9", "curve <= 20"],
        cases={"lift": {"load": 6}, "brake": {"load": 12}},
        formulas={"half": "size / 2", "peak": "max(mesh)"},
    )
    design = {"size": 2, "metal": "brass"}
    predicted = result.trials.predict(design)
    assert predicted.keys() == {name for name in result.outputs if "mesh" not in name}
    assert predicted["half"] == (1, 0)
    expected = {"sag": [1, 2], "lift.curve": [0, 6, 12], "lift.gain": 6 - 1j, "brake.peak": 6}
    for name, value in expected.items():
        assert predicted[name][0] == pytest.approx(value, rel=0.01)
        assert np.shape(predicted[name][1]) == np.shape(value)

    predictor = Predictor(table_of(result.trials))
    x = predictor.designs(design)
    assert np.ravel(predictor.objectives(x)) == pytest.approx(2, rel=0.02)
    margins = {text: band.mean.item() for text, band in predictor.margins(x).items()}
    assert margins == pytest.approx({"mesh <= 9": 3, "curve <= 20": 8}, rel=0.02)


def test_a_fit_to_a_curve_of_changing_length_is_predicted_from_its_residuals():
    def decay(params):
        time = np.linspace(0, 5, int(200 + 100 * params["k"]))
        return {"time": time, "level": params["a"] * np.exp(-params["k"] * time)}

    at = np.array([0.5, 1, 2, 4])
    data = {"at": at, "gauge": np.where(at == 1, np.nan, 2 * np.exp(-0.5 * at))}
    goal = {"objective": "sum((interp(at, time, level) - gauge)**2)", "data": data}
    space = {"k": (0.1, 2), "a": (1, 3)}
    table = table_of(cuckoopt.minimize(decay, space, budget=20, seed=1, **goal).trials)
    (band,) = Predictor(table).objectives(np.array([[0.6, 2.0]]))
    truth = np.nansum((2 * np.exp(-0.6 * at) - data["gauge"]) ** 2)
    assert band.mean[0] == pytest.approx(truth, rel=0.1)
    assert band.std[0] < truth / 2
