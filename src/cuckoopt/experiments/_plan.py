"""An experiment's settings, the runs that they call for, and how a folder's settings grow."""

import hashlib
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self, TypeVar

from cuckoopt._base.numbers import whole_number
from cuckoopt.experiments._entries import Entry
from cuckoopt.experiments._fingerprints import Fingerprint, fingerprint, joined
from cuckoopt.experiments._suites import OWN, Function, Task, TaskKey, new_task, whole_numbers

T = TypeVar("T")

MAX_METHODS = 100
MAX_RUNS = 500_000
MAX_INSTANCE = 100_000
MAX_LABEL = 200


class RunId(NamedTuple):
    method: str
    function: Function
    run: int
    dim: int = 0
    instance: int = 0  # BBOB's, and 0 elsewhere

    @property
    def task(self) -> TaskKey:
        return self.function, self.dim


@dataclass
class Plan:
    entries: dict[str, Entry]
    tasks: dict[TaskKey, Task]
    runs: int
    seed: int
    ioh: bool
    instances: Any = None
    """A list of BBOB's, each with `runs` runs. With None, run k meets instance k."""
    fingerprints: dict[str, Fingerprint] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.tasks = {key: self.tasks[key] for key in sorted(self.tasks, key=_place)}
        self.runs = whole_number("runs", self.runs, 1, MAX_RUNS)
        self.seed = whole_number("seed", self.seed, 0, 2**64 - 1)
        if self.instances is not None:
            self.instances = whole_numbers("the instances", self.instances, MAX_INSTANCE)
        if self.instances and self.suite != "bbob":
            raise ValueError("only the suite bbob has instances")
        if not 1 <= (count := len(self.entries)) <= MAX_METHODS:
            raise ValueError(f"an experiment takes 1 to {MAX_METHODS} methods, not {count}")
        if not 1 <= self.size <= MAX_RUNS:
            raise ValueError(f"an experiment has 1 to {MAX_RUNS:,} runs in all, not {self.size:,}")
        names = [task.function for task in self.tasks.values() if task.suite == OWN]
        for name in (*self.entries, *names):
            if not (isinstance(name, str) and 0 < len(name) <= MAX_LABEL and name.isprintable()):
                raise ValueError(f"a label is 1 to {MAX_LABEL} printable characters: {name!r:.80}")
        if taken := {task.label for task in self.tasks.values() if task.suite != OWN} & {*names}:
            raise ValueError(f"{min(taken)} is a function of the suite; rename the problem")

    @property
    def suite(self) -> str | None:
        return next((task.suite for task in self.tasks.values() if task.suite != OWN), None)

    @property
    def size(self) -> int:
        instances = sum(len(self._instances_of(task, 1)) for task in self.tasks.values())
        return len(self.entries) * instances * self.runs

    def run_ids(self, methods: Iterable[str] = (), tasks: Iterable[Task] = ()) -> Iterator[RunId]:
        """All, or some. Every first run comes before any second, so that a part is balanced too."""
        for run in range(1, self.runs + 1):
            for task in tasks or self.tasks.values():
                for instance in self._instances_of(task, run):
                    for method in methods or self.entries:
                        yield RunId(method, task.function, run, task.dim, instance)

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
        parts = {e.subject: {e.label: e.code} for e in self.entries.values() if e.code is not None}
        parts |= {t.subject: vars(t.problem) for t in self.tasks.values() if t.problem}
        return {subject: fingerprint(own) for subject, own in parts.items()}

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
        tasks = {}
        for function, dim, budget, has_optimum in rows:
            suite = OWN if isinstance(function, str) else stored["suite"]
            task = new_task(suite, function, dim, budget)._replace(has_optimum=has_optimum)
            tasks[task.key] = task
        entries = {label: Entry(label, str(recipe)) for label, recipe in stored["methods"].items()}
        settings = stored["runs"], stored["seed"], stored["ioh"], stored.get("instances")
        prints = {subject: dict(own) for subject, own in stored.get("fingerprints", {}).items()}
        return cls(entries, tasks, *settings, prints)

    def joined_to(self, earlier: Self, finished: Collection[RunId]) -> Self:
        """This plan, with all of the earlier one that has finished runs. They must agree on it."""
        if not finished:
            return self
        methods, keys = {run.method for run in finished}, {run.task for run in finished}
        instances = {run.instance for run in finished}.intersection(earlier.instances or ())
        kept = replace(
            earlier,
            entries=_only(earlier.entries, methods),
            tasks=_only(earlier.tasks, keys),
            instances=sorted(instances) or None,
        )
        wanted = self._fixed_settings()
        for name, value in kept._fixed_settings().items():
            if wanted.get(name, value) != value:
                difference = f"{name} {value}, not {wanted[name]}"
                raise ValueError(f"it was made with other settings: {difference}; use a new folder")
        subjects = [each.subject for own in (kept.entries, kept.tasks) for each in own.values()]
        return replace(
            self,
            entries=_only(earlier.entries | self.entries, methods.union(self.entries)),
            tasks=_only(earlier.tasks | self.tasks, keys.union(self.tasks)),
            runs=max(self.runs, *(run.run for run in finished)),
            instances=sorted(instances.union(self.instances or ())) or None,
            fingerprints=joined(earlier.fingerprints, self.fingerprints, subjects),
        )

    def _fixed_settings(self) -> dict[str, object]:
        """What must stay as it is, once there are runs."""
        fixed = {"seed": self.seed, "ioh": str(self.ioh).lower()}
        if self.suite:
            instances = "by name" if self.instances else "one for each run"
            fixed |= {"suite": self.suite, "instances": instances}
        fixed |= {f"{task.subject} with budget": task.budget for task in self.tasks.values()}
        return fixed | {f"{entry.subject} as": entry.recipe for entry in self.entries.values()}

    def _instances_of(self, task: Task, run: int) -> list[int]:
        return (self.instances or [run]) if task.suite == "bbob" else [0]


def _only(mapping: dict[Any, T], keys: Collection[Any]) -> dict[Any, T]:
    return {key: value for key, value in mapping.items() if key in keys}


def _place(key: TaskKey) -> tuple[Any, ...]:
    """The suite's functions go by number, and then the user's as they were given."""
    return (1,) if isinstance(key[0], str) else (0, *key)
