"""The commands that run a study, and those that show what it has found."""

import json
from argparse import Namespace

from cuckoopt._base.text import counted
from cuckoopt._study.check import check_study
from cuckoopt._study.chosen import read_values
from cuckoopt._study.definition.study import read_study
from cuckoopt._study.journal import Journal
from cuckoopt._study.layout import note, warn
from cuckoopt._study.paths import Paths
from cuckoopt._study.prediction import describe_prediction, predict_design
from cuckoopt._study.program.slurm.control import cancel_jobs, jobs_of
from cuckoopt._study.runner import Runner
from cuckoopt._study.status import describe, describe_chosen, read_status
from cuckoopt._study.stored import viewing


def run(arguments: Namespace) -> None:
    study = read_study(arguments.study)
    chosen = read_values(arguments.values, study.space)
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
        print(json.dumps(fields) + "\n" if arguments.json else describe(journal, fields), end="")


def predict(arguments: Namespace) -> None:
    with viewing(arguments.study) as journal:
        table, cases = journal.search.table, journal.search.goal.cases
    found = predict_design(table, read_values(arguments.values, table.space, anywhere=True))
    print(json.dumps(found) + "\n" if arguments.json else describe_prediction(found, cases), end="")


def cancel(arguments: Namespace) -> None:
    arguments.study.stat()  # it must exist, but a mistake in it must not stand in the way
    print(f"cancelled {counted(cancel_jobs(Paths(arguments.study)), 'job')}")
