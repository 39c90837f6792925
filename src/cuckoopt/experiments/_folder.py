"""An experiment's folder: its settings, and a line for each finished run."""

import hashlib
import json
import math
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.files import write_atomically
from cuckoopt._base.numbers import Floats
from cuckoopt._base.platform import replace, try_lock
from cuckoopt._base.text import within
from cuckoopt._base.warn import log_warning
from cuckoopt.experiments._fingerprints import changed_parts
from cuckoopt.experiments._plan import Plan, RunId
from cuckoopt.experiments._suites import MARKS
from cuckoopt.ioh import Logger

FORMAT_VERSION = 2
SETTINGS = "experiment.json"
RUNS = "runs.jsonl"
TIMES = "times.jsonl"  # apart, so that the same runs always give the same RUNS
STRATEGIES = ("p1", "p2", "p3", "p4", "p5")
_DRAFTS = ".drafts"
_DAMAGE = (AttributeError, LookupError, OverflowError, RecursionError, TypeError, ValueError)


class Record(NamedTuple):
    """What a run leaves. The arrays have a row for each of MARKS."""

    run_id: RunId
    seed: int
    evaluations: int
    errors: Floats
    probabilities: Floats | None
    seconds: float | None = None
    cpu_seconds: float | None = None

    def line(self, file_name: str) -> bytes:
        """Its line of RUNS or of TIMES."""
        fields = {name: value for name, value in self.run_id._asdict().items() if value}
        if file_name == TIMES:
            fields |= {"seconds": self.seconds, "cpu_seconds": self.cpu_seconds}
        else:
            fields |= {"seed": self.seed, "evaluations": self.evaluations}
            fields["errors"] = [each if each < math.inf else None for each in self.errors.tolist()]
            if self.probabilities is not None:
                fields["probabilities"] = self.probabilities.round(4).tolist()
        return json.dumps(fields, separators=(",", ":")).encode() + b"\n"


def read_plan(folder: Path) -> Plan:
    path = folder / SETTINGS
    try:
        stored = json.loads(path.read_bytes())
        if (version := stored["version"]) <= FORMAT_VERSION:
            return Plan.from_json(stored)
    except _DAMAGE as error:
        cause = f": {error}" if isinstance(error, ValueError) else ""
        raise ValueError(f"{path} is damaged, or is not the file of an experiment{cause}") from None
    raise ValueError(
        f"{path} has format version {version}, and this cuckoopt reads up to {FORMAT_VERSION}"
    )


def read_records(folder: Path, plan: Plan) -> dict[RunId, Record]:
    records, unreadable = {}, []
    only_dims = dict(plan.tasks.keys())  # for the lines of version 1, which have none
    for number, line in enumerate(_lines_of(folder / RUNS), 1):
        try:
            record = _parse(json.loads(line), only_dims)
            belongs = plan.calls_for(record.run_id, record.seed)
        except _DAMAGE:
            unreadable += [number] if line.strip() else []  # as after a kill in mid-line
            continue
        if not belongs:
            raise ValueError(f"line {number} of {folder / RUNS} is not a run of its {SETTINGS}")
        records[record.run_id] = record
    if unreadable:
        log_warning(
            f"{folder / RUNS} has {len(unreadable)} unreadable line(s), the first being line "
            f"{unreadable[0]}. Those runs are left out until the experiment makes them again"
        )
    for line in _lines_of(folder / TIMES):
        with suppress(*_DAMAGE):
            fields = json.loads(line)
            times: Any = {name: float(fields.pop(name)) for name in ("seconds", "cpu_seconds")}
            records[RunId(**fields)] = records[RunId(**fields)]._replace(**times)
    return records


