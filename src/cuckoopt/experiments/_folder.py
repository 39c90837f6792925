"""An experiment's folder: its settings, and a line for each finished run."""

import hashlib
import json
import logging
import math
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace as with_fields
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cuckoopt._base.files import write_atomically
from cuckoopt._base.numbers import Floats
from cuckoopt._base.platform import replace, try_lock
from cuckoopt._optimizer import Logger
from cuckoopt.experiments._plan import Conflict, Plan, RunId
from cuckoopt.experiments._suites import MARKS

FORMAT_VERSION = 2
SETTINGS = "experiment.json"
RUNS = "runs.jsonl"
TIMES = "times.jsonl"  # apart, so that the same runs always give the same RUNS
STRATEGIES = ("p1", "p2", "p3", "p4", "p5")
_LOCK = ".lock"
_DRAFTS = ".drafts"
_DAMAGE = (LookupError, OverflowError, RecursionError, TypeError, ValueError)


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float


class Record(NamedTuple):
    """What a run leaves. The arrays have a row for each of MARKS."""

    run_id: RunId
    seed: int
    evaluations: int
    errors: Floats
    probabilities: Floats | None
    timing: Timing | None = None

    def line(self) -> bytes:
        fields: dict[str, Any] = {"seed": self.seed, "evaluations": self.evaluations}
        fields["errors"] = [error if error < math.inf else None for error in self.errors.tolist()]
        if self.probabilities is not None:
            fields["probabilities"] = self.probabilities.round(4).tolist()
        return _line(self.run_id, fields)

    def timing_line(self) -> bytes:
        return b"" if self.timing is None else _line(self.run_id, self.timing._asdict())


Store: TypeAlias = Callable[[bytes, bytes], None]
"""Appends lines to RUNS and to TIMES."""


def read_plan(folder: Path) -> Plan:
    path = folder / SETTINGS
    try:
        stored = json.loads(path.read_bytes())
        if (version := stored["version"]) <= FORMAT_VERSION:
            return Plan.from_json(stored)
    except (AttributeError, *_DAMAGE) as error:
        cause = f": {error}" if isinstance(error, ValueError) else ""
        raise ValueError(f"{path} is damaged, or is not the file of an experiment{cause}") from None
    raise ValueError(
        f"{path} has format version {version}, and this cuckoopt reads up to {FORMAT_VERSION}"
    )


def read_records(folder: Path, plan: Plan) -> dict[RunId, Record]:
    """The finished runs, in the plan's order."""
    found = {record.run_id: record for record, _ in _intact_lines(folder, plan)}
    timings = _read_timings(folder)
    return {
        run_id: found[run_id]._replace(timing=timings.get(run_id))
        for run_id in plan.run_ids()
        if run_id in found
    }


@contextmanager
def open_for_runs(folder: Path, plan: Plan) -> Iterator[tuple[Store, list[RunId]]]:
    """Make the folder or add the plan to it. Yield a way to store runs, and those that it lacks."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / SETTINGS).exists() and any(p.name[0] != "." for p in folder.iterdir()):
        raise ValueError(f"{folder} holds other files and no experiment; name a new folder")
    with _locked(folder):
        earlier = read_plan(folder) if (folder / SETTINGS).exists() else plan
        lines = _lines_by_run(folder, earlier)
        try:
            whole = plan.joined_to(earlier, lines)
        except Conflict as conflict:
            raise ValueError(f"{folder} was made with other settings: {conflict}") from None
        if (folder / RUNS).exists():  # first, to give the lines of version 1 their dimension
            _tidy(folder, whole, lines)
        _write_plan(folder, whole)
        missing = [run_id for run_id in plan.run_ids() if run_id not in lines]
        try:
            with (folder / RUNS).open("ab") as runs, (folder / TIMES).open("ab") as times:

                def store(run_lines: bytes, timing_lines: bytes) -> None:
                    for file, data in ((times, timing_lines), (runs, run_lines)):
                        file.write(data)
                        file.flush()

                yield store, missing
        finally:
            _forget_state(folder, whole, plan)
        if missing:
            _tidy(folder, whole, _lines_by_run(folder, whole))


@contextmanager
def ioh_logger(folder: Path, run_id: RunId) -> Iterator[Logger]:
    """Each run has a log of its own, which moves into place only when it is complete."""
    from cuckoopt import ioh

    (folder / _DRAFTS).mkdir(parents=True, exist_ok=True)
    draft = Path(tempfile.mkdtemp(dir=folder / _DRAFTS), "log")
    method, function, run, dim, instance = run_id
    name = function if isinstance(function, str) else None
    with ioh.Logger(draft, algorithm_name=method, problem_name=name) as logger:
        yield logger
    place = f"own-{_file_name(name)}" if name else f"f{function}"
    log = folder / "ioh" / _file_name(method) / place / f"d{dim}-i{instance}-run{run}"
    shutil.rmtree(log, ignore_errors=True)  # a kill may have come between the log and its line
    log.parent.mkdir(parents=True, exist_ok=True)
    replace(draft, log)
    draft.parent.rmdir()


def _file_name(label: str) -> str:
    plain = re.sub("[^a-z0-9]+", "_", label.lower())[:60]
    return plain if plain == label else f"{plain}-{hashlib.sha256(label.encode()).hexdigest()[:8]}"


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    with (folder / _LOCK).open("ab") as file:
        if not try_lock(file, past_forks=False):
            raise ValueError(f"another process is running the experiment in {folder}")
        yield


def _write_plan(folder: Path, plan: Plan) -> None:
    settings = {"version": FORMAT_VERSION} | plan.to_json()
    lines = ",\n".join(f'  "{name}": {json.dumps(value)}' for name, value in settings.items())
    write_atomically(folder / SETTINGS, f"{{\n{lines}\n}}\n".encode())


def _forget_state(folder: Path, whole: Plan, ran: Plan) -> None:
    """What the user's code changed while it ran is no setting, and must not block the next call."""
    stored = dict(whole.fingerprints)
    for subject, after in ran.take_fingerprints().items():
        before = ran.fingerprints[subject]
        state = (part for part in before | after if before.get(part) != after.get(part))
        stored[subject] = stored[subject] | dict.fromkeys(state)
    if stored != whole.fingerprints:
        _write_plan(folder, with_fields(whole, fingerprints=stored))


