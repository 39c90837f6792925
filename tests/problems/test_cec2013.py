import csv
import functools
import pickle
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from instruction_sets import each_set, using
from numpy.typing import NDArray

from cuckoopt import Problem, cec2013
from cuckoopt._problems import cec2013_data

DATA = Path(__file__).parents[1] / "data"
FUNCTIONS = range(1, 29)


def read(name: str) -> list[dict[str, str]]:
    with (DATA / name).open(newline="") as file:
        return list(csv.DictReader(file))


@functools.cache
def organisers_values() -> dict[tuple[int, int], list[tuple[NDArray[np.float64], float, float]]]:
    """For each function and dimension: points, with their values and tolerances."""
    points = {
        (row["dim"], row["point"]): np.array(row["coordinates"].split(), dtype=float)
        for row in read("cec2013-points.csv")
    }
    cases = defaultdict(list)
    for row in read("cec2013-values.csv"):
        case = points[row["dim"], row["point"]], float(row["value"]), float(row["tolerance"])
        cases[int(row["function"]), int(row["dim"])].append(case)
    return dict(cases)


@each_set
@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_organisers_values(function: int, instruction_set: str) -> None:
    for dim in cec2013_data.DIMENSIONS:
        with using(instruction_set):
            problem = cec2013(function, dim)
        x, expected, tolerance = zip(*organisers_values()[function, dim], strict=True)
        assert np.all(np.abs(problem(x) - expected) <= tolerance), f"dim {dim}"


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_optimum(function: int) -> None:
    for dim in (2, 30, 100):
        problem = cec2013(function, dim)
        assert problem.optimum_value == 100 * function - (1500 if function <= 14 else 1400)
        assert problem(problem.optimum_x) == pytest.approx(problem.optimum_value, abs=1e-10)


@each_set
def test_ackley_has_no_false_plateau(instruction_set: str) -> None:
    with using(instruction_set):
        problem = cec2013(8, 30)
    x = np.random.default_rng(0).uniform(-100, 100, (20_000, 30))
    errors = problem(x) - problem.optimum_value
    assert errors.mean() == pytest.approx(21.710, abs=0.004)  # three standard errors
    assert errors.std() == pytest.approx(0.131, abs=0.004)


def test_a_composition_beyond_every_components_reach_is_their_mean() -> None:
    dim = 2
    shifts = np.frombuffer(cec2013_data.packaged(dim), "<f8")[: 3 * dim].reshape(3, dim)
    x = np.array([5000.0, -7000.0])
    schwefel = cec2013(14, dim)
    parts = schwefel(x - shifts + shifts[0]) - schwefel.optimum_value + [0, 100, 200]
    assert cec2013(22, dim)(x) == pytest.approx(800 + parts.mean(), rel=1e-12)


@pytest.fixture
def text_folder(tmp_path: Path) -> Path:
    """Text files for D = 2, whose first shift is (1, 2) and whose matrices swap the variables."""
    np.savetxt(tmp_path / "shift_data.txt", np.arange(1.0, 31.0).reshape(10, 3))
    np.savetxt(tmp_path / "M_D2.txt", [[0, 1], [1, 0]] * 10)
    return tmp_path


def test_data_dir_replaces_the_packaged_data(text_folder: Path) -> None:
    problem = cec2013(3, 2, data_dir=text_folder)
    assert problem.optimum_x.tolist() == [1, 2]
    assert problem([-2, 0]) == pytest.approx(-1200 + 2**2 + 1e6 * 3**2)


def test_a_pickle_outlives_its_data_dir(text_folder: Path) -> None:
    saved = pickle.dumps(cec2013(1, 2, data_dir=str(text_folder)))
    (text_folder / "shift_data.txt").unlink()
    assert pickle.loads(saved)([1, 2]) == -1400


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2 3", r"M_D2\.txt must hold at least 24 numbers, not 3"),
        ("one " * 24, r"M_D2\.txt: .*'one'"),
        ("nan " * 24, "a NaN or an infinity"),
    ],
)
def test_bad_text_is_refused(text_folder: Path, text: str, message: str) -> None:
    (text_folder / "M_D2.txt").write_text(text)
    with pytest.raises(ValueError, match=message):
        cec2013(1, 2, data_dir=text_folder)


def test_a_missing_file_is_named(text_folder: Path) -> None:
    (text_folder / "shift_data.txt").unlink()
    with pytest.raises(FileNotFoundError, match=r"shift_data\.txt"):
        cec2013(1, 2, data_dir=text_folder)


@pytest.mark.parametrize(
    ("function", "dim", "kind", "message"),
    [
        (0, 10, ValueError, "from 1 to 28, not 0"),
        (29, 10, ValueError, "from 1 to 28, not 29"),
        (10**30, 10, ValueError, "from 1 to 28"),
        (1, 3, ValueError, "dimensions 2, 5, 10, .* not 3"),
        (1, -10, ValueError, "not -10"),
        (1, 10**30, ValueError, "dimensions 2, 5, 10"),
        ("f1", 10, TypeError, "function must be a whole number"),
        (1, 10.5, ValueError, "dimensions 2, 5, 10, .* not 10.5"),
        (1, "10", ValueError, "dimensions 2, 5, 10, .* not '10'"),
    ],
)
def test_bad_arguments(function: int, dim: int, kind: type[Exception], message: str) -> None:
    with pytest.raises(kind, match=message):
        cec2013(function, dim)


@pytest.mark.parametrize(
    ("function", "dim", "message"),
    [(29, 2, "functions 1 to 28"), (1, 2**60, "dimensions 2, 5"), (1, 2, "272 bytes, not 8")],
)
def test_the_core_checks_for_itself(function: int, dim: int, message: str) -> None:
    with pytest.raises(ValueError, match=message):
        Problem("cec2013", function, dim, bytes(8))