@contextmanager
def open_for_runs(
    folder: Path, plan: Plan
) -> Iterator[tuple[list[RunId], Callable[[list[Record]], None]]]:
    """Make the folder or add the plan to it. Yield the runs that it lacks, and a way to store."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / SETTINGS).exists() and any(p.name[0] != "." for p in folder.iterdir()):
        raise ValueError(f"{folder} holds other files and no experiment; name a new folder")

    def store(finished: list[Record]) -> None:
        for name in (TIMES, RUNS):
            with (folder / name).open("ab") as file:
                file.writelines(record.line(name) for record in finished)
        records.update((record.run_id, record) for record in finished)

    with (folder / ".lock").open("ab") as lock:
        if not try_lock(lock, past_forks=False):
            raise ValueError(f"another process is running the experiment in {folder}")
        earlier = read_plan(folder) if (folder / SETTINGS).exists() else plan
        records = read_records(folder, earlier)
        with within(f"{folder} can't take these runs: "):
            whole = plan.joined_to(earlier, records)
        if not records:  # a folder with other files and no settings would be refused
            _write_plan(folder, whole)
        _tidy(folder, whole, records)
        missing = [run_id for run_id in plan.run_ids() if run_id not in records]
        try:
            yield missing, store
        finally:
            # What the user's code changed as it ran is no setting, and must not block a later call.
            for subject, after in plan.take_fingerprints().items():
                state = changed_parts(plan.fingerprints[subject], after)
                whole.fingerprints[subject] |= dict.fromkeys(state)
            if plan.fingerprints:
                _write_plan(folder, whole)
        if missing:
            _tidy(folder, whole, records)


@contextmanager
def ioh_logger(folder: Path, run_id: RunId) -> Iterator[Logger]:
    """Each run has a log of its own, which moves into place only when it is complete."""
    (folder / _DRAFTS).mkdir(parents=True, exist_ok=True)
    draft = Path(tempfile.mkdtemp(dir=folder / _DRAFTS), "log")
    method, function, run, dim, instance = run_id
    name = function if isinstance(function, str) else None
    with Logger(draft, algorithm_name=method, problem_name=name) as logger:
        yield logger
    place = f"own-{_file_name(name)}" if name else f"f{function}"
    dimensions = json.loads((folder / SETTINGS).read_bytes())["functions"].count(function)
    prefix = f"d{dim}-i{instance}-" if instance or dimensions > 1 else ""
    log = folder / "ioh" / _file_name(method) / place / f"{prefix}run{run}"
    shutil.rmtree(log, ignore_errors=True)  # a kill may have come between the log and its line
    log.parent.mkdir(parents=True, exist_ok=True)
    replace(draft, log)
    draft.parent.rmdir()


def _file_name(label: str) -> str:
    plain = re.sub("[^a-z0-9]+", "_", label.lower())[:60]
    return plain if plain == label else f"{plain}-{hashlib.sha256(label.encode()).hexdigest()[:8]}"


def _write_plan(folder: Path, plan: Plan) -> None:
    settings = {"version": FORMAT_VERSION} | plan.to_json()
    lines = ",\n".join(f'  "{name}": {json.dumps(value)}' for name, value in settings.items())
    write_atomically(folder / SETTINGS, f"{{\n{lines}\n}}\n".encode())


def _tidy(folder: Path, plan: Plan, records: dict[RunId, Record]) -> None:
    """Write the folder afresh and in order, so that it is the same however it was made."""
    in_order = [records[run_id] for run_id in plan.run_ids() if run_id in records]
    for name in (TIMES, RUNS):
        write_atomically(folder / name, b"".join(record.line(name) for record in in_order))
    _write_plan(folder, plan)  # last, as lines of version 1 take their dimension from the old one
    shutil.rmtree(folder / _DRAFTS, ignore_errors=True)


def _lines_of(path: Path) -> Iterator[bytes]:
    if path.exists():
        with path.open("rb") as file:
            yield from file


def _parse(fields: dict[str, Any], only_dims: dict[Any, int]) -> Record:
    fields = {"dim": only_dims.get(fields["function"]), "instance": 0} | fields
    run_id = RunId._make(fields[name] for name in RunId._fields)
    errors = np.array(fields["errors"], dtype=float).reshape(len(MARKS))
    errors[np.isnan(errors)] = math.inf
    probabilities = fields.get("probabilities")
    if probabilities is not None:
        probabilities = np.array(probabilities, dtype=float).reshape(len(MARKS), len(STRATEGIES))
    return Record(run_id, fields["seed"], int(fields["evaluations"]), errors, probabilities)
