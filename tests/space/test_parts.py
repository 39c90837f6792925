"""Standard values, vectors and tolerances."""

import pickle

import numpy as np
import pytest

import cuckoopt
from cuckoopt import Choice, Integer, Optimizer, Real, minimize
from cuckoopt._space import Box, parse_space

E12 = [1.0, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2]
PARTS = {
    "R": Real(47e3, 1e6, series="E24", tolerance="5%"),
    "rib": Real(1, 8, size=3, tolerance=0.1),
    "C": Choice([4.7, 1, 2.2], tolerance="10%"),
    "n": Integer(1, 4, size=2),
}


def values_of(variable):
    box = Box(parse_space([variable]), sorts=True)
    return box.decode(box.lattice(np.array([True])))[:, 0].tolist()


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (Real(1, 9.9, series="E12"), E12),
        (Real(1e-9, 9e-9, series="e12"), [float(f"{value}e-9") for value in E12]),
        (Real(2500, 4700, series="E24", log=True), [2700, 3000, 3300, 3600, 3900, 4300, 4700]),
        (Real(900, 1020, series="E192"), [909, 920, 931, 942, 953, 965, 976, 988, 1e3, 1010, 1020]),
        (Real(95, 108, series="E96"), [95.3, 97.6, 100, 102, 105, 107]),
        (Real(1, 10, series="R5"), [1, 1.6, 2.5, 4, 6.3, 10]),
        (Real(20, 50, series="R10"), [20, 25, 31.5, 40, 50]),
        (Real(3.2, 3.4, series="E6"), [3.3]),
    ],
)
def test_a_series_has_exactly_the_standard_values_in_its_range(variable, values):
    assert values_of(variable) == values


def test_the_models_see_a_series_as_a_smooth_logarithm():
    box = Box(parse_space([Real(10, 1e3, series="E24")]), sorts=True)
    x = np.array([[9.5], [13], [13.65], [30], [1050]])
    slopes = np.diff(box.encode(x)[:, 0]) / np.diff(np.log(x[:, 0]))
    assert slopes == pytest.approx([slopes[0]] * 4)


def test_a_result_off_the_series_or_the_step_is_not_the_best():
    optimizer = Optimizer({"R": Real(1, 9, series="E6"), "t": Real(0, 9, step=1)}, budget=9)
    optimizer.add([[3, 1], [3.3, 1.5], [3.3, 1]], [1, 2, 3])
    assert optimizer.result.params == {"R": 3.3, "t": 1}
    assert list(optimizer.trials["status"]) == ["outside", "outside", "ok"]


@pytest.mark.parametrize("keywords", [{}, {"vectorized": True}, {"method": "cs", "budget": 3000}])
def test_a_vector_is_an_array(keywords):
    space = {"rib": Real(0, 8, size=3), "n": Integer(1, 4, size=2), "k": Choice([2, 9], size=1)}

    def cost(p):
        return ((p["rib"] - [1, 2, 3]) ** 2).sum(axis=-1) + p["n"].sum(axis=-1) + p["k"][..., 0]

    result = minimize(cost, space, **{"budget": 150, "seed": 1} | keywords)
    assert result.params["rib"] == pytest.approx([1, 2, 3], abs=0.1)
    assert (result.params["n"].tolist(), result.params["k"].tolist()) == ([1, 1], [2])
    assert result.trials["rib"].shape == (result.nfev, 3)


def test_a_vector_is_given_whole_or_by_its_elements():
    space = parse_space({"a": (0, 1), "rib": Real(0, 8, size=2)})
    for given in ({"a": 1, "rib": [2, 3]}, {"a": 1, "rib[0]": 2, "rib[1]": 3}):
        assert space.points(given).tolist() == [[1, 2, 3]]
    x = np.array([[1.0, 2, 3], [0, 4, 5]])
    assert np.array_equal(space.points(space.columns(x)), x)
    assert space.amended(x[:1], {"rib[1]": 7}).tolist() == [[1, 2, 7]]
    with pytest.raises(ValueError, match="'rib' must have 2 elements, not 3"):
        space.points({"a": 1, "rib": [1, 2, 3]})


def test_parts_deviate_by_their_tolerances():
    space = parse_space(PARTS)
    x = space.points({"R": 1e5, "rib": [1, 2, 3], "C": 4.7, "n": [1, 2]})
    assert space.toleranced == [0, 1, 2, 3, 4]
    off = space.deviated(x, np.array([1, -1, 0, 0.5, 1, 1, 1]))
    params = space.params(off[0])
    assert [params["R"], *params["rib"], params["C"]] == pytest.approx([105e3, 0.9, 2, 3.05, 5.17])
    assert space.amended(x, params) == pytest.approx(off)
    box = Box(space, sorts=True)
    box.check(off, anywhere=True)
    assert (box.encode(off) - box.encode(x))[0, 4] == pytest.approx(0.25 * 2 / 3)
    assert (space.holds(x)[0], space.holds(off)[0]) == (True, False)


def test_a_checkpoint_and_a_pickle_keep_the_parts(tmp_path):
    optimizer = Optimizer(PARTS, budget=9, seed=1)
    optimizer.save(tmp_path / "run")
    twins = cuckoopt.load(tmp_path / "run"), pickle.loads(pickle.dumps(optimizer))
    trial = optimizer.ask(1)[0]
    for twin in twins:
        again = twin.ask(1)[0]
        assert (repr(again), again._space.variables) == (repr(trial), trial._space.variables)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(1.21, 1.29, series="E24"), "E24 has no value.*1.2 and 1.3"),
        (lambda: Real(1, 9, series="E25"), "series must be one of E3, E6"),
        (lambda: Real(0, 9, series="E24"), "above 0"),
        (lambda: Real(1, 9, step=1, series="E24"), "not both"),
        (lambda: Real(1, 9, size=0), "size must be a whole number from 1 to 10,000"),
        (lambda: Real(1, 9, tolerance=-0.1), "negative"),
        (lambda: Real(1, 9, tolerance="-5%"), "negative"),
        (lambda: Real(1, 9, tolerance="5"), "percentage as text"),
        (lambda: Real(1, 9, tolerance=np.nan), "percentage as text"),
        (lambda: Real(1, 9, tolerance="100%"), "below 100%"),
        (lambda: Real(-1, 9, tolerance="5%"), "range holds 0"),
        (lambda: Real(1, 9, log=True, tolerance=2), "to 0 or below"),
        (lambda: Choice(["steel", "oak"], tolerance=1), "choices that are numbers"),
        (lambda: Choice([True, False], tolerance=0.1), "choices that are numbers"),
        (lambda: parse_space({"a": Real(0, 1, size=2), "a[1]": (0, 1)}), r"'a\[1\]' is used twice"),
        (lambda: Optimizer([Real(1, 9, series="E6")], budget=1, x0=[3]), "nearest is 3.3"),
    ],
)
def test_bad_parts_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
