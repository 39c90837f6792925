"""CEC2013's shifts and matrices, as the little-endian doubles that the C core reads."""

import functools
import os

import numpy as np

from cuckoopt._base.files import FilePath

DIMENSIONS = (2, 5, *range(10, 101, 10))
_FOLDER = os.path.join(os.path.dirname(os.path.dirname(__file__)), "data", "cec2013")

# The organisers give ten of each, but no function reaches past these.
_SHIFTS = 5
_MATRICES = 6


@functools.cache
def packaged(dim: int) -> bytes:
    """The data that ships with the package."""
    with open(os.path.join(_FOLDER, f"d{dim}.bin"), "rb") as file:
        return file.read()


def from_text(folder: FilePath, dim: int) -> bytes:
    """The data in a folder of the organisers' text files."""
    # The organisers' program reads the shifts as one flat list, whatever the file's rows.
    shifts = _leading_numbers(folder, "shift_data.txt", _SHIFTS * dim)
    return shifts + _leading_numbers(folder, f"M_D{dim}.txt", _MATRICES * dim * dim)


def _leading_numbers(folder: FilePath, name: str, count: int) -> bytes:
    path = os.path.join(folder, name)
    with open(path, encoding="ascii", errors="replace") as file:
        words = file.read().split(maxsplit=count)[:count]
    if len(words) < count:
        raise ValueError(f"{path} must hold at least {count} numbers, not {len(words)}")
    try:
        return np.array([float(word) for word in words], dtype="<f8").tobytes()
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
