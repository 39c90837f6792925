import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

BENCH = Path(__file__).parents[2] / "bench" / "search"
BOX = np.array([[0.0, 10.0], [0.0, 10.0]])


@pytest.fixture
def frugal(monkeypatch):
    monkeypatch.syspath_prepend(BENCH)
    from frugal import problem, scores

    return SimpleNamespace(**vars(problem) | vars(scores))


def record_of(frugal, problem, points):
    run = frugal.Run(problem, len(points), seed=1)
    for x in points:
        run.evaluate(np.array(x, float))
    return frugal.record("problem", run, 0.0)


def test_only_feasible_points_reach_targets(frugal):
    def simulate(x):
        return frugal.Outputs(x[0], np.array([2 - x[0]]), np.array([x[1] - 5]))

    problem = frugal.Problem(BOX, simulate, best=2, scale=2)
    never = record_of(frugal, problem, [(2 - 2e-6, 5), (2, 5 + 1.1e-4), (2, 5 - 1.1e-4)])
    near = record_of(frugal, problem, [(1, 5), (2.0019, 5 - 0.9e-4), (3, 5)])
    there = record_of(frugal, problem, [(2 - 5e-7, 5)])
    assert [frugal.RELATIVE_TARGETS.of([one]) for one in (never, near, there)] == [0, 16 / 31, 1]
    assert frugal.NEVER_FEASIBLE.of([never, near, there]) == 1 / 3


def test_a_peer_pays_once_for_a_point_and_cannot_overspend(frugal):
    run = frugal.Run(frugal.Problem(BOX, lambda x: frugal.Outputs(x.sum()), steps=(2, 0)), 2, 1)
    units = [(0.39, 0.5), (0.41, 0.5), (1.5, 0), (1, 0)]
    assert [run.at_unit(np.array(unit)).value for unit in units] == [9, 9, 10, 10]
    with pytest.raises(frugal.Finished):
        run.at_unit(np.zeros(2))


def test_a_failed_evaluation_costs_budget_and_scores_nothing(frugal):
    problem = frugal.Problem(BOX, lambda x: frugal.Outputs(x[0]), fails_at=lambda x: x[0] < 1)
    record = record_of(frugal, problem, [(0, 0), (3, 0)])
    assert (record.gap, record.spent, record.failed) == (3, 2, 1)


def test_under_noise_the_true_value_of_the_answer_counts(frugal):
    run = frugal.Run(frugal.Problem(BOX, lambda x: frugal.Outputs(x[0]), noise=1.0), 1, 1)
    assert run.evaluate(np.zeros(2)).value != 0
    run.answer = frugal.Answer(np.array([4.0, 0]), value=2.5, stderr=0.5)
    record = frugal.record("problem", run, 0.0)
    assert (record.gap, record.misjudged, frugal.COVERAGE.of([record])) == (4, 3, 0)


def test_hypervolume_is_scaled_to_the_reference_front(frugal):
    front = frugal.front_of(np.array([[1, 3000.0], [3, 1000], [9, 9000]]))
    problem = frugal.Problem(BOX, lambda x: frugal.Outputs(x * [1, 1000]), front=front)
    record = record_of(frugal, problem, [(1, 3), (0, 9)])
    assert frugal.HYPERVOLUME.of([record]) == pytest.approx(0.11 / 0.21)


def test_a_second_call_makes_only_the_runs_that_are_missing(tmp_path):
    shutil.copytree(BENCH / "frugal", tmp_path / "frugal")
    script = shutil.copy(BENCH / "frugality.py", tmp_path)
    command = [sys.executable, script, "designs", "--only", "SLSQP", "--problems", "i_beam"]
    kept = tmp_path / "results" / "frugality" / "designs" / "slsqp.csv"
    subprocess.run([*command, "--seeds=1"], check=True)
    first = kept.read_text()
    subprocess.run([*command, "--seeds=2"], check=True)
    assert kept.read_text().startswith(first)
    assert [line[:8] for line in kept.read_text().splitlines()[1:]] == ["i_beam,1", "i_beam,2"]
