"""Following a study that has changed since its results came, without losing any of them."""

from collections.abc import Collection
from typing import Literal, TypeAlias

from cuckoopt._base.text import counted
from cuckoopt._goal import OutputError
from cuckoopt._study.definition.parameters import point_of
from cuckoopt._study.definition.study import Study
from cuckoopt._study.journal.differences import Changes, space_changes
from cuckoopt._study.journal.entries import Entry, judged
from cuckoopt._study.journal.journal import Journal
from cuckoopt._study.journal.misread import misread_outputs
from cuckoopt._study.journal.reopening import Reopening, gather_runs
from cuckoopt._study.outcome import Outcome, by_case, is_missing, joined
from cuckoopt._study.paths import case_folder
from cuckoopt._table import Table

OldResults: TypeAlias = Literal["keep", "discard"] | None


def preview(journal: Journal, study: Study) -> str | None:
    """A warning for one who only looks at the results."""
    try:
        message = Changes.of(journal, study).message(study)
    except (OSError, ValueError) as error:  # as for a listed file that is gone
        return str(error)
    return message if message and _is_at_stake(journal) else None


def follow(
    journal: Journal, study: Study, old_results: OldResults = None, *, beside_a_run: bool = False
) -> list[str]:
    """Bring the journal in line with the study, and return what to tell the user of that."""
    changes = Changes.of(journal, study)
    if changes.before.reader != changes.now.reader:
        changes = changes._replace(misread=misread_outputs(journal, study, changes.rules))
    setup, message, notes = changes.now, changes.message(study), []
    is_changed = bool(changes.needing_a_word() or changes.harmless)
    if beside_a_run and (is_changed or (message and old_results)):
        raise ValueError(f"{message}, once its run has stopped")
    if message is None:
        if not beside_a_run and journal.has_new_start():
            journal.rebuild()
    elif not _is_at_stake(journal):  # and the change may be the cure
        if is_changed:
            _start_over(journal, study, changes)
    elif old_results == "discard":
        notes = [_discard(journal)]
    elif old_results == "keep":
        rules = [*changes.rules, *changes.misread]
        notes = [_keep(journal, study, rules)] if is_changed or rules else []
    elif changes.needing_a_word():
        raise ValueError(message)
    else:
        notes = [_keep(journal, study, [])] if changes.harmless else []
        if changes.needing_a_warning():
            reader = changes.before.reader if changes.misread else setup.reader
            setup = setup._replace(named=changes.before.named, reader=reader)  # until answered
            notes.append(f"cuckoopt: warning: {message}")
    if list(setup) != journal.setup():
        journal.set_setup(setup)
    return notes


def _is_at_stake(journal: Journal) -> bool:
    """Whether there is a result, or a trial that someone may be carrying out."""
    entries = journal.entries()
    counting = (
        e.source == "ask" or e.arrival is not None or (e.status == "pending" and e.outcome.outputs)
        for e in entries
    )
    return any(counting) or journal.count_runs(failed_too=False) > 0


def _start_over(journal: Journal, study: Study, changes: Changes) -> None:
    """Trials that failed only because their outputs were misread are results after all."""
    fresh = study.new_search()
    is_same_program = not (
        changes.before.changed_inputs(changes.now)
        or changes.needing_a_warning()
        or any(space_changes(journal.search, fresh))
    )
    held = journal.entries(status="held") if is_same_program else []
    reopening = Reopening(journal, study.goal)
    reread = [_reread(reopening.applied_to(entry), study, changes.rules) for entry in held]
    if any(entry.outcome.reason is None for entry in judged(reread, fresh.table)):
        _keep(journal, study, changes.rules)
    else:
        journal.begin_again(fresh)


