"""CEC2013's shifts and matrices, as the little-endian doubles that the C core reads."""

import functools
import os

import numpy as np

DIMENSIONS = (2, 5, *range(10, 101, 10))

# The organisers give ten of each, but no function reaches past these.
_SHIFTS = 5
_MATRICES = 6


@functools.cache
def packaged(dim: int) -> bytes:
    """The data that ships with the package."""
    from pathlib import Path  # slow to import, and NumPy may not have

    return (Path(__file__).parent / "data" / "cec2013" / f"d{dim}.bin").read_bytes()


def from_text(folder: str | os.PathLike[str], dim: int) -> bytes:
    """The data in a folder of the organisers' text files."""
    # The organisers' program reads the shifts as one flat list, whatever the file's rows.
    shifts = _leading_numbers(folder, "shift_data.txt", _SHIFTS * dim)
    return shifts + _leading_numbers(folder, f"M_D{dim}.txt", _MATRICES * dim * dim)


def _leading_numbers(folder: str | os.PathLike[str], name: str, count: int) -> bytes:
    from pathlib import Path

    path = Path(folder, name)
    words = path.read_text(encoding="ascii", errors="replace").split(maxsplit=count)[:count]
    if len(words) < count:
        raise ValueError(f"{path} must hold at least {count} numbers, not {len(words)}")
    try:
        return np.array([float(word) for word in words], dtype="<f8").tobytes()
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
