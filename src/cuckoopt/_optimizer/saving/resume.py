"""Going on from a saved optimizer, provided that it is the same run."""

from cuckoopt._optimizer.plan import DESIGNS
from cuckoopt._optimizer.search import Search
from cuckoopt._space import Space, nominal

# Where the caller leaves these out they are drawn, or follow from the budget, so the saved stand.
_CHOSEN_FOR_THE_CALLER = {"seed", "population", "surrogate", "history"}


def continue_as(saved: Search, wanted: Search) -> Search:
    """The search to go on with: `saved`, with the budget, patience and precision of `wanted`.

    Any other difference is a ValueError, except that a goal which has fitted no result, as with a
    misspelt name, may be mended, that another method may go on from a plain design, and that
    tolerances may be added. Then `wanted` takes the results over.
    """
    space = wanted.space
    if adds_tolerances := space.has_tolerances and not saved.space.has_tolerances:
        space = Space(list(map(nominal, space.variables)), space.given_names, space.problem)
    if difference := next(saved.space.differences(space), None):
        raise ValueError(difference)
    before, after, table = saved.settings(), wanted.settings(), saved.table
    if follows_a_design(saved, wanted):
        return _taken_over(saved, wanted)
    free_to_differ = {"budget", "patience", "precision"} | (_CHOSEN_FOR_THE_CALLER - wanted.given)
    for name in before | after:
        was, now = before.get(name, False), after.get(name, False)
        if name not in free_to_differ and was != now:
            raise ValueError(f"{name} was {was!r}, and now is {now!r}")
    if wanted.table.starts.tolist() not in ([], table.starts.tolist()):
        raise ValueError("it did not start from this x0")
    if after["budget"] < before["budget"]:
        raise ValueError(f"budget was {before['budget']}, and can't fall to {after['budget']}")
    if difference := "; ".join(list(saved.goal.differences(wanted.goal))[:4]):
        if not (table.kept and table.failed.all() and _have_same_cases(saved, wanted)):
            raise ValueError(difference)
        return _taken_over(saved, wanted)
    if adds_tolerances:
        if not table.kept:
            raise ValueError("it kept no table of trials, from which tolerances could go on")
        return _taken_over(saved, wanted)
    if saved.variant and wanted.variant:
        saved.variant.take_up(wanted.variant.method)
    saved.raise_budget(after["budget"])
    saved.set_ends(after.get("patience"), after.get("precision"))
    return saved


def follows_a_design(saved: Search, wanted: Search) -> bool:
    """Whether `wanted` is another method, that can go on from the plain design `saved`."""
    before, after = saved.settings(), wanted.settings()
    is_another = before["method"] in DESIGNS and after["method"] != before["method"]
    has_room = after["budget"] >= saved.evaluations + len(saved.pending)
    return is_another and has_room and _have_same_cases(saved, wanted)


def _have_same_cases(saved: Search, wanted: Search) -> bool:
    return saved.goal.cases.describe() == wanted.goal.cases.describe()


def _taken_over(saved: Search, wanted: Search) -> Search:
    table = saved.table
    wanted.inherit([table.row(i) for i in range(len(table))], saved.pending, saved.next_id)
    wanted.waiting.update(saved.waiting)
    return wanted