def _tidy(folder: Path, plan: Plan, lines: dict[RunId, bytes]) -> None:
    """Keep only these lines, and sort them so that the file is the same however it was made."""
    order = [run_id for run_id in plan.run_ids() if run_id in lines]
    write_atomically(folder / RUNS, b"".join(lines[run_id] for run_id in order))
    timings = _read_timings(folder)
    kept = (_line(run_id, timings[run_id]._asdict()) for run_id in order if run_id in timings)
    write_atomically(folder / TIMES, b"".join(kept))
    shutil.rmtree(folder / _DRAFTS, ignore_errors=True)


def _lines_by_run(folder: Path, plan: Plan) -> dict[RunId, bytes]:
    return {
        record.run_id: line.strip() + b"\n" if b'"dim":' in line else record.line()
        for record, line in _intact_lines(folder, plan)
    }


def _intact_lines(folder: Path, plan: Plan) -> Iterator[tuple[Record, bytes]]:
    first_dims = dict(reversed(plan.tasks))
    unreadable = []
    for number, line in enumerate(_lines_of(folder / RUNS), 1):
        try:
            record = _parse(line, first_dims)
            belongs = plan.calls_for(record.run_id, record.seed)
        except _DAMAGE:
            unreadable += [number] if line.strip() else []  # as after a kill in mid-line
            continue
        if not belongs:
            raise ValueError(f"line {number} of {folder / RUNS} is not a run of its {SETTINGS}")
        yield record, line
    if unreadable:
        logging.getLogger("cuckoopt").warning(
            "%s has %d unreadable line(s), the first being line %d. Those runs are left out "
            "until the experiment makes them again",
            *(folder / RUNS, len(unreadable), unreadable[0]),
        )


def _read_timings(folder: Path) -> dict[RunId, Timing]:
    timings = {}
    for line in _lines_of(folder / TIMES):
        with suppress(*_DAMAGE):
            fields = json.loads(line)
            timings[_run_id(fields)] = Timing(*(float(fields[name]) for name in Timing._fields))
    return timings


def _lines_of(path: Path) -> Iterator[bytes]:
    if path.exists():
        with path.open("rb") as file:
            yield from file


def _line(run_id: RunId, fields: dict[str, Any]) -> bytes:
    identity = {name: value for name, value in run_id._asdict().items() if value}
    return json.dumps(identity | fields, separators=(",", ":")).encode() + b"\n"


def _run_id(fields: dict[str, Any]) -> RunId:
    fields = {"instance": 0} | fields
    return RunId._make(fields[name] for name in RunId._fields)


def _parse(line: bytes, first_dims: dict[Any, int]) -> Record:
    fields = json.loads(line)
    fields = {"dim": first_dims.get(fields["function"])} | fields  # version 1 had only one
    errors = np.array(fields["errors"], dtype=float).reshape(len(MARKS))
    errors[np.isnan(errors)] = math.inf
    probabilities = fields.get("probabilities")
    if probabilities is not None:
        probabilities = np.array(probabilities, dtype=float).reshape(len(MARKS), len(STRATEGIES))
    evaluations = int(fields["evaluations"])
    return Record(_run_id(fields), fields["seed"], evaluations, errors, probabilities)
