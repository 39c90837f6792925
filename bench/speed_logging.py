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


def compare(title, make, budget, ways, **settings):
    run = partial(solve, budget=budget, **settings)
    cases = [(unlogged, False)] + [(way, every) for every in (False, True) for way in ways]
    rounds = [[seconds(way, run, make(), every) for way, every in cases] for _ in range(REPEATS)]
    best = [min(times) for times in zip(*rounds, strict=True)]
    print(f"{title}: {best[0] / budget * 1e6:.2f} us per evaluation unlogged")
    for (way, every_row), taken in zip(cases[1:], best[1:], strict=True):
        rows = "every row" if every_row else "improvements"
        print(f"  {way.__name__:14} {rows:13} {taken / best[0]:6.2f} times as long")


if __name__ == "__main__":
    bbob, both = partial(ioh.get_problem, 3, 1, 30), [with_logger, with_analyzer]
    compare("cec2013:11, D=30", partial(cuckoopt.cec2013, 11, 30), 300_000, [with_logger])
    compare("BBOB f3, D=30, vectorized", bbob, 30_000, both, vectorized=True)
    compare("BBOB f3, D=30, point by point", bbob, 5_000, both)
