import csv
import math
from pathlib import Path

import numpy as np
import pytest

from cuckoopt import experiments
from cuckoopt.experiments._entries import read_entries
from cuckoopt.experiments._folder import Record
from cuckoopt.experiments._suites import new_task
from cuckoopt.experiments._summary import Row, agreement


def row(method, function, errors, suite="cec2013", dim=None, budget=None):
    entries, task = read_entries(method), new_task(suite, function, dim, budget)
    runs = [Record(None, 0, 0, np.array([error], dtype=float), None) for error in errors]
    return Row(task.label, task, dict.fromkeys(entries, runs), entries, 1e-8)


def summary(*arguments, **settings):
    (found,) = row(*arguments, **settings).summaries.values()
    return found


def test_figures_count_tiny_errors_as_zero():
    found = summary("cs", 1, [-1e-13, 9e-9, 1, 2, 7])
    assert (found.runs, found.mean, found.best, found.median, found.worst) == (5, 2, 0, 1, 7)
    assert (found.std, found.success_rate) == (math.sqrt(34 / 4), 0.4)
    assert summary("cs", 1, [1]).std is None


def test_each_suite_has_its_own_success():
    assert summary("cs", 1, [1e-6, 1e-5]).success_rate == 0
    assert summary("cs", 1, [1e-6, 1e-5], "classic").success_rate == 0.5


@pytest.mark.parametrize(
    ("method", "function", "settings", "mean"),
    [
        ("gfcs", 11, {}, 12.1),
        ("gfcs:population=25:steepness=6", 11, {"budget": 1e6}, 12.1),
        ("gfcs", 11, {"dim": 50}, 50.1),
        ("msscs", 14, {}, 0.105),
        ("msscs:variant=gwl", 14, {}, 876),
        ("msacs", 8, {"suite": "classic", "dim": 30}, 0.895),
        ("cs:population=50", 8, {"suite": "classic"}, 7.5),
        ("cs", 8, {"suite": "classic"}, None),
        ("gfcs:steepness=5", 11, {}, None),
        ("gfcs", 11, {"budget": 300_000}, None),
        ("gfcs", 11, {"dim": 10}, None),
        ("msacs", 11, {}, None),
        ({"gfcs": print}, 11, {}, None),
    ],
)
def test_a_published_figure_needs_the_papers_protocol(method, function, settings, mean):
    assert summary(method, function, [1], **settings).paper_mean == mean


def test_verdicts():
    # The paper has 12.1 with a standard deviation of 3.2, and ours is 1: the limit is 16.3605.
    near, far = (row("gfcs", 11, [mean - 1, mean, mean + 1]) for mean in (16.36, 16.361))
    near.name = "f11 again"
    ceiling = row("gfcs", 3, [1e10])
    verdicts = [each.summaries["gfcs"].verdict for each in (near, far, ceiling)]
    assert verdicts == ["agrees", "disagrees", "not comparable"]
    assert agreement([near, far, ceiling, row("msacs", 1, [0])]) == [
        "gfcs agrees with its published figures on 1 of 2 functions (not on f11)."
    ]


@pytest.mark.parametrize(
    ("name", "settings"),
    [("cec2013-d30", {"functions": [14]}), ("classic", {"suite": "classic", "functions": [13]})],
)
def test_the_kept_reproduction_is_what_this_code_gives(tmp_path, name, settings):
    text = (Path(__file__).parents[2] / "bench" / "papers" / f"{name}.csv").read_text()
    (function,) = settings["functions"]
    kept = {
        row["method"]: float(row["errors"].split()[0])
        for row in csv.DictReader(text.splitlines())
        if int(row["function"]) == function
    }
    results = experiments.run(tmp_path, list(kept), runs=1, workers=1, **settings)
    assert {m: results.errors(m, function)[0] for m in kept} == pytest.approx(kept, rel=1e-5)


def test_the_threshold_is_an_option(tmp_path):
    problems = {"flat": experiments.Problem(lambda x: 1e-10, [(0, 1)], optimum_value=0)}
    results = experiments.run(tmp_path, "cs", problems=problems, runs=1, budget=5, workers=1)
    rows = results.summary() + results.summary(threshold=0) + results.summary(threshold=1e-9)
    assert [(row["mean"], row["success_rate"]) for row in rows] == [(0, 1), (1e-10, 0), (0, 1)]
    with pytest.raises(ValueError, match="threshold must be 0 or more"):
        results.report(threshold=math.nan)
