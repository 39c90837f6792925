"""An experiment's folder: its settings, and a line for each finished run."""

import hashlib
import json
import logging
import math
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from cuckoopt._base.files import write_atomically
from cuckoopt._base.numbers import Floats
from cuckoopt._base.platform import replace, try_lock
from cuckoopt._optimizer import Logger
from cuckoopt.experiments._plan import Plan, RunId
from cuckoopt.experiments._suites import MARKS

FORMAT_VERSION = 1
SETTINGS = "experiment.json"
RUNS = "runs.jsonl"
STRATEGIES = ("p1", "p2", "p3", "p4", "p5")
_LOCK = ".lock"
_DRAFTS = ".drafts"


class Record(NamedTuple):
    """What a run leaves. The arrays have a row for each of MARKS."""

    run_id: RunId
    seed: int
    evaluations: int
    errors: Floats
    probabilities: Floats | None

    def line(self) -> bytes:
        fields = self.run_id._asdict() | {"seed": self.seed, "evaluations": self.evaluations}
        fields["errors"] = [error if error < math.inf else None for error in self.errors.tolist()]
        if self.probabilities is not None:
            fields["probabilities"] = self.probabilities.round(4).tolist()
        return json.dumps(fields, separators=(",", ":")).encode() + b"\n"


def read_plan(folder: Path) -> Plan:
    path = folder / SETTINGS
    try:
        stored = json.loads(path.read_bytes())
        if (version := stored["version"]) <= FORMAT_VERSION:
            return Plan.from_json(stored)
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise ValueError(f"{path} is damaged, or is not the file of an experiment") from None
    raise ValueError(
        f"{path} has format version {version}, and this cuckoopt reads up to {FORMAT_VERSION}"
    )


def read_records(folder: Path, plan: Plan) -> dict[RunId, Record]:
    """The finished runs, in the plan's order."""
    found = {record.run_id: record for record, _ in _intact_lines(folder, plan)}
    return {run_id: found[run_id] for run_id in plan.run_ids() if run_id in found}


@contextmanager
def open_for_runs(folder: Path, plan: Plan) -> Iterator[tuple[BinaryIO, list[RunId]]]:
    """Make or resume the folder, and yield the file to append to and the runs that it lacks."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / SETTINGS).exists() and any(p.name[0] != "." for p in folder.iterdir()):
        raise ValueError(f"{folder} holds other files and no experiment; name a new folder")
    with _locked(folder):
        _write_plan(folder, plan)
        finished = _tidy(folder, plan)
        missing = [run_id for run_id in plan.run_ids() if run_id not in finished]
        with (folder / RUNS).open("ab") as file:
            yield file, missing
        if missing:
            _tidy(folder, plan)


@contextmanager
def ioh_logger(folder: Path, run_id: RunId) -> Iterator[Logger]:
    """Each run has a log of its own, which moves into place only when it is complete."""
    from cuckoopt import ioh

    (folder / _DRAFTS).mkdir(parents=True, exist_ok=True)
    draft = Path(tempfile.mkdtemp(dir=folder / _DRAFTS), "log")
    with ioh.Logger(draft, algorithm_name=run_id.method) as logger:
        yield logger
    log = folder / "ioh" / _file_name(run_id.method) / f"f{run_id.function}" / f"run{run_id.run}"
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
    if (folder / SETTINGS).exists() and (difference := plan.difference_from(read_plan(folder))):
        raise ValueError(f"{folder} was made with other settings: {difference}; use a new folder")
    settings = {"version": FORMAT_VERSION} | plan.to_json()
    lines = ",\n".join(f'  "{name}": {json.dumps(value)}' for name, value in settings.items())
    write_atomically(folder / SETTINGS, f"{{\n{lines}\n}}\n".encode())


def _tidy(folder: Path, plan: Plan) -> set[RunId]:
    """Drop damaged lines, and sort the rest so that the file is the same however it was made."""
    lines = {record.run_id: line for record, line in _intact_lines(folder, plan)}
    ordered = (lines[run_id].strip() + b"\n" for run_id in plan.run_ids() if run_id in lines)
    write_atomically(folder / RUNS, b"".join(ordered))
    shutil.rmtree(folder / _DRAFTS, ignore_errors=True)
    return set(lines)


def _intact_lines(folder: Path, plan: Plan) -> Iterator[tuple[Record, bytes]]:
    if not (folder / RUNS).exists():
        return
    unreadable = []
    with (folder / RUNS).open("rb") as file:
        for number, line in enumerate(file, 1):
            try:
                record = _parse(line)
                belongs = plan.calls_for(record.run_id, record.seed)
            except (LookupError, OverflowError, RecursionError, TypeError, ValueError):
                unreadable += [number] if line.strip() else []  # as after a kill in mid-line
                continue
            if not belongs:
                raise ValueError(f"line {number} of {file.name} is not a run of its {SETTINGS}")
            yield record, line
    if unreadable:
        logging.getLogger("cuckoopt").warning(
            "%s has %d unreadable line(s), the first being line %d. Those runs are left out "
            "until the experiment makes them again",
            *(folder / RUNS, len(unreadable), unreadable[0]),
        )


def _parse(line: bytes) -> Record:
    fields = json.loads(line)
    errors = np.array(fields["errors"], dtype=float).reshape(len(MARKS))
    errors[np.isnan(errors)] = math.inf
    probabilities = fields.get("probabilities")
    if probabilities is not None:
        probabilities = np.array(probabilities, dtype=float).reshape(len(MARKS), len(STRATEGIES))
    run_id = RunId(*(fields[name] for name in RunId._fields))
    return Record(run_id, fields["seed"], int(fields["evaluations"]), errors, probabilities)
