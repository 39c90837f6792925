"""The outcome of a run, at any moment of it."""

import sys
from dataclasses import InitVar, dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from cuckoopt._base.numbers import Floats
from cuckoopt._base.warn import warn
from cuckoopt._core import Engine
from cuckoopt._goal import to_plain
from cuckoopt._optimizer.state import SearchState
from cuckoopt._optimizer.trials import Trials, table_of, whole
from cuckoopt._table import Table, named_outputs

if TYPE_CHECKING:
    from cuckoopt._uncertainty import Calibration, Interval

_USED_UP = "the budget is used"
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
    _source: InitVar[Trials | None] = None
    """A result that an earlier release pickled has none."""

    def __post_init__(self, source: Trials | None) -> None:
        vars(self)["_source"] = source

    @property
    def trials(self) -> Trials:
        """The table of every result so far."""
        return whole(vars(self).get("_source"))

    @property
    def front(self) -> Trials:
        """The table of the feasible trials that no other beats in every objective."""
        table = self._table
        if table is None or len(table.goal.objectives) == 1:
            table = table_of(self.trials)  # one that is not kept may not have followed the run
        return Trials(table.selection(table.front))

    @cached_property
    def worst(self) -> dict[str, float] | None:
        """With tolerances, each limited output's worst value over the parts and the cases."""
        from cuckoopt._tolerance import summarise

        summary = summarise(self._table) if self._table else None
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

        return calibration_of(self._table) if self._table else None

    @property
    def _table(self) -> Table | None:
        source = vars(self).get("_source")
        return None if source is None else table_of(source)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_calibration"}


def read_result(state: SearchState, table: Table | None, early_end: str | None) -> Result:
    """Without a `table`, the best result is the engine's."""
    engine, best = state.engine, _best_of(state, table)
    fault = _fault(state.table if table is None else table, best, engine)
    if engine.done:
        message = fault or ("the target is reached" if engine.target_reached else _USED_UP)
    elif early_end:
        message = f"{early_end}, and {fault}" if fault else early_end
    else:
        message = fault or "the run is not finished"
    result = Result(
        **best,
        nfev=engine.evaluations,
        nfail=engine.failures,
        nit=engine.iterations,
        success=fault is None,
        message=message,
        seed=engine.seed,
        _source=Trials(state.later() if table is None else table),
    )
    if (engine.done or early_end) and table and (calibration := result._calibration):
        remark = calibration.undetermined_in_words()
        vars(result)["message"] += f"; {remark}" if remark else ""
    return result


def _best_of(state: SearchState, table: Table | None) -> dict[str, Any]:
    """The fields of a Result that describe the best trial."""
    value: Any
    stderr = None
    if table is None and (found := state.best_of_engine()):
        row, value, violation = found
        outputs = row.outputs
    elif table is not None and (best := table.best) is not None:
        row, outputs, values = table.row(best), named_outputs(table, best), table.objectives[best]
        value = values.copy() if len(values) > 1 else values.item()
        value, stderr = table.estimate or (value, None)
        violation = float(table.violations[best])
        if table.verdict and not violation:
            violation = table.verdict.violation
    else:
        return dict.fromkeys(("x", "fun", "params", "violation"))
    return {
        "x": row.x,
        "fun": value,
        "params": state.space.params(row.x),
        "violation": violation,
        "outputs": outputs,
        "id": row.id if row.id >= 0 else None,
        "stderr": stderr,
    }


def _fault(table: Table, best: dict[str, Any], engine: Engine) -> str | None:
    """Why the result is no success."""
    if best["x"] is not None:
        verdict = table.verdict
        if verdict and not verdict.is_confirmed and not table.violations[verdict.row]:
            return verdict.message(engine.done)
        return _INFEASIBLE if best["violation"] else None
    if table.failed.all():
        return "every evaluation failed" if engine.evaluations else "nothing is evaluated yet"
    if (table.failed | table.outside).all():
        return "every result so far lies outside the bounds"
    return None if not table.has_objective and table.feasible.any() else _INFEASIBLE


def plain_fields(result: Result) -> dict[str, Any]:
    """The fields, ready for JSON."""
    return {field.name: plain_value(getattr(result, field.name)) for field in fields(result)}


def plain_value(value: Any) -> Any:
    """JSON has neither infinity nor NaN."""
    import json

    nearest = {"NaN": None, "Infinity": sys.float_info.max, "-Infinity": -sys.float_info.max}
    return json.loads(json.dumps(to_plain(value)), parse_constant=nearest.get)
