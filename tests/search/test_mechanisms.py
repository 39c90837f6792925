"""Selection, and what each published method adapts."""

import numpy as np
import pytest
from driving import PUBLISHED, bowl, finish, seat, step, unit_box

import cuckoopt

pytestmark = pytest.mark.filterwarnings("ignore:one point gave both")


def constant(value):
    return lambda x: np.full(len(x), value)


def nests_of(optimizer):
    """With pa = 1 nothing moves in a discovery pass, which then shows the nests."""
    return step(optimizer, constant(np.nan))


@pytest.mark.parametrize(
    ("value", "replaces"), [(0.5, True), (1.0, True), (1.5, False), (np.nan, False)]
)
def test_a_candidate_replaces_its_nest_when_no_worse(value, replaces):
    optimizer = cuckoopt.CS(unit_box(3), budget=1000, seed=1, pa=1)
    start = step(optimizer, constant(1.0))
    flight = step(optimizer, constant(value))
    assert not np.array_equal(start, flight)
    assert np.array_equal(nests_of(optimizer), flight if replaces else start)


def test_values_above_1e10_compete():
    optimizer = cuckoopt.CS(unit_box(3), budget=1000, seed=1, pa=1)
    step(optimizer, constant(1e30))
    flight = step(optimizer, constant(1e20))
    assert np.array_equal(nests_of(optimizer), flight)


def test_a_late_result_competes_with_its_nest():
    optimizer = cuckoopt.CS(unit_box(3), budget=1000, seed=1, pa=1)
    step(optimizer, constant(1.0))
    late = optimizer.ask()
    before = nests_of(optimizer)
    step(optimizer, constant(2.0))
    optimizer.tell(late, np.where(np.arange(25) % 2, 0.0, 3.0))
    after = nests_of(optimizer)
    assert np.array_equal(after[1::2], late.x[1::2])
    assert np.array_equal(after[0::2], before[0::2])


@pytest.mark.parametrize("method", PUBLISHED)
def test_an_iteration_is_two_passes(method):
    optimizer = cuckoopt.Optimizer(unit_box(2), budget=135, method=method, population=10)
    sizes = []
    while not optimizer.done:
        sizes.append(len(step(optimizer)))
    assert sizes == [10] * 13 + [5]
    assert optimizer.result.nit == 7


def test_gfcs_follows_its_schedule_times_m():
    optimizer = cuckoopt.GFCS(unit_box(3), budget=25 + 50 * 40, seed=1, growth=0.01)
    step(optimizer, constant(0.0))
    m = 1
    for t in range(1, 41):
        improves = t in (7, 8, 30)
        step(optimizer, constant(1.0))
        assert optimizer.state == pytest.approx(
            {
                "alpha": m * 0.5 * 0.01 ** (t / 40),
                "pa": m * 2 * 0.5 / (1 + np.exp(6 * t / 40)),
                "m": m,
                "reflies": 0,
            }
        )
        step(optimizer, constant(-t if improves else 1.0))
        m = 1 if improves else m + 0.01


def stagnate(optimizer, iterations):
    for _ in range(2 * iterations):
        step(optimizer, constant(1.0))


def test_gfcs_reflies_once_and_keeps_the_best_outside_the_nests():
    optimizer = cuckoopt.GFCS(unit_box(30), budget=1e5, seed=1, growth=0.3)
    seat(optimizer, np.full((25, 30), 0.5), np.zeros(25))
    stagnate(optimizer, 4)
    assert optimizer.state["reflies"] == 0
    scattered = step(optimizer, bowl)
    assert (optimizer.state["reflies"], optimizer.state["m"]) == (1, 1)
    assert scattered.std() == pytest.approx(3**-0.5, abs=0.03)

    flight = step(optimizer, constant(99.0))
    assert np.array_equal(
        (flight == scattered).all(axis=1), bowl(scattered) == min(bowl(scattered))
    )
    assert (optimizer.result.x == 0.5).all()
    for _ in range(21):
        step(optimizer, constant(99.0))
    assert optimizer.state["m"] == pytest.approx(4.0)


@pytest.mark.parametrize(("iterations", "reflies"), [(2000, 0), (2004, 1)])
def test_gfcs_reflies_only_in_the_first_half(iterations, reflies):
    optimizer = cuckoopt.GFCS(unit_box(1), budget=2 + 4 * iterations, seed=1, population=2)
    finish(optimizer, constant(1.0))
    assert optimizer.state["reflies"] == reflies


