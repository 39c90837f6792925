"""The still picture."""

import io
import itertools
import warnings

import numpy as np
import pytest
import sample_trials
from matplotlib.backends.backend_agg import FigureCanvasAgg
from sample_trials import added

from cuckoopt import Real


def lines_of(axes):
    return {line.get_label(): line.get_xydata().tolist() for line in axes.lines}


def test_the_progress_the_limit_and_the_parameter():
    outputs = {"gain": [2, 9, np.nan, 1, 5], "heat": [1, 7, np.nan, 2, 3]}
    goal = {"objective": "gain", "maximize": True, "constraints": ["heat <= 4"]}
    trials = added({"x": (0, 9)}, [1, 2, 3, 4, 6], outputs, **goal)
    progress, limit, parameter = map(lines_of, trials.plot().axes)
    assert progress["best so far"] == [[1, 2], [5, 5]]
    assert (progress["infeasible"], progress["failed"][0][0]) == ([[2, 9]], 3)
    assert (limit["limit"][0][1], limit["infeasible"], limit["best"]) == (4, [[2, 7]], [[5, 3]])
    assert (parameter["feasible"], parameter["best"]) == ([[1, 2], [4, 1]], [[6, 5]])


def test_a_design_that_holds_only_nominally_is_not_called_the_best():
    x = np.linspace(0.1, 0.9, 5)
    space = {"x": Real(0, 1, tolerance=0.05)}
    figure = added(space, x, {"value": x, "y": x}, constraints="y >= 0.5").plot()
    assert figure.subfigs[0].texts[0].get_text() == "No design is confirmed within its tolerances"


def test_the_front_comes_first():
    outputs = {"cost": [0, 1, 4, 3], "loss": [4, 1, 0, 3]}
    trials = added({"x": (0, 9)}, [1, 2, 3, 4], outputs, objective=["cost", "loss"])
    front = lines_of(trials.plot().axes[0])
    assert front == {"feasible": [[3, 3]], "on the front": [[0, 4], [4, 0]], "best": [[1, 1]]}


@pytest.mark.parametrize(
    "kind", [sample_trials.calibration, sample_trials.mixed, sample_trials.extreme_values]
)
def test_tick_labels_do_not_overlap(kind):
    figure = kind().plot()
    FigureCanvasAgg(figure).draw()
    for axes in figure.axes:
        boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
        assert boxes
        assert not any(left.overlaps(right) for left, right in itertools.pairwise(boxes))


def test_names_in_any_script_have_glyphs(give_up):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sample_trials.odd_names().plot().savefig(io.BytesIO(), dpi=30)
    messages = [str(warning.message) for warning in caught]
    if any("no installed font" in message for message in messages):
        give_up("no Chinese font is installed")
    assert messages == []


def test_a_character_that_no_font_has_is_named():
    with pytest.warns(UserWarning, match="no installed font has"):
        added({"\U00013000\U000122ff\U0001e900\U00018b00": (0, 1)}, [0.5], [1]).plot()


@pytest.mark.parametrize("kind", [sample_trials.no_trial, sample_trials.only_failures])
def test_nothing_to_plot_is_said(kind):
    with pytest.raises(ValueError, match="nothing to plot"):
        kind().plot()