def _keep(journal: Journal, study: Study, rules: Collection[str]) -> str:
    reopening = Reopening(journal, study.goal)
    gather_runs(journal)
    # A trial with no finished run was chosen for the study as it was.
    journal.forget(e for e in journal.unfinished() if e.turn is None and not e.outcome.outputs)
    _give_new_parameters(journal, study)
    _close_those_outside(journal, study)
    table, reread, unread = Table(study.goal), 0, 0
    for old in (entry for entry in journal.entries() if entry.is_waiting or entry.status == "told"):
        in_its_cases = reopening.applied_to(old)
        new = _reread(in_its_cases, study, rules)
        outputs = by_case(new.outcome.outputs, study.goal.cases).values()
        has_old_readings = not all(is_missing(own.get(name)) for own in outputs for name in rules)
        reread += new is not in_its_cases
        unread += new is in_its_cases and has_old_readings and old.status != "held"
        new = _judged_again(new, table) if new.status == "told" else new
        if old.arrival is not None and new.outcome.overrides(old.outcome):
            journal.amend(old, new)
        else:
            journal.update(new)
    journal.rebuild()
    held = journal.judged(journal.entries(status="held"))
    journal.tell([entry for entry in held if entry.outcome.reason is None])
    journal.set_verdict(None, None)  # a fault in the changed study must not use up the budget
    return _summary(journal, reread, unread)


def _judged_again(entry: Entry, table: Table) -> Entry:
    """A misfit fails its trial, unless no result has fitted yet: then the goal is at fault."""
    try:
        (entry,) = judged([entry], table, strict=bool(table.failed.all()))
    except OutputError as error:
        raise ValueError(f"{entry.title} does not fit the changed study: {error}") from None
    if table.failed.all() and (x := point_of(table.space, entry.params)) is not None:
        table.append(table.judge([entry.row(x, table.goal)], strict=False), 0)
    return entry


def _give_new_parameters(journal: Journal, study: Study) -> None:
    for entry in journal.entries():
        new = [name for name in study.space.names if name not in entry.params]
        if new and (entry.is_waiting or entry.status == "told"):
            for name in (name for name in new if name not in study.start):
                raise ValueError(
                    f"the trials so far have no {name!r}: give it the value that they had, as start"
                )
            journal.update(entry._replace(params=study.start | entry.params))


def _discard(journal: Journal) -> str:
    results = [e for e in journal.entries() if e.status == "told" or e.turn is not None]
    for entry in results:
        journal.update(entry._replace(status="discarded", turn=None))
    journal.forget([*journal.entries(status="held"), *journal.unfinished()])
    journal.drop_runs()
    journal.set_verdict(None, None)
    journal.rebuild()
    return f"set {counted(len(results), 'result')} aside; `export --all` still lists them"


def _close_those_outside(journal: Journal, study: Study) -> None:
    """Make no more runs for a trial that the new ranges have left out. A result of it stays."""
    for entry in journal.unfinished():
        x = point_of(study.space, entry.params)
        if entry.turn is None and (x is None or not study.space.holds(x)):
            journal.forget([entry])
        elif x is None:
            journal.update(entry._replace(status="told", turn=None))


def _reread(entry: Entry, study: Study, rules: Collection[str]) -> Entry:
    """With the outputs that it lacks, or that have new `rules`, as far as its folders hold them."""
    old, cases = entry.outcome, study.goal.cases
    folder = entry.folder(study.paths) if entry.source != "ask" else None
    if old.outputs is None or folder is None:
        return entry
    runs = {}
    for case, had in (by_case(old.outputs, cases) if cases else {None: old.outputs}).items():
        wanted = [name for name in study.reader.names if name in rules or is_missing(had.get(name))]
        if wanted:
            read = study.reader.outcome(folder if case is None else folder / case_folder(case))
            outputs = read.outputs or {}
            if found := {name: outputs[name] for name in wanted if not is_missing(outputs[name])}:
                runs[case] = Outcome(found, read.reason)
    if not runs:
        return entry
    new = joined(runs)
    reason = new.reason or (old.reason if cases else None)
    return entry._replace(outcome=Outcome(old.outputs | (new.outputs or {}), reason, old.seconds))


def _summary(journal: Journal, reread: int, unread: int) -> str:
    table = journal.search.table
    told = len(journal.entries(status="told"))
    reopened = sum(entry.turn is not None for entry in journal.entries())
    parts = [f"kept {counted(told + reopened, 'result')}"]
    parts += [] if reopened else [f"{table.feasible.sum()} feasible"]
    counts = {
        "to be run in the cases that they lack, the best first": reopened,
        "read again from their folders": reread,
        "not read again, and so with outputs as they were": unread,
        "outside the ranges": told - len(table) + table.outside.sum(),
        "failed, or without an output that is needed": table.failed.sum(),
    }
    return "; ".join(parts + [f"{count} {what}" for what, count in counts.items() if count])
