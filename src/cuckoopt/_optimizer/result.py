"""The outcome of a run, at any moment of it."""

import math
import sys
from collections.abc import Callable
from dataclasses import InitVar, dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._base.warn import warn
from cuckoopt._core import Engine, Lock
from cuckoopt._optimizer.telling.recorder import Recorder, bare_outputs
from cuckoopt._optimizer.trials import Trials, all_trials, table_of
from cuckoopt._space import Box, Space
from cuckoopt._table import Table, named_outputs

if TYPE_CHECKING:
    from cuckoopt._uncertainty import Calibration, Interval

_UNFINISHED = "the run is not finished"
_INFEASIBLE = "no feasible point was found"


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The best point so far. Until there is a valid value, the first four fields are None."""

    x: Floats | None
    fun: float | Any
    """With several objectives it is an array. `Any` spares typed callers a check for None."""
    params: dict[str, Any] | None
    violation: float | None
    """0 for a feasible point."""
    nfev: int
    """Evaluations told, with the failed ones."""
    nfail: int
    nit: int
    """Iterations begun."""
    success: bool
    """Whether `x` is a feasible point with a valid value, confirmed within any tolerances."""
    message: str
    seed: int
    """Repeats the run, also where none was given."""
    outputs: dict[str, Any] | None = None
    """All that the best trial gave, and its formulas, by name."""
    id: int | None = None
    """The best trial's. A point that was added has none."""
    stderr: float | None = None
    """With `noisy`, the standard error of `fun`."""
    _source: InitVar[Callable[[], Table] | Trials | None] = None

    def __post_init__(self, source: Callable[[], Table] | Trials | None) -> None:
        vars(self)["_source"] = source

    @property
    def trials(self) -> Trials:
        """The table of every result so far."""
        return all_trials(self._table())

    @property
    def front(self) -> Trials:
        """The table of the feasible trials that no other beats in every objective."""
        table = self._table()
        if len(table.goal.objectives) == 1:
            all_trials(table)  # or the table may not have followed the run
        return Trials(table.selection(table.front))

    @cached_property
    def worst(self) -> dict[str, float] | None:
        """With tolerances, each limited output's worst value over the parts and the cases."""
        from cuckoopt._tolerance import summarise

        summary = summarise(self._table()) if vars(self).get("_source") else None
        return None if summary is None else summary.worst_values()

    @property
    def intervals(self) -> "dict[str, Interval] | None":
        """For a sum of squares, each real parameter's standard error and 95% interval.

        Where they are only rough, as before the fit has converged, a warning says so.
        """
        if (calibration := self._calibration) is None:
            return None
        if calibration.doubt:
            warn(calibration.doubt)
        return dict(calibration.intervals)

    @property
    def correlation(self) -> Floats | None:
        """The matrix of correlations between the parameters of `intervals`, in their order."""
        return None if self._calibration is None else self._calibration.correlation.copy()

    @property
    def undetermined(self) -> dict[str, tuple[str, ...]] | None:
        """Each parameter whose standard error is infinite, with those that it trades against."""
        return None if self._calibration is None else dict(self._calibration.undetermined)

    @cached_property
    def _calibration(self) -> "Calibration | None":
        from cuckoopt._uncertainty import calibration_of

        return None if vars(self).get("_source") is None else calibration_of(self._table())

    def _table(self) -> Table:
        source = vars(self).get("_source")
        if source is None:
            raise ValueError("this result has no table of trials: an earlier release made it")
        if not isinstance(source, Trials):
            source = vars(self)["_source"] = Trials(source())
        return table_of(source)

    def __getstate__(self) -> dict[str, Any]:
        if vars(self).get("_source") is not None:
            self._table()
        return {name: value for name, value in vars(self).items() if name != "_calibration"}


