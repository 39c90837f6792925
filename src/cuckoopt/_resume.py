"""Going on from a saved optimizer, provided that it is the same run."""

from collections.abc import Collection

from cuckoopt._optimizer import Optimizer


def continue_as(saved: Optimizer, wanted: Optimizer, *, unset: Collection[str] = ()) -> None:
    """Raise `saved` to the budget of `wanted`, or a ValueError that names another difference.

    The settings in `unset` were left to the optimizer, so the saved ones stand.
    """
    if difference := saved._space.difference(wanted._space):
        raise ValueError(difference)
    before, after = saved._settings(), wanted._settings()
    for name in before:
        if name != "budget" and name not in unset and before[name] != after[name]:
            raise ValueError(f"{name} was {before[name]!r}, and now is {after[name]!r}")
    if after["budget"] < before["budget"]:
        raise ValueError(f"budget was {before['budget']}, and can't fall to {after['budget']}")
    saved._raise_budget(after["budget"])
