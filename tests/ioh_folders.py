"""Reading IOHprofiler folders back with iohinspector."""

import json
import warnings
from pathlib import Path
from types import SimpleNamespace

import iohinspector


def read_runs(folder):
    """Each run's line of the overview, with its `entry` in the index and its `rows` by column."""
    manager = iohinspector.DataManager()
    with warnings.catch_warnings(action="error"):  # it only warns of a broken index
        manager.add_folder(str(folder))
    manager.load(include_meta_data=True)
    rows = manager.load(monotonic=False)
    overview = {line["data_id"]: line for line in manager.overview.to_dicts()}
    runs = []
    for data_set in sorted(manager.data_sets, key=lambda data_set: Path(data_set.file).stem):
        index = json.loads(Path(data_set.file).read_text(), parse_constant=_refuse)
        for scenario, stored in zip(data_set.scenarios, index["scenarios"], strict=True):
            for run, entry in zip(scenario.runs, stored["runs"], strict=True):
                runs.append(
                    SimpleNamespace(
                        **overview[run.data_id],
                        maximized=data_set.function.maximization,
                        entry=entry,
                        rows=rows.filter(data_id=run.data_id).to_dict(as_series=False),
                    )
                )
    return runs


def assert_agrees(run, result, optimum=0.0):
    best = result.fun - optimum
    assert (run.evals, run.best_y, run.entry["seed"]) == (result.nfev, best, result.seed)
    assert run.entry["best"]["x"] == result.x.tolist()
    numbers, values = run.rows["evaluations"], run.rows["raw_y"]
    assert (numbers[0], numbers[-1]) == (1, result.nfev)
    assert numbers == sorted(set(numbers))
    assert (max if run.maximized else min)(values) == best
    assert values[numbers.index(run.entry["best"]["evals"])] == best


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")
