"""Going on from a saved optimizer, provided that it is the same run."""

from cuckoopt._optimizer.search import Search

# Where the caller leaves these out they are drawn, or follow from the budget, so the saved stand.
_CHOSEN_FOR_THE_CALLER = {"seed", "population", "surrogate", "history"}


def continue_as(saved: Search, wanted: Search) -> None:
    """Raise `saved` to the budget of the new `wanted`. Any other difference is a ValueError."""
    if difference := saved.space.difference(wanted.space):
        raise ValueError(difference)
    before, after = saved.settings(), wanted.settings()
    free_to_differ = {"budget"} | (_CHOSEN_FOR_THE_CALLER - wanted.given)
    for name in before:
        if name not in free_to_differ and before[name] != after[name]:
            raise ValueError(f"{name} was {before[name]!r}, and now is {after[name]!r}")
    if wanted.starts() not in ([], saved.starts()):
        raise ValueError("it did not start from this x0")
    if after["budget"] < before["budget"]:
        raise ValueError(f"budget was {before['budget']}, and can't fall to {after['budget']}")
    saved.raise_budget(after["budget"])
