"""The answer holds at every corner, by formulas that the search never sees."""

import itertools
import pickle
from pathlib import Path

import numpy as np
import pytest

import cuckoopt
from cuckoopt import Choice, Real
from cuckoopt._optimizer import table_of
from cuckoopt._tolerance import summarise

BEAM = {"width": Real(8, 40, tolerance=0.5), "depth": Real(20, 120, tolerance="2%")}
GOAL = {"objective": "mass", "constraints": ["stress <= 160", "depth <= 4 * width"], "seed": 1}


def beam(p, case=None):
    load = 9e6 * (case["factor"] if case else 1)
    return {"mass": p["width"] * p["depth"], "stress": load / (p["width"] * p["depth"] ** 2)}


def lightest_beam(load=9e6):
    """Both limits bind: 1.02 depth = 4 (width - 0.5), at the stress of the least section."""
    widths = np.linspace(8, 40, 100_001)
    depths = 4 * (widths - 0.5) / 1.02
    return (widths * depths)[load / ((widths - 0.5) * (0.98 * depths) ** 2) <= 160][0]


def drive(optimizer, simulate, size=1, until=np.inf):
    while optimizer.result.nfev < until and (batch := optimizer.ask(size)):
        optimizer.tell(batch, [simulate(params) for params in batch.params])
    return optimizer.result


@pytest.fixture(scope="module")
def signed():
    return cuckoopt.minimize(beam, BEAM, budget=45, **GOAL)


def test_the_answer_is_the_lightest_whose_corners_hold(signed):
    width, depth = signed.params.values()
    stress = 9e6 / ((width - 0.5) * (0.98 * depth) ** 2)
    assert signed.success
    assert signed.fun == width * depth == pytest.approx(lightest_beam(), rel=0.005)
    assert signed.worst == pytest.approx({"stress": stress, "depth": 1.02 * depth}, rel=1e-6)
    assert stress <= 160
    assert 1.02 * depth <= 4 * (width - 0.5)
    assert (signed.trials["depth"] <= 4 * signed.trials["width"]).all()
    assert pickle.loads(pickle.dumps(signed)).front["id"].tolist() == [signed.id]


def test_the_summary_names_the_run_and_the_parts_behind_each_limit(signed):
    summary = summarise(table_of(signed.trials))
    stress, shape = summary.worst
    assert (stress.source, stress.cause()) == ("run", "depth low, width low")
    assert signed.trials["stress"][stress.trial] == stress.value
    assert (shape.source, shape.cause()) == ("computed", "width low, depth high")
    assert summary.production_yield.low > 0.995
    assert str(summary.production_yield).startswith("99.9% ")


def test_the_yield_of_a_design_on_its_limit(signed):
    nominal = np.array([16.0, 59.5])
    width, depth = np.random.default_rng(1).normal(nominal, [0.5 / 3, 1.19 / 3], (10**5, 2)).T
    true = ((9e6 / (width * depth**2) <= 160) & (depth <= 4 * width)).mean()
    found = summarise(table_of(signed.trials), nominal).production_yield
    assert 0.5 < true < 0.8
    assert found.low <= true <= found.high < found.low + 0.06


@pytest.mark.parametrize(("method", "size"), [("auto", 6), ("cs", 1)])
def test_batches_and_other_methods(method, size):
    optimizer = cuckoopt.Optimizer(BEAM, budget=72, method=method, **GOAL)
    result = drive(optimizer, beam, size)
    assert result.success
    assert result.fun == pytest.approx(lightest_beam(), rel=0.01)


def test_a_resumed_run_asks_the_same_corners(tmp_path):
    whole = cuckoopt.Optimizer(BEAM, budget=24, **GOAL)
    drive(whole, beam, until=8)
    pending = whole.ask(2)
    whole.save(tmp_path / "run")
    resumed = cuckoopt.load(tmp_path / "run")
    assert np.array_equal(resumed.pending.x, pending.x)
    for optimizer in (whole, resumed):
        optimizer.tell(pending.ids, [beam(params) for params in pending.params])
        drive(optimizer, beam)
    assert np.array_equal(whole.trials["width"], resumed.trials["width"])


def test_tolerances_go_on_from_a_checkpoint_without_them(tmp_path):
    run = GOAL | {"checkpoint": tmp_path / "run"}
    first = cuckoopt.minimize(beam, {"width": (8, 40), "depth": (20, 120)}, budget=20, **run)
    result = cuckoopt.minimize(beam, BEAM, budget=30, **run)
    assert np.array_equal(result.trials["width"][:20], first.trials["width"])
    assert result.success
    assert result.fun == pytest.approx(lightest_beam(), rel=0.005)


def test_every_case_holds_and_the_governing_one_is_named():
    cases = {"calm": {"factor": 1}, "gust": {"factor": 1.5}}
    goal = GOAL | {"objective": "max(mass)"}
    result = cuckoopt.minimize(beam, BEAM, budget=40, cases=cases, **goal)
    assert result.fun == pytest.approx(lightest_beam(13.5e6), rel=0.01)
    assert result.worst["stress"] == pytest.approx(160, rel=0.01)
    assert summarise(table_of(result.trials)).worst[0].case == "gust"


