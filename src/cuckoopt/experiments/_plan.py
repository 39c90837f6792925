"""An experiment's settings, the runs that they call for, and how a folder's settings grow."""

import hashlib
import json
import logging
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self, TypeVar

from cuckoopt._base.numbers import whole_number
from cuckoopt.experiments._entries import MAX_METHODS, Entry
from cuckoopt.experiments._fingerprints import (
    Fingerprint,
    changed_part,
    fingerprint,
    has_foreign_code,
)
from cuckoopt.experiments._suites import (
    OWN,
    Function,
    Task,
    TaskKey,
    label_of,
    own_task,
    read_tasks,
)

T = TypeVar("T")

MAX_RUNS = 500_000
MAX_INSTANCE = 100_000


class RunId(NamedTuple):
    method: str
    function: Function
    run: int
    dim: int = 0
    instance: int = 0
    """BBOB's, and 0 elsewhere."""

    @property
    def task(self) -> TaskKey:
        return self.function, self.dim


class Conflict(ValueError):
    """A setting differs from the one that made a folder's runs."""


@dataclass(frozen=True)
class Plan:
    entries: dict[str, Entry]
    tasks: dict[TaskKey, Task]
    runs: int
    seed: int
    ioh: bool
    instances: tuple[int, ...] | None = None
    """BBOB's, each with `runs` runs. With None, run k meets instance k."""
    fingerprints: dict[str, Fingerprint] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        entries: Iterable[Entry],
        tasks: Iterable[Task],
        runs: int,
        seed: int,
        ioh: bool,
        instances: Iterable[int] | None,
    ) -> Self:
        plan = cls(
            {entry.label: entry for entry in entries},
            {task.key: task for task in sorted(tasks, key=_place)},
            whole_number("runs", runs, 1, MAX_RUNS),
            whole_number("seed", seed, 0, 2**64 - 1),
            bool(ioh),
            None if instances is None else _read_instances(instances),
        )
        if plan.instances is not None and plan.suite != "bbob":
            raise ValueError("only the suite bbob has instances")
        if len(plan.entries) > MAX_METHODS:
            raise ValueError(f"an experiment takes 1 to {MAX_METHODS} methods")
        if not 1 <= plan.size <= MAX_RUNS:
            raise ValueError(f"an experiment has 1 to {MAX_RUNS:,} runs in all, not {plan.size:,}")
        functions = {function for function, _ in plan.tasks}
        if twice := [
            label_of(f) for f in functions if isinstance(f, int) and label_of(f) in functions
        ]:
            raise ValueError(
                f"{twice[0]} is a function of the suite; give the problem another name"
            )
        return replace(plan, fingerprints=plan.take_fingerprints())

    @property
    def suite(self) -> str | None:
        return next((task.suite for task in self.tasks.values() if task.suite != OWN), None)

    @property
    def size(self) -> int:
        instances = sum(len(self._instances_of(task, 1)) for task in self.tasks.values())
        return len(self.entries) * instances * self.runs

    def run_ids(self) -> Iterator[RunId]:
        """Every first run comes before any second one, so that a part is balanced too."""
        for run in range(1, self.runs + 1):
            for task in self.tasks.values():
                for instance in self._instances_of(task, run):
                    for method in self.entries:
                        yield RunId(method, task.function, run, task.dim, instance)

    def _instances_of(self, task: Task, run: int) -> tuple[int, ...]:
        return (self.instances or (run,)) if task.suite == "bbob" else (0,)

    def calls_for(self, run_id: RunId, seed: int) -> bool:
        known = run_id.method in self.entries and run_id.task in self.tasks
        return known and seed == self.seed_of(run_id)

    def seed_of(self, run_id: RunId) -> int:
        """48 bits survive JSON readers and spreadsheets; other optimizers may take only a C int."""
        entry, task = self.entries[run_id.method], self.tasks[run_id.task]
        method, bits = (entry.recipe, 48) if entry.built_in else (entry.label, 31)
        function = f"{task.function}/{run_id.instance}" if run_id.instance else task.function
        identity = f"{self.seed} {task.suite} {function} {task.dim} {run_id.run} {method}"
        return int.from_bytes(hashlib.sha256(identity.encode()).digest()) >> (256 - bits)

    def take_fingerprints(self) -> dict[str, Fingerprint]:
        """Of the user's methods and problems that are at hand, as they now are."""
        found = {
            _method_subject(label): fingerprint({label: entry.variant or entry.optimize})
            for label, entry in self.entries.items()
            if (entry.variant or entry.optimize) is not None
        }
        for task in self.tasks.values():
            if task.problem is not None:
                found[_problem_subject(task)] = fingerprint(task.problem._definition())
        return found

    def to_json(self) -> dict[str, Any]:
        tasks = self.tasks.values()
        return {
            "suite": self.suite,
            "functions": [task.function for task in tasks],
            "dim": [task.dim for task in tasks],
            "budget": [task.budget for task in tasks],
            "has_optimum": [task.has_optimum for task in tasks],
            "instances": self.instances,
            "methods": {label: entry.recipe for label, entry in self.entries.items()},
            "seed": self.seed,
            "ioh": self.ioh,
            "runs": self.runs,
            "fingerprints": self.fingerprints,
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        known = stored.get("has_optimum", [True] * len(stored["functions"]))
        rows = zip(stored["functions"], stored["dim"], stored["budget"], known, strict=True)
        tasks = [
            own_task(function, dim, budget, has_optimum)
            if isinstance(function, str)
            else read_tasks(stored["suite"], [function], dim, budget)[0]
            for function, dim, budget, has_optimum in rows
        ]
        entries = [Entry(label, str(recipe)) for label, recipe in stored["methods"].items()]
        settings = stored["runs"], stored["seed"], stored["ioh"], stored.get("instances")
        prints = {subject: dict(own) for subject, own in stored.get("fingerprints", {}).items()}
        return replace(cls.of(entries, tasks, *settings), fingerprints=prints)

    def joined_to(self, earlier: Self, finished: Collection[RunId]) -> Self:
        """This plan, with all of the earlier one that has finished runs. They must agree on it."""
        if not finished:
            return self
        methods, keys = {run.method for run in finished}, {run.task for run in finished}
        entries = {label: each for label, each in earlier.entries.items() if label in methods}
        tasks = {key: task for key, task in earlier.tasks.items() if key in keys}
        kept = replace(earlier, entries=entries, tasks=tasks)
        self._check_settings(kept)
        instances = self.instances if self.suite else kept.suite and kept.instances
        if instances:
            instances = (*instances, *{run.instance for run in finished if run.instance})
        joined = self.of(
            _in_order_of(earlier.entries, entries | self.entries),
            _in_order_of(earlier.tasks, tasks | self.tasks),
            max(self.runs, *(run.run for run in finished)),
            self.seed,
            self.ioh,
            instances or None,
        )
        return replace(joined, fingerprints=self._joined_fingerprints(kept))

    def _check_settings(self, earlier: Self) -> None:
        pairs: list[tuple[str, Any, Any]] = [
            ("seed", earlier.seed, self.seed),
            ("ioh", earlier.ioh, self.ioh),
        ]
        if earlier.suite and self.suite:
            pairs.append(("suite", earlier.suite, self.suite))
            if None in (earlier.instances, self.instances):
                old, new = (plan.instances or "one for each run" for plan in (earlier, self))
                pairs.append(("instances", old, new))
        for key in self.tasks.keys() & earlier.tasks.keys():
            pairs.append(("budget", earlier.tasks[key].budget, self.tasks[key].budget))
        if shared := [label for label in earlier.entries if label in self.entries]:
            old, new = (",".join(p.entries[m].recipe for m in shared) for p in (earlier, self))
            pairs.append(("methods", old, new))
        for name, *values in pairs:
            if values[0] != values[1]:
                old, new = (each if isinstance(each, str) else json.dumps(each) for each in values)
                raise Conflict(f"{name} {old}, not {new}; use a new folder")

    def _joined_fingerprints(self, earlier: Self) -> dict[str, Fingerprint]:
        joined = dict(self.fingerprints)
        methods = map(_method_subject, earlier.entries)
        for subject in (*methods, *map(_problem_subject, earlier.tasks.values())):
            stored, current = earlier.fingerprints.get(subject), self.fingerprints.get(subject)
            if current is None:
                joined |= {subject: stored} if stored else {}
                continue
            if stored and (part := changed_part(stored, current)):
                raise Conflict(
                    f"the {subject} has changed since its runs, in {part}; "
                    "give it a new name, or use a new folder"
                )
            if not stored or has_foreign_code(stored):
                logging.getLogger("cuckoopt").warning(
                    "can't check the code of the %s, whose runs are from another version of "
                    "cuckoopt or Python; it is taken as unchanged",
                    subject,
                )
            joined[subject] = current | {
                p: None for p, digest in (stored or {}).items() if not digest
            }
        return joined


def _in_order_of(earlier: Mapping[Any, T], wanted: Mapping[Any, T]) -> list[T]:
    return [wanted[key] for key in {**earlier, **wanted} if key in wanted]


def _method_subject(label: str) -> str:
    return f"method {label}"


def _problem_subject(task: Task) -> str:
    return f"problem {task.label} at D={task.dim}"


def _place(task: Task) -> tuple[float, ...]:
    """The suite's functions go by number, and then the user's as they were given."""
    return (1,) if isinstance(task.function, str) else (0, task.function, task.dim)


def _read_instances(given: Any) -> tuple[int, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise TypeError(f"instances must be numbers, such as [1, 2, 3], not {given!r:.80}")
    numbers = {whole_number("an instance", each, 1, MAX_INSTANCE) for each in given}
    if not numbers:
        raise ValueError("instances needs at least one number")
    return tuple(sorted(numbers))
