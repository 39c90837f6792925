"""What an optimizer tells the object that is passed as `logger=`."""

from typing import Any, NamedTuple, Protocol

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._space import Space


class RunInfo(NamedTuple):
    space: Space
    settings: dict[str, Any]
    """The method, budget, seed, population, maximize and target, then the method's options."""
    state_names: tuple[str, ...]
    problem: object
    """The objective or problem that the caller gave, if any."""


class Records(NamedTuple):
    """Results as they were told, a row for each."""

    evaluations: Ids
    """Each result's number in the run, from 1."""
    values: Floats
    violations: Floats | None
    x: Floats
    states: Floats
    total: int
    """Evaluations told so far, with those that have no row."""


class RunLog(Protocol):
    @property
    def improvements_only(self) -> bool:
        """Lets the compiled loop leave out results that are not the best so far."""

    def record(self, records: Records) -> None:
        """If Ctrl-C cuts a call short, the same records come again."""


class Logger(Protocol):
    def _open_run(self, info: RunInfo) -> RunLog: ...


def open_run(logger: Logger, info: RunInfo) -> RunLog:
    if not hasattr(logger, "_open_run"):
        raise TypeError(
            f"logger must be a cuckoopt.ioh.Logger, not {logger!r:.80}; "
            "attach ioh's own loggers to the ioh problem"
        )
    return logger._open_run(info)
