"""The commands that run a study, and those that show what it has found."""

import json
from argparse import Namespace
from typing import Any

from cuckoopt._base.text import counted, suggestion, within
from cuckoopt._optimizer import plain_value
from cuckoopt._space import Choice, Integer, Space, coordinate_of
from cuckoopt._study.answer import prediction_lines
from cuckoopt._study.check import check_study
from cuckoopt._study.definition.study import read_study
from cuckoopt._study.journal import Journal
from cuckoopt._study.layout import aligned, note, warn
from cuckoopt._study.paths import Paths
from cuckoopt._study.program.slurm.control import cancel_jobs, jobs_of
from cuckoopt._study.reading.numerals import plain_number
from cuckoopt._study.runner import Runner
from cuckoopt._study.sheets.columns import Labels
from cuckoopt._study.status import answer_fields, describe, describe_chosen, read_status
from cuckoopt._study.stored import viewing


def run(arguments: Namespace) -> None:
    study = read_study(arguments.study)
    chosen = _read_values(arguments.values, study.space)
    for warning in study.warnings():
        warn(warning)
    if arguments.check:
        for part in check_study(study, arguments.scheduler, chosen):
            print(part, end="", flush=True)
        return
    program = study.program()
    with study.paths.sole_runner(), Journal.open(study) as journal:
        runner = Runner(journal, study, chosen, arguments.old_results, arguments.keep_going)
        runner.run(program, arguments.scheduler)
    with Journal.snapshot(study.paths, study) as journal:
        if runner.chosen:
            print(describe_chosen(journal, runner.chosen), end="")
            return
        fields = read_status(journal)
        if runner.is_out_of_time and not fields["done"]:
            fields["message"] = "max_time is reached; the same command goes on"
        print(describe(journal, fields), end="")
    if not (fields["done"] or runner.is_out_of_time):
        note("the remaining trials went out through `ask`, and wait for `tell`")


def status(arguments: Namespace) -> None:
    with viewing(arguments.study) as journal:
        fields, jobs = read_status(journal), jobs_of(journal.paths)
        if jobs or (journal.study and journal.study.slurm is not None):
            fields["jobs"] = jobs
        if arguments.json:
            print(json.dumps(plain_value(fields | answer_fields(journal.search.table))))
        else:
            print(describe(journal, fields), end="")


def predict(arguments: Namespace) -> None:
    with viewing(arguments.study) as journal:
        table = journal.search.table
    values = _read_values(arguments.values, table.space, anywhere=True)
    print(aligned(prediction_lines(table, values)), end="")


def cancel(arguments: Namespace) -> None:
    arguments.study.stat()  # it must exist, but a mistake in it must not stand in the way
    print(f"cancelled {counted(cancel_jobs(Paths(arguments.study)), 'job')}")


def _read_values(words: list[str], space: Space, *, anywhere: bool = False) -> dict[str, Any]:
    """From `NAME=VALUE` texts. A number must lie within its range, unless `anywhere`."""
    values: dict[str, Any] = {}
    for word in words:
        with within(f"{word!r:.80}: "):
            for name, text in _elements(word, space):
                if name in values:
                    raise ValueError(f"{name} is given twice")
                values[name] = _value(name, text, space, anywhere)
    return values


def _elements(word: str, space: Space) -> list[tuple[str, str]]:
    """A vector takes one value for all its elements, or a list."""
    name, equals, text = word.partition("=")
    if not equals:
        raise ValueError("write NAME=VALUE, with no space around the =")
    if name in space.positions:
        return [(name, text)]
    if name not in space.vectors:
        hint = suggestion(name, [*space.vectors, *space.names])
        raise ValueError(f"the study has no parameter {name!r:.80}{hint}")
    names, texts = space.names[space.vectors[name]], text.strip("[] ").split(",")
    if len(texts) not in (1, len(names)):
        raise ValueError(f"{name} has {len(names)} elements, not {len(texts)}")
    return list(zip(names, texts * len(names), strict=False))


def _value(name: str, text: str, space: Space, anywhere: bool) -> Any:
    if isinstance(variable := space.variables[space.positions[name]], Choice):
        return variable.choices[Labels(variable.choices).index(text)]
    if (number := plain_number(text.strip())) is None:
        raise ValueError(f"{text!r:.80} is not a number; write it like 0.5 or 330e3")
    number = coordinate_of(name, variable, number, anywhere)
    return int(number) if isinstance(variable, Integer) else number
