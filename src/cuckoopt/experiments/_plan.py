"""An experiment's settings, and the runs that they call for."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from cuckoopt._base.numbers import whole_number
from cuckoopt.experiments._entries import Entry
from cuckoopt.experiments._suites import Task, read_tasks

MAX_RUNS = 500_000


class RunId(NamedTuple):
    method: str
    function: int
    run: int


@dataclass(frozen=True)
class Plan:
    entries: dict[str, Entry]
    tasks: dict[int, Task]
    runs: int
    seed: int
    ioh: bool

    @classmethod
    def of(
        cls, entries: tuple[Entry, ...], tasks: tuple[Task, ...], runs: int, seed: int, ioh: bool
    ) -> Self:
        plan = cls(
            {entry.label: entry for entry in entries},
            {task.function: task for task in tasks},
            whole_number("runs", runs, 1, MAX_RUNS),
            whole_number("seed", seed, 0, 2**64 - 1),
            bool(ioh),
        )
        if not 1 <= plan.size <= MAX_RUNS:
            raise ValueError(f"an experiment has 1 to {MAX_RUNS:,} runs in all, not {plan.size:,}")
        return plan

    @property
    def suite(self) -> str:
        return next(iter(self.tasks.values())).suite

    @property
    def size(self) -> int:
        return len(self.entries) * len(self.tasks) * self.runs

    def run_ids(self) -> Iterator[RunId]:
        """Every first run comes before any second one, so that a part is balanced too."""
        for run in range(1, self.runs + 1):
            for function in self.tasks:
                for method in self.entries:
                    yield RunId(method, function, run)

    def calls_for(self, run_id: RunId, seed: int) -> bool:
        known = run_id.method in self.entries and run_id.function in self.tasks
        return known and seed == self.seed_of(run_id)

    def seed_of(self, run_id: RunId) -> int:
        """48 bits survive JSON readers and spreadsheets; other optimizers may take only a C int."""
        entry, task = self.entries[run_id.method], self.tasks[run_id.function]
        method, bits = (entry.recipe, 48) if entry.built_in else (entry.label, 31)
        identity = f"{self.seed} {task.suite} {task.function} {task.dim} {run_id.run} {method}"
        return int.from_bytes(hashlib.sha256(identity.encode()).digest()) >> (256 - bits)

    def to_json(self) -> dict[str, Any]:
        tasks = self.tasks.values()
        return {
            "suite": self.suite,
            "functions": [task.function for task in tasks],
            "dim": [task.dim for task in tasks],
            "budget": [task.budget for task in tasks],
            "methods": {label: entry.recipe for label, entry in self.entries.items()},
            "seed": self.seed,
            "ioh": self.ioh,
            "runs": self.runs,
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        rows = zip(stored["functions"], stored["dim"], stored["budget"], strict=True)
        tasks = [read_tasks(stored["suite"], [f], dim, budget)[0] for f, dim, budget in rows]
        entries = [Entry(label, str(recipe)) for label, recipe in stored["methods"].items()]
        return cls.of(tuple(entries), tuple(tasks), stored["runs"], stored["seed"], stored["ioh"])

    def difference_from(self, earlier: Self) -> str | None:
        """What keeps this plan from going on with the earlier one. It may only add runs."""
        old, new = earlier.to_json(), self.to_json()
        for name in old:
            if old[name] != new[name] and not (name == "runs" and self.runs > earlier.runs):
                return f"{name} {_brief(old[name], new[name])}, not {_brief(new[name], old[name])}"
        return None


def _brief(setting: Any, other: Any) -> str:
    if isinstance(setting, dict):
        same_labels = setting.keys() == other.keys()
        return ",".join(setting.values() if same_labels else setting)
    if isinstance(setting, list):
        return ",".join(map(str, dict.fromkeys(setting)))
    return json.dumps(setting).strip('"')
