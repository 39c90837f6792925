"""Following a study that has changed since its results came, without losing any of them."""

from collections.abc import Collection, Iterator
from typing import Literal, NamedTuple, Self, TypeAlias

from cuckoopt._base.text import counted
from cuckoopt._goal import OutputError
from cuckoopt._optimizer import Search, continue_as
from cuckoopt._space import Choice
from cuckoopt._study.definition.parameters import point_of
from cuckoopt._study.definition.setup import Setup
from cuckoopt._study.definition.study import Study
from cuckoopt._study.journal.entries import Entry
from cuckoopt._study.journal.journal import Journal
from cuckoopt._study.outcome import Outcome, is_missing
from cuckoopt._table import Table

OldResults: TypeAlias = Literal["keep", "discard"] | None

REMEDY = (
    "give `run`, `ask` or `tell` --keep-results to go on from the results so far, or "
    "--discard-results if they no longer hold"
)
_CHANGES_SHOWN = 8


class _Changes(NamedTuple):
    """How the study differs from the one that gave the journal's results."""

    before: Setup
    now: Setup
    search: list[str]
    rules: list[str]
    """The names of the outputs."""

    @classmethod
    def of(cls, journal: Journal, study: Study) -> Self:
        """A raised budget or another patience is no change, and is simply taken over."""
        before = Setup(*stored) if (stored := journal.setup()) else None
        now = Setup.of(study, before)
        before = before or (now if journal.is_new else now._replace(rules={}))
        return cls(before, now, _search_changes(journal, study), before.changed_rules(now))

    def needing_a_word(self) -> list[str]:
        rules = (_rule_change(name, self.before, self.now) for name in self.rules)
        return [*self.search, *self.before.changed_inputs(self.now), *rules]

    def needing_a_warning(self) -> list[str]:
        """A file that the command names may be a script, whose edits seldom touch the results."""
        return [f"{name} was edited" for name in self.before.edited_named(self.now)]

    def message(self, study: Study) -> str | None:
        if changes := self.needing_a_word():
            return (
                f"{study.paths.file.name} has changed since its results came: {listed(changes)}. "
                f"Undo that, or {REMEDY}"
            )
        if edits := self.needing_a_warning():
            return f"{listed(edits)}, so old results may not agree with new ones; {REMEDY}"
        return None


def preview(journal: Journal, study: Study) -> str | None:
    """A warning for one who only looks at the results."""
    try:
        message = _Changes.of(journal, study).message(study)
    except (OSError, ValueError) as error:  # as for a listed file that is gone
        return str(error)
    return message if message and _is_at_stake(journal) else None


def follow(
    journal: Journal, study: Study, old_results: OldResults = None, *, beside_a_run: bool = False
) -> list[str]:
    """Bring the journal in line with the study, and return what to tell the user of that."""
    changes = _Changes.of(journal, study)
    setup, message, notes = changes.now, changes.message(study), []
    is_changed = bool(changes.needing_a_word())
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
        notes = [_keep(journal, study, changes.rules)] if is_changed else []
    elif is_changed:
        raise ValueError(message)
    else:
        setup = setup._replace(named=changes.before.named)  # so it warns until it is answered
        notes = [f"cuckoopt: warning: {message}"]
    if list(setup) != journal.setup():
        journal.set_setup(setup)
    return notes


def listed(changes: list[str]) -> str:
    hidden = len(changes) - _CHANGES_SHOWN
    return "; ".join(changes[:_CHANGES_SHOWN]) + (f"; and {hidden} more" if hidden > 0 else "")


def _search_changes(journal: Journal, study: Study) -> list[str]:
    saved = journal.search
    before = saved.settings()
    wanted = study.new_search(from_start=False, method=before["method"], seed=before["seed"])
    if changes := [*_space_changes(saved, wanted), *_goal_changes(saved, wanted)]:
        return changes
    if (seed := study.settings.get("seed", journal.seed())) != journal.seed():
        return [f"seed was {journal.seed()}, and now is {seed}"]
    try:
        continue_as(saved, wanted)
    except ValueError as difference:
        return [str(difference)]
    if saved.settings() != before:
        journal.adopt(saved)
    return []


def _space_changes(saved: Search, wanted: Search) -> Iterator[str]:
    before, after = (
        dict(zip(s.space.names, s.space.variables, strict=True)) for s in (saved, wanted)
    )
    for name in before | after:
        old, new = before.get(name), after.get(name)
        if old is None or new is None:
            yield f"{name!r} is {'gone' if old else 'new'}"
        # 1, 1.0 and true are equal to Python, but not to the program.
        elif old != new or (isinstance(old, Choice) and repr(old) != repr(new)):
            yield f"{name!r} was {old}, and now is {new}"


