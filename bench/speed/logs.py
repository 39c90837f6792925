"""What logging costs: processor time unlogged, with Logger and with ioh's Analyzer."""

import tempfile
import time
from functools import partial

import ioh

import cuckoopt
from cuckoopt.ioh import Logger

REPEATS = 5
solve = partial(cuckoopt.minimize, method="msscs", seed=1)


def unlogged(run, problem, _folder, _every_row):
    run(problem)


def with_logger(run, problem, folder, every_row):
    with Logger(folder, improvements_only=not every_row) as logger:
        run(problem, logger=logger)


def with_analyzer(run, problem, folder, every_row):
    trigger = ioh.logger.trigger.ALWAYS if every_row else ioh.logger.trigger.ON_IMPROVEMENT
    analyzer = ioh.logger.Analyzer([trigger], root=folder)
    analyzer.full_precision = True
    problem.attach_logger(analyzer)
    run(problem)
    problem.reset()
    problem.detach_logger()
    analyzer.close()


def seconds(way, run, problem, every_row):
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        way(run, problem, folder, every_row)
        return time.process_time() - started


def ask_and_tell(problem, *, budget, logger=None):
    optimizer = cuckoopt.MSSCS(problem, budget=budget, seed=1, logger=logger)
    while batch := optimizer.ask():
        for trial in batch:
            optimizer.tell(trial, problem(trial.x))


def compare(title, make, budget, run, *, has_peer=True):
    run = partial(run, budget=budget)
    ways = [with_logger, with_analyzer] if has_peer else [with_logger]
    cases = [(unlogged, False)] + [(way, every) for every in (False, True) for way in ways]
    rounds = [[seconds(way, run, make(), every) for way, every in cases] for _ in range(REPEATS)]
    best = dict(zip(cases, map(min, zip(*rounds, strict=True)), strict=True))
    bare = best[unlogged, False]
    yield f"{title}, budget {budget:,}: {bare / budget * 1e6:.2f} us per evaluation unlogged"
    for every_row, rows in [(False, "improvements"), (True, "every row")]:
        ours = best[with_logger, every_row]
        line = f"  {rows:13} with Logger {ours / bare:5.2f} times as long as unlogged"
        if has_peer:
            line += f", and {ours / best[with_analyzer, every_row]:.2f} times as with the Analyzer"
        yield line


def report():
    cec, f1 = partial(cuckoopt.cec2013, 11, 30), partial(ioh.get_problem, 1, 1, 10)
    yield from compare("cec2013:11, D=30", cec, 300_000, solve, has_peer=False)
    yield from compare("BBOB f1, D=10, vectorized", f1, 50_000, partial(solve, vectorized=True))
    yield from compare("BBOB f1, D=10, ask and tell by trial", f1, 50_000, ask_and_tell)
    for budget in (5_000, 50_000):
        yield from compare("BBOB f1, D=10, minimize point by point", f1, budget, solve)


if __name__ == "__main__":
    for line in report():
        print(line, flush=True)