def test_a_result_from_before_the_refly_counts_but_gets_no_nest():
    optimizer = cuckoopt.GFCS(unit_box(4), budget=1e5, seed=1, growth=2)
    step(optimizer, constant(1.0))
    step(optimizer, constant(1.0))
    late = optimizer.ask()
    scattered = step(optimizer, bowl)
    assert optimizer.state["reflies"] == 1
    optimizer.tell(late, np.full(25, -5.0))
    assert optimizer.result.fun == -5
    best = np.argmin(bowl(scattered))
    assert np.array_equal(optimizer.ask().x[best], scattered[best])


@pytest.mark.parametrize(("successes", "levy"), [(16, True), (15, False)])
def test_msscs_leaves_levy_flights_when_ten_nests_stall(successes, levy):
    optimizer = cuckoopt.MSSCS(unit_box(10), budget=1e5, seed=1, pa=1)
    step(optimizer, constant(1.0))
    step(optimizer, lambda x: np.where(np.arange(25) < successes, 0.0, 1.0))  # a tie is no success
    assert optimizer.state["sp"] == 0
    nests = step(optimizer, constant(-1.0))  # a discovery's successes do not count
    changed = (optimizer.ask().x != nests).sum(axis=1)
    assert optimizer.state["sp"] == 25 - successes
    assert np.median(changed) == (10 if levy else 1)


def test_msscs_phases():
    optimizer = cuckoopt.MSSCS(unit_box(4), budget=25 + 50 * 100, seed=1)
    nests = step(optimizer, lambda x: np.arange(25.0))
    moves, coordinates = [], []
    while not optimizer.done:
        coordinates.append(np.median((step(optimizer, constant(99.0)) != nests).sum(axis=1)))
        moves.append(optimizer.state["move"])
        step(optimizer, constant(99.0))
    # PA = 0.25 + 0.1 / 4 = 0.275
    assert moves == [0] + [1] * 26 + [2] * 45 + [3] * 28
    assert coordinates == [4] + [1] * 26 + [4] * 45 + [1] * 28


def test_msscs_walk_narrows_with_time():
    optimizer = cuckoopt.MSSCS(unit_box(2000), budget=40, seed=1, population=2, variant="gwl")
    best, worst = np.zeros(2000), np.full(2000, 0.5)
    optimizer.add([worst, best], [1, 0])
    widths = finish(optimizer, constant(9.0))[0::4].std(axis=1)
    t = np.array([1, 1, 2, 3, 4, 5, 6, 7, 8, 9])  # add() saved the first pass's budget
    assert widths == pytest.approx(0.2 * 0.5 * np.exp(-t / 10), rel=0.05)


def test_msacs_learns_which_strategy_succeeds_and_forgets_it():
    """Near 0.9 only the fourth strategy, which has no base point, lands near 0."""
    optimizer = cuckoopt.MSACS(unit_box(40), budget=1e6, seed=1, population=2000, memory=3)
    seat(optimizer, np.random.default_rng(1).uniform(0.9, 0.900001, (2000, 40)), np.zeros(2000))
    states = []
    for t in range(1, 8):
        flight = optimizer.ask()
        near_zero = (np.abs(flight.x) < 0.001).any(axis=1)
        optimizer.tell(flight, np.where(near_zero & (t == 1), -1.0, 1.0))
        states.append([optimizer.state[f"p{k}"] for k in range(1, 6)])
        step(optimizer, constant(1.0))
    assert states[:3] == [[0.2] * 5] * 3
    rates = np.array([0.01, 0.01, 0.01, 1 / 3, 0.01])  # it won in one iteration of the three
    assert states[3] == pytest.approx(rates / rates.sum(), rel=0.1)
    assert states[4] == pytest.approx([0.2] * 5)


def test_msacs_moves_pa_toward_that_of_its_successes():
    optimizer = cuckoopt.MSACS(unit_box(200), budget=1e6, seed=1, population=500, memory=1)
    nests = step(optimizer, lambda x: np.zeros(len(x)))
    flight = optimizer.ask()
    kept = (flight.x == nests).mean(axis=1)
    rewarded = (kept > 0.6) & (kept < 1)
    optimizer.tell(flight, np.where(rewarded, -1.0, 1.0))
    step(optimizer, constant(1.0))
    step(optimizer, constant(1.0))
    learnt = optimizer.state["pa_mean"]
    assert learnt == pytest.approx(kept[rewarded].mean(), abs=0.03)
    assert learnt > 0.6
    stagnate(optimizer, 2)
    assert optimizer.state["pa_mean"] == learnt