def read_result(
    engine: Engine, box: Box, recorder: Recorder, lock: Lock, early_end: str | None
) -> Result:
    is_engines = recorder.is_bare and not recorder.is_needed
    best = _best_of_engine(engine, box) if is_engines else _best_of_table(recorder.table)
    table = recorder.table
    is_success = best is not None and best["violation"] == 0
    if not table.has_objective and table.feasible.any():
        is_success, message = True, "the budget is used" if engine.done else _UNFINISHED
        best = dict.fromkeys(("x", "fun", "violation"))
    elif best is None:
        message = "every evaluation failed" if engine.evaluations else "nothing is evaluated yet"
        if not table.failed.all():
            is_outside = (table.failed | table.outside).all()
            message = "every result so far lies outside the bounds" if is_outside else _INFEASIBLE
        best = dict.fromkeys(("x", "fun", "violation"))
    elif (verdict := table.verdict) and not verdict.is_confirmed and not best["violation"]:
        is_success, message = False, verdict.message(engine.done)
        best["violation"] = verdict.violation
    elif best["violation"]:
        message = _INFEASIBLE
    elif engine.target_reached:
        message = "the target is reached"
    elif engine.done:
        message = "the budget is used"
    else:
        message = _UNFINISHED
    if early_end and not engine.done:
        message = early_end if is_success else f"{early_end}, and {message}"
    result = Result(
        **best,
        params=None if best["x"] is None else box.space.params(best["x"]),
        nfev=engine.evaluations,
        nfail=engine.failures,
        nit=engine.iterations,
        success=is_success,
        message=message,
        seed=engine.seed,
        _source=recorder.later(lock),
    )
    if (engine.done or early_end) and not is_engines and (calibration := result._calibration):
        remark = calibration.undetermined_in_words()
        vars(result)["message"] += f"; {remark}" if remark else ""
    return result


def _best_of_engine(engine: Engine, box: Box) -> dict[str, Any] | None:
    if (best := engine.best()) is None:
        return None
    coordinates, value, violation, trial_id = best
    return {
        "x": box.from_engine(coordinates),
        "fun": value,
        "violation": violation,
        "outputs": bare_outputs(value, violation),
        "id": trial_id if trial_id >= 0 else None,
    }


def _best_of_table(table: Table) -> dict[str, Any] | None:
    if (best := table.best) is None:
        return None
    row, objectives, estimate = table.row(best), table.objectives[best], table.estimate
    value = objectives.copy() if len(objectives) > 1 else float(objectives[0])
    return {
        "x": row.x,
        "fun": value if estimate is None else estimate.value,
        "violation": float(table.violations[best]),
        "outputs": named_outputs(table, best),
        "id": row.id if row.id >= 0 else None,
        "stderr": None if estimate is None else estimate.stderr,
    }


def plain_fields(result: Result) -> dict[str, Any]:
    """The fields, ready for JSON."""
    plain = {field.name: getattr(result, field.name) for field in fields(result)}
    outputs = result.outputs and {
        name: plain_value(value) for name, value in result.outputs.items()
    }
    numbers = {name: plain_value(plain[name]) for name in ("x", "fun", "violation", "stderr")}
    params = result.params and {name: plain_value(value) for name, value in result.params.items()}
    return plain | numbers | {"params": params, "outputs": outputs}


def plain_value(value: Any) -> Any:
    """JSON has neither infinity nor NaN."""
    if isinstance(value, complex) or (isinstance(value, np.ndarray) and value.dtype.kind == "c"):
        return {"real": plain_value(value.real), "imag": plain_value(value.imag)}
    if isinstance(value, np.ndarray):
        return [plain_value(element) for element in (value if value.ndim > 1 else value.tolist())]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else math.copysign(sys.float_info.max, value)
    return value


@dataclass(frozen=True, eq=False)
class Nests:
    """A method's population, with a row or an entry for each nest.

    Attributes:
        x: The points, in the same units as those that are asked.
        values: Their values of the first objective, as they were told. NaN is none yet.
        feasible: Whether each has a value and keeps the constraints.
    """

    x: Floats
    values: Floats
    feasible: Mask
    _space: Space = field(repr=False)

    @property
    def params(self) -> list[dict[str, Any]]:
        return [self._space.params(row) for row in self.x]

    def __len__(self) -> int:
        return len(self.x)
