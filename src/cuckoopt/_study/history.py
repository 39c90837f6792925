"""A study as it stands, read at one moment and without changing it."""

from typing import Any, NamedTuple

from cuckoopt._space import Space
from cuckoopt._study.journal import Entry, Journal


class History(NamedTuple):
    name: str
    space: Space
    settings: dict[str, Any]
    entries: list[Entry]

    @classmethod
    def of(cls, journal: Journal) -> "History":
        search = journal.search
        name = journal.study.path.stem
        return cls(name, search.space, search.settings(), journal.entries())

    def told(self) -> list[Entry]:
        """The results that the optimizer has, in the order of their arrival."""
        told = [entry for entry in self.entries if entry.status == "told"]
        return sorted(told, key=lambda entry: (entry.evaluation, entry.id is None))
