"""The fields of the proposers are a stored format, so the manual lists them and damage shows."""

import json
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from cuckoopt._guide.local.search import LocalSearch
from cuckoopt._guide.local.trust_region import Pending, TrustRegion
from cuckoopt._guide.proposer import Proposer
from cuckoopt._guide.state import plain, restore


def stored_search():
    descent = TrustRegion(np.array([0.1, 0.2]), np.eye(2), 0.4, 0.5, pending=[Pending(7, gain=1.5)])
    return json.loads(json.dumps(plain(LocalSearch(descent, ends=[np.zeros(2)], ids=[5, 7]))))


def test_a_state_comes_back_with_its_types():
    search = LocalSearch()
    restore(search, stored_search(), dim=2)
    assert plain(search) == stored_search()
    assert search.descent.pending == [Pending(7, gain=1.5)]
    assert (search.descent.metric.shape, search.ends[0].shape) == ((2, 2), (2,))


@pytest.mark.parametrize(
    "damage", [{"centre": [1, 2, 3]}, {"radius": "wide"}, {"radius": None}, {"pending": [{}]}]
)
def test_a_damaged_state_is_refused(damage):
    state = stored_search()
    state["descent"] |= damage
    with pytest.raises((ValueError, TypeError, KeyError)):
        restore(LocalSearch(), state, dim=2)


def test_the_manual_names_every_stored_field():
    manual = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8")
    own = [kind for kind in Proposer.__subclasses__() if kind.__module__.startswith("cuckoopt")]
    names = {field.name for kind in [*own, TrustRegion, Pending] for field in fields(kind)}
    assert {name for name in names if name[0] != "_" and f"`{name}`" not in manual} == set()
