"""`cuckoopt solve`: one run on a built-in problem."""

import argparse
import json
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from cuckoopt._cli.arguments import Commands, count, option
from cuckoopt._optimizer import DEFAULT_METHOD, Logger, Optimizer, Result, plain_fields
from cuckoopt._problems import Problem, cec2013, classic
from cuckoopt._running.minimize import minimize

_EVALUATIONS_PER_DIMENSION = 10_000  # the CEC2013 report's budget
_KEYWORDS_AS_OPTIONS = {"maximize", "max_time", "patience", "population", "surrogate", "target"}
_KEYWORDS_AS_OPTIONS |= {"precision"}


def register(commands: Commands) -> None:
    summary = "run a method once on a built-in problem"
    parser = commands.add_parser("solve", help=summary, description=summary)
    parser.add_argument("problem", help="cec2013:1 to cec2013:28, or classic:1 to classic:24")
    parser.add_argument(
        "--dim", type=count, help="default: 30 for cec2013, the paper's for classic"
    )
    parser.add_argument("--method", default=DEFAULT_METHOD, help="default: %(default)s")
    parser.add_argument("--budget", type=count, help="evaluations; default: 10,000 per dimension")
    parser.add_argument("--seed", type=count, help="default: a fresh one, which is printed")
    parser.add_argument(
        "--option",
        type=option,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="population, target, or one of the method's options; may be repeated",
    )
    parser.add_argument("--ioh", metavar="DIR", help="write an IOHprofiler log to this folder")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.set_defaults(run=solve)


def solve(arguments: argparse.Namespace) -> None:
    problem = _find_problem(arguments.problem, arguments.dim)
    budget = arguments.budget
    options = dict(arguments.option)
    if flags := sorted(options.keys() & _own_arguments()):
        raise ValueError(f"{flags[0]} is not an option of a method")
    with nullcontext() if arguments.ioh is None else _announced_logger(arguments.ioh) as logger:
        result = minimize(
            problem,
            budget=_EVALUATIONS_PER_DIMENSION * problem.dim if budget is None else budget,
            method=arguments.method,
            seed=arguments.seed,
            logger=logger,
            progress=sys.stderr.isatty(),
            **options,
        )
        _print_result(result, problem, arguments)


@contextmanager
def _announced_logger(folder: str) -> Iterator[Logger]:
    """A Logger that ends by saying where it wrote, or leaves no trace if the run never began."""
    from cuckoopt import ioh

    wanted = Path(folder).resolve()
    new_parents = [parent for parent in wanted.parents if not parent.exists()]
    existed = wanted.exists()
    with warnings.catch_warnings(action="ignore"):  # of a folder that is taken
        logger = ioh.Logger(folder)
    try:
        yield logger
    finally:
        logger.close()
        if any(logger.folder.iterdir()):
            print(f"cuckoopt: the log is in {logger.folder}", file=sys.stderr)
        elif not (existed and logger.folder.samefile(folder)):
            with suppress(OSError):  # another run may have moved in
                for made in (logger.folder, *new_parents):
                    made.rmdir()


def _print_result(result: Result, problem: Problem, arguments: argparse.Namespace) -> None:
    error = None if result.fun is None else result.fun - problem.optimum_value
    if arguments.json:
        print(json.dumps(plain_fields(result) | {"error": error}))
        return
    print(f"problem      {problem.name}, D={problem.dim}")
    print(f"method       {arguments.method.lower()}, seed {result.seed}")
    print(f"evaluations  {result.nfev} ({result.message})")
    print(f"best value   {result.fun}")
    print(f"error        {error}")


def _own_arguments() -> set[str]:
    import inspect

    names = {*inspect.signature(minimize).parameters, *inspect.signature(Optimizer).parameters}
    return (names | {"self"}) - _KEYWORDS_AS_OPTIONS


def _find_problem(name: str, dim: int | None) -> Problem:
    suite, _, number = name.lower().partition(":")
    number = number.removeprefix("f")
    if suite not in ("cec2013", "classic") or not number.isdecimal():
        raise ValueError(f"unknown problem {name!r}; name one like cec2013:11 or classic:8")
    if suite == "classic":
        return classic(int(number), dim)
    return cec2013(int(number), 30 if dim is None else dim)