def _goal_changes(saved: Search, wanted: Search) -> Iterator[str]:
    if saved.goal.difference(wanted.goal) is None:
        return
    before, after = saved.goal.describe(), wanted.goal.describe()
    for key in ("objective", "maximize"):
        if before[key] != after[key]:
            yield f"{key} was {before[key]!r}, and now is {after[key]!r}"
    old, new = before["constraints"], after["constraints"]
    yield from (f"the constraint {text!r} is gone" for text in old if text not in new)
    yield from (f"the constraint {text!r} is new" for text in new if text not in old)
    for name in before["data"] | after["data"]:
        if before["data"].get(name) != after["data"].get(name):
            yield f"the data {name!r} has changed"


def _rule_change(name: str, before: Setup, now: Setup) -> str:
    if name in before.rules and name in now.rules:
        return f"the output {name!r} is read in another way"
    return f"the rule for the output {name!r} is {'new' if name in now.rules else 'gone'}"


def _is_at_stake(journal: Journal) -> bool:
    """Whether there is a result, or a trial that someone may be carrying out."""
    entries = journal.entries()
    counting = (e.source == "ask" or e.arrival is not None for e in entries)
    return any(counting) or journal.count_runs(failed_too=False) > 0


def _start_over(journal: Journal, study: Study, changes: _Changes) -> None:
    """Trials that failed only because their outputs were misread are results after all."""
    fresh = study.new_search()
    is_same_program = not (
        changes.before.changed_inputs(changes.now)
        or changes.needing_a_warning()
        or any(_space_changes(journal.search, fresh))
    )
    held = journal.entries(status="held") if is_same_program else []
    reread = (_reread(entry, study, changes.rules) for entry in held)
    if any(entry.judged(fresh.table).outcome.reason is None for entry in reread):
        _keep(journal, study, changes.rules)
    else:
        journal.begin_again(fresh)


def _keep(journal: Journal, study: Study, rules: Collection[str]) -> str:
    _drop_unstarted(journal)
    _give_new_parameters(journal, study)
    readings = [(old, _reread(old, study, rules)) for old in journal.entries(status="told")]
    table = Table(study.goal)
    # What was read again goes first, and so sets the lengths of arrays.
    for old, new in sorted(readings, key=lambda pair: pair[0] is pair[1]):
        _judge_again(journal, table, old, new)
    reread = sum(new is not old for old, new in readings)
    unread = sum(
        new is old and not all(is_missing((old.outcome.outputs or {}).get(n)) for n in rules)
        for old, new in readings
    )
    journal.rebuild()
    for entry in journal.entries(status="held"):
        if (entry := journal.judged(_reread(entry, study, rules))).outcome.reason is None:
            journal.tell(entry)
            reread += 1
    journal.set_verdict(None, None)  # a fault in the changed study must not use up the budget
    return _summary(journal, reread, unread)


def _judge_again(journal: Journal, table: Table, old: Entry, new: Entry) -> None:
    """A misfit fails its trial, unless no result has fitted yet: then the goal is at fault."""
    try:
        new = new.judged(table, strict=bool(table.failed.all()))
    except OutputError as error:
        raise ValueError(f"{old.title} does not fit the changed study: {error}") from None
    if new.outcome.overrides(old.outcome):
        journal.amend(old, new)
    else:
        journal.update(new)
    if (x := point_of(table.space, new.params)) is not None:
        table.append(table.judge([new.row(x)], strict=False), 0)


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
    journal.forget(journal.entries(status="held"))
    journal.drop_runs()
    _drop_unstarted(journal)
    journal.set_verdict(None, None)
    journal.rebuild()
    return f"set {counted(len(results), 'result')} aside; `export --all` still lists them"


def _drop_unstarted(journal: Journal) -> None:
    """They were chosen for the study as it was. One that has a finished run stays."""
    journal.forget(e for e in journal.unfinished() if e.turn is None and not journal.runs(e.name))


def _reread(entry: Entry, study: Study, rules: Collection[str]) -> Entry:
    """With the outputs that it lacks, or that have new `rules`, as far as its folder holds them."""
    old = entry.outcome.outputs
    folder = entry.folder(study.paths) if entry.source != "ask" else None
    if old is None or folder is None:
        return entry
    wanted = [name for name in study.reader.names if name in rules or is_missing(old.get(name))]
    if not wanted:
        return entry
    outputs, reason, *_ = study.reader.outcome(folder)
    found = {name: outputs[name] for name in wanted if outputs and not is_missing(outputs[name])}
    if not found:
        return entry
    return entry._replace(outcome=Outcome(old | found, reason, entry.outcome.seconds))


def _summary(journal: Journal, reread: int, unread: int) -> str:
    table = journal.search.table
    told = len(journal.entries(status="told"))
    parts = [f"kept {counted(told, 'result')}", f"{table.feasible.sum()} feasible"]
    counts = {
        "read again from their folders": reread,
        "not read again, and so with outputs as they were": unread,
        "outside the ranges": told - len(table) + table.outside.sum(),
        "failed, or without an output that is needed": table.failed.sum(),
    }
    return "; ".join(parts + [f"{count} {what}" for what, count in counts.items() if count])
