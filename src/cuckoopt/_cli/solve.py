"""`cuckoopt solve`: one run on a built-in problem."""

import inspect
import json
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from cuckoopt._optimizer import Logger, Optimizer, plain_fields
from cuckoopt._problems import Problem, cec2013, classic
from cuckoopt._running.minimize import minimize

_EVALUATIONS_PER_DIMENSION = 10_000  # the CEC2013 report's budget
_OPTIONS = {"maximize", "max_time", "patience", "population", "precision", "surrogate", "target"}
"""The keywords of `minimize` that --option may set, beside the method's own."""


def solve(arguments: Namespace) -> None:
    problem = _find_problem(arguments.problem, arguments.dim)
    budget, options = arguments.budget, dict(arguments.option)
    keywords = {*inspect.signature(minimize).parameters, *inspect.signature(Optimizer).parameters}
    if flags := sorted((options.keys() - _OPTIONS) & {"self", *keywords}):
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
        error = None if result.fun is None else result.fun - problem.optimum_value
        if arguments.json:
            print(json.dumps(plain_fields(result) | {"error": error}))
            return
        print(f"problem      {problem.name}, D={problem.dim}")
        print(f"method       {arguments.method.lower()}, seed {result.seed}")
        print(f"evaluations  {result.nfev} ({result.message})")
        print(f"best value   {result.fun}")
        print(f"error        {error}")


@contextmanager
def _announced_logger(folder: str) -> Iterator[Logger]:
    """A Logger that ends by saying where it wrote, or leaves no trace if the run never began."""
    from cuckoopt import ioh

    wanted = Path(folder).expanduser().resolve()
    new = [path for path in (wanted, *wanted.parents) if not path.exists()]
    with warnings.catch_warnings(action="ignore"):  # of a folder that is taken
        logger = ioh.Logger(folder)
    try:
        yield logger
    finally:
        logger.close()
        if any(logger.folder.iterdir()):
            print(f"cuckoopt: the log is in {logger.folder}", file=sys.stderr)
        else:
            with suppress(OSError):  # another run may have moved in
                for made in new if logger.folder.samefile(wanted) else [logger.folder]:
                    made.rmdir()


def _find_problem(name: str, dim: int | None) -> Problem:
    suite, _, number = name.lower().partition(":")
    number = number.removeprefix("f")
    if suite not in ("cec2013", "classic") or not number.isdecimal():
        raise ValueError(f"unknown problem {name!r}; name one like cec2013:11 or classic:8")
    if suite == "classic":
        return classic(int(number), dim)
    return cec2013(int(number), 30 if dim is None else dim)
