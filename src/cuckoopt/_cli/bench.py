"""`cuckoopt bench`: a resumable experiment, with its report."""

import argparse
import re
from itertools import groupby
from typing import TYPE_CHECKING

from cuckoopt._cli.arguments import Commands, count
from cuckoopt._cli.signals import stopping_on_signals

if TYPE_CHECKING:
    from cuckoopt.experiments._summary import Summary


def register(commands: Commands) -> None:
    summary = "compare methods on a benchmark suite, and write a report"
    parser = commands.add_parser(
        "bench",
        help=summary,
        description=f"{summary}; the same command goes on where it stopped, also with more runs",
    )
    parser.add_argument("--out", required=True, metavar="DIR", help="the experiment's folder")
    parser.add_argument("--suite", default="cec2013", help="cec2013 (the default) or classic")
    parser.add_argument(
        "--dim", type=count, help="default: 30 for cec2013, the paper's for classic"
    )
    parser.add_argument(
        "--methods",
        default="cs,gfcs,msscs,msacs",
        help="names with any options, as in gfcs,msscs:variant=sl:pa=0.3; default: %(default)s",
    )
    parser.add_argument("--functions", type=_numbers, help="as in 1-5,11; default: all")
    parser.add_argument("--runs", type=count, default=30, help="default: %(default)s")
    parser.add_argument("--budget", type=count, help="evaluations in a run; default: the papers'")
    parser.add_argument("--seed", type=count, default=0, help="default: %(default)s")
    parser.add_argument("--workers", type=count, help="processes; default: one for each core")
    parser.add_argument("--ioh", action="store_true", help="write IOHprofiler logs to DIR/ioh")
    parser.set_defaults(run=bench)


def bench(arguments: argparse.Namespace) -> None:
    from concurrent.futures import BrokenExecutor

    from cuckoopt import experiments
    from cuckoopt.experiments._summary import agreement

    settings = {name: value for name, value in vars(arguments).items() if name != "run"}
    try:
        with stopping_on_signals():
            results = experiments.run(**settings)
    except BrokenExecutor:
        raise ChildProcessError("a worker was killed; run the same command to go on") from None
    rows = results._summaries()
    print(*_mean_errors(rows), *agreement(rows), sep="\n", flush=True)
    try:
        print(f"report: {results.report()}")
    except ImportError as error:
        raise ImportError(
            f"the runs are kept in {arguments.out}, and the same command will write their report, "
            f"but {error}"
        ) from None


def _mean_errors(rows: "list[Summary]") -> list[str]:
    table = [["mean error", *dict.fromkeys(row.method for row in rows)]]
    for function, own in groupby(rows, lambda row: row.function):
        table.append([f"f{function}", *(f"{row.mean:.2e}" for row in own)])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in table]


def _numbers(text: str) -> list[int]:
    numbers: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*f?(\d{1,3})\s*(?:[-–]\s*f?(\d{1,3})\s*)?", part.lower())
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else None
        if not span:
            raise argparse.ArgumentTypeError(f"{part!r} is not a function or a range such as 1-28")
        numbers += span
    return numbers
