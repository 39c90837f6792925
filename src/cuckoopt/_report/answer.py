"""The sentences that open the report."""

import math

from cuckoopt._report.columns import Column, Columns
from cuckoopt._report.design import Design, relative_change
from cuckoopt._report.drivers import Drivers
from cuckoopt._report.failures import NO_REASON, Failures
from cuckoopt._report.limits import BINDING, BROKEN, limits_on_outputs
from cuckoopt._report.wording import counted, listed, number, percent, shortened
from cuckoopt._table import Table

_NOTABLE_SHARE = 0.1


def aim(table: Table, columns: Columns, budget: int | None) -> str:
    """The line under the title."""
    wishes = [f"{'maximize' if o.maximize else 'minimize'} {o.name}" for o in columns.objectives]
    goal = f"{listed(wishes)} over {counted(len(columns.parameters), 'parameter')}"
    if limits := len(limits_on_outputs(table)) + len(table.goal.known):
        goal += f", within {counted(limits, 'limit')}"
    trials = counted(len(table), "trial") + (f", with a budget of {budget:,}" if budget else "")
    return f"{goal[0].upper()}{goal[1:]}. {trials}."


def is_complete(table: Table) -> bool:
    """Not so a front, nor the table of a checkpoint from before there were tables."""
    return bool(table.numbers.max(initial=0) <= len(table))


def verdict(table: Table, columns: Columns, design: Design | None) -> str:
    if not len(table):
        return "No trial has finished yet."
    if design is None:
        if not table.failed.all():
            return "No trial within the bounds has a usable result, so there is no best design."
        which = "The only trial" if len(table) == 1 else f"All {len(table):,} trials"
        return f"{which} failed, so there is no best design."
    values = listed([f"{o.name} = {o.text(design.row)}" for o in columns.objectives])
    if not design.feasible:
        return f"No trial meets every limit. The closest is {design.name}, with {values}."
    if len(columns.objectives) > 1:
        if len(table.front) == 1:
            return f"The best design in every objective is {design.name}, with {values}."
        return (
            f"{len(table.front):,} designs are on the front, where one objective gains only at the "
            f"cost of another. A balanced one is {design.name}, with {values}."
        )
    (objective,) = columns.objectives
    value = float(objective.values[design.row])
    if table.estimate:
        value, error = table.estimate
        values = f"{objective.name} estimated at {_with_error(value, error)} (one standard error)"
    elif table.noisy:
        values += " in one noisy result, which may be luck"
    if len(table) == 1 and is_complete(table):
        return f"The only design so far is {design.name}, with {values}."
    gain = _against_start(objective, value, columns, design)
    return f"The best design is {design.name}, with {values}. {gain}".strip()


def obstacles(design: Design | None) -> str:
    """The limits and the bounds that hold the design back."""
    if design is None:
        return ""
    if not design.feasible:
        broken = [
            f"{limit.text} by {limit.share or limit.margin.lstrip('-')}"
            for limit in design.limits
            if limit.state == BROKEN
        ]
        return f"It breaks {listed(broken)}." if broken else ""
    sentences = []
    if design.limits:
        met = "its limit" if len(design.limits) == 1 else "every limit"
        binding = [limit.text for limit in design.limits if limit.state == BINDING]
        spare = " with room to spare" if all(limit.margin for limit in design.limits) else ""
        held = f", and is held back by {listed(binding)}" if binding else spare
        sentences.append(f"It meets {met}{held}.")
    if bounds := [f"the {p.bound} bound of {p.name}" for p in design.parameters if p.bound]:
        ranges = "a wider range" if len(bounds) == 1 else "wider ranges"
        sentences.append(f"It sits on {listed(bounds)}, so {ranges} may give a better one.")
    return " ".join(sentences)


def influences(columns: Columns, drivers: Drivers) -> str:
    objectives = {objective.name: objective for objective in columns.objectives}
    sentences = []
    for output in drivers.explained if len(columns.parameters) > 1 else ():
        leading = [name for name, share in output.shares.items() if share >= _NOTABLE_SHARE]
        if output.name in objectives and leading:
            subject = columns.called(objectives[output.name])
            one = f"The parameter that matters most for {subject} is"
            several = f"The parameters that matter most for {subject} are"
            sentences.append(f"{several if leading[1:] else one} {listed(leading)}.")
    return " ".join(sentences[:3])


def losses(table: Table, failures: Failures | None) -> str:
    if failures is None:
        return ""
    commonest = failures.groups[0]
    reason = f"“{shortened(commonest.reason, 120)}”"
    sentences = []
    if failures.total < len(table):
        sentences.append(f"{failures.total:,} of the {len(table):,} trials failed.")
    if commonest.reason != NO_REASON:
        which = "The reason" if len(failures.groups) == 1 else "The commonest reason"
        sentences.append(f"{which} was {reason}.")
    if region := failures.region:
        sentences.append(
            f"Failures gather where {' and '.join(region.conditions)}: "
            f"{region.failures:,} of the {region.trials:,} trials there failed."
        )
    return " ".join(sentences)


def _against_start(objective: Column, value: float, columns: Columns, design: Design) -> str:
    if design.start_row is None:
        return "That is the starting design." if columns.starts else ""
    before = float(objective.values[design.start_row])
    if columns.having("failed")[design.start_row]:
        return "The starting design failed."
    share = relative_change(before, value)
    if share is None or not 1e-4 <= abs(share) < 10 or share <= -0.995:
        sentence = f"The starting design had {number(before)}"
    else:
        direction = "less" if share < 0 else "more"
        sentence = (
            f"That is {percent(abs(share))} {direction} than the starting design's {number(before)}"
        )
    broke = columns.having("infeasible")[design.start_row]
    return f"{sentence}, but the start broke a limit." if broke else f"{sentence}."


def _with_error(value: float, error: float) -> str:
    """The value has no more digits than its error warrants."""
    if not (value and 0 < error < math.inf):
        return f"{number(value)} ± {number(error, 2)}"
    digits = 2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(error))
    return f"{number(value, min(17, max(1, digits)))} ± {number(error, 2)}"
