"""A store that keeps the results itself gives them back, or hands them to a new search."""

import numpy as np
import pytest
from driving import BEAM, METHODS, beam

import cuckoopt
from cuckoopt._optimizer import Search, continue_as, search_of


def new(method, **changes):
    keywords = BEAM | {"method": method, "surrogate": False, "population": 8} | changes
    return search_of(cuckoopt.Optimizer(**keywords))


def run(search, count):
    for _ in range(count):
        (trial,) = search.ask(1)
        search.tell(trial, None if trial.id == 3 else beam(trial.params))
    return search


def rows_of(search):
    table = search.table
    return [table.row(index) for index in range(len(table))]


@pytest.mark.parametrize("method", METHODS)
def test_a_search_whose_rows_are_restored_goes_on_exactly(method):
    search = run(new(method), 20)
    search.add([20, 70], beam({"width": 20, "depth": 70}))
    restored = Search.from_bytes(search.to_bytes(rows=False))
    assert len(restored.table) == 0
    restored.restore(rows_of(search))
    assert repr(run(restored, 40).trials.to_pandas().to_dict()) == repr(
        run(search, 40).trials.to_pandas().to_dict()
    )
    assert restored.table.numbers.tolist() == search.table.numbers.tolist()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("told", [0, 5, 30])
def test_an_heir_keeps_the_results_and_the_ids_and_repeats_no_point(method, told):
    former = run(new(method), told)
    former.cancel(former.ask(4)[1])
    heir = new(method, constraints=["stress <= 100"])
    heir.inherit(rows_of(former), former.pending, former.next_id)
    heir = Search.from_bytes(heir.to_bytes())
    assert heir.pending.ids.tolist() == former.pending.ids.tolist()
    assert heir.pending.x == pytest.approx(former.pending.x)
    assert (heir.result.nfev, heir.result.nfail) == (told, former.result.nfail)
    for trial in former.pending:
        heir.tell(trial.id, beam(trial.params), x=trial.x)
    trials = run(heir, 57 - told).trials
    assert heir.done
    assert sorted(trials["id"]) == [k for k in range(61) if k != told + 1]
    assert trials["feasible"].tolist() == (trials["stress"] <= 100).tolist()
    if not told or method == "auto":  # later on, a published method asks its best nest again
        points = np.column_stack([trials["width"], trials["depth"]]).round(9).tolist()
        assert not any(point in points[: told + 3] for point in points[told + 3 : told + 7])


def test_results_that_were_shelved_under_a_misspelt_name_count_once_it_is_mended():
    misspelt = new("cs", objective="mas")
    batch = misspelt.ask(3)
    misspelt.tell(batch[:2], [beam(params) for params in batch.params[:2]], strict=False)
    mended = continue_as(misspelt, new("cs"))
    assert (mended.result.nfev, mended.result.nfail, len(mended.pending)) == (2, 0, 1)
    mended.tell(mended.pending, [beam(batch.params[2])])
    with pytest.raises(ValueError, match="objective was 'mass', and now is 'sag'"):
        continue_as(mended, new("cs", objective="sag"))