def test_standard_parts_a_catalogue_and_a_fixed_supply():
    def divider(p):
        total = p["top"] + p["bottom"]
        return {"watts": p["supply"] ** 2 / total, "volts": p["supply"] * p["bottom"] / total}

    def volts(top, bottom):
        ends = [(0.95 * top, 1.05 * top), (0.99 * bottom, 1.01 * bottom), (11.9, 12.1)]
        return [supply * b / (t + b) for t, b, supply in itertools.product(*ends)]

    tops, bottoms = [10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82], [33, 5, 8, 12, 20, 24]
    space = {
        "top": Real(10, 82, series="E12", tolerance="5%"),
        "bottom": Choice(bottoms, tolerance="1%"),
        "supply": Real(12, 12, tolerance=0.1),
    }
    result = cuckoopt.minimize(
        divider, space, budget=50, seed=1, objective="watts", constraints="3 <= volts <= 3.5"
    )
    holding = [
        pair
        for pair in itertools.product(tops, bottoms)
        if 3 <= min(volts(*pair)) <= max(volts(*pair)) <= 3.5
    ]
    assert result.success
    assert (result.params["top"], result.params["bottom"]) == max(holding, key=sum)
    assert result.worst["volts"] == pytest.approx(min(volts(*max(holding, key=sum))))


def test_the_worst_point_may_lie_inside_the_tolerance():
    def mount(p):
        swing = 1 / np.hypot(p["spring"] - 5, p["damper"])
        return {"cost": (p["spring"] - 5.2) ** 2 + p["damper"] / 4, "swing": swing}

    space = {"spring": Real(3, 8, tolerance=0.6), "damper": Real(0.3, 3)}
    result = cuckoopt.minimize(
        mount, space, budget=60, seed=1, objective="cost", constraints="swing <= 1"
    )
    assert result.success
    assert 1 <= result.params["damper"] < 1.02  # its corners alone would let it have 0.92
    assert result.worst["swing"] == pytest.approx(1 / result.params["damper"], rel=2e-3)


def test_where_no_design_holds_it_is_no_success():
    goal = GOAL | {"constraints": "155 <= stress <= 160"}
    result = cuckoopt.minimize(beam, BEAM, budget=30, **goal)
    assert not result.success
    assert result.message == "no design was found whose limits hold for every part within tolerance"
    assert result.violation > 0
    assert not 155 <= result.worst["stress"] <= 160


def test_a_design_whose_corners_were_not_run_is_no_success():
    result = cuckoopt.minimize(beam, BEAM, budget=3, x0=[30, 100], **GOAL)
    assert (result.success, result.violation) == (False, 0)
    assert result.message == "the budget ended before a design was confirmed within its tolerances"


def test_a_corner_at_which_the_simulator_fails_confirms_nothing():
    def fragile(p):
        return None if p["width"] < 17 else beam(p)

    result = cuckoopt.minimize(fragile, BEAM, budget=60, **GOAL)
    assert result.success
    assert 17.5 <= result.params["width"] < 20


@pytest.mark.parametrize("end", [{"patience": 3}, {"precision": 1e-3}], ids=str)
def test_an_early_end_waits_for_a_confirmed_design(end):
    result = cuckoopt.minimize(beam, BEAM, budget=120, **GOAL, **end)
    assert result.success
    assert result.nfev < 60


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"objective": ["mass", "stress"]}, "for one objective"),
        ({"target": 1}, "target would stop"),
        ({"keep_trials": False}, "leave keep_trials out"),
    ],
)
def test_what_tolerances_rule_out(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        cuckoopt.Optimizer(BEAM, budget=9, **GOAL | keywords)


def test_an_equality_binds_only_the_nominal_design():
    result = cuckoopt.minimize(
        lambda p: {"cost": p["x"] @ [2, 1, 3], "strength": p["x"] @ [5, 0, 1]},
        {"x": Real(0, 1, size=3, tolerance=0.02)},
        budget=30,
        seed=1,
        objective="cost",
        constraints=["sum(x) == 1", "strength >= 2"],
    )
    assert result.success
    assert result.params["x"] == pytest.approx([0.424, 0.576, 0], abs=1e-3)
    assert result.worst["strength"] == pytest.approx(result.outputs["strength"] - 0.12)


def test_a_stored_run_goes_on_from_the_middle_of_a_round():
    optimizer = cuckoopt.load(Path(__file__).parents[1] / "data" / "tolerances-v3.ckpt")
    nominal, corner = pending = optimizer.pending
    assert np.abs(corner.x - nominal.x) == pytest.approx([0.5, 0.02 * nominal.x[1]])
    optimizer.tell(pending, [beam(params) for params in pending.params])
    result = drive(optimizer, beam)
    assert result.success
    assert result.fun == pytest.approx(lightest_beam(), rel=0.005)


def test_a_confirmed_design_falls_if_later_trials_foretell_that_it_breaks():
    def dented(p):  # at a corner that has no other reason to be run
        far = np.hypot(p["width"] - width - 0.5, (p["depth"] - 1.02 * depth) / 2)
        return beam(p) | {"stress": beam(p)["stress"] + 60 * np.exp(-((far / 0.4) ** 2))}

    optimizer = cuckoopt.Optimizer(BEAM, budget=60, **GOAL)
    before = drive(optimizer, beam, until=40)
    width, depth = before.x
    assert before.success
    shares = [(1.1, 1.1), (1.1, 0.8), (0.8, 1.1), (1.4, 1.4), (1.1, 0.3), (0.3, 1.1), (1.8, 1)]
    outside = before.x + np.array(shares) * [0.5, 0.02 * depth]
    optimizer.add(outside, [dented({"width": w, "depth": d}) for w, d in outside])
    after = optimizer.result
    assert summarise(table_of(after.trials), before.x).worst[0].margin < 0
    assert not (after.success and after.id == before.id)
    assert not after.success or after.worst["stress"] <= 160
