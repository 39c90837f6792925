"""CEC2013 and the classic suite, as callable problems."""

from typing import Any

from cuckoopt._base.files import FilePath
from cuckoopt._base.numbers import whole_number
from cuckoopt._core import CompiledProblem
from cuckoopt._problems import cec2013_data

CLASSIC_MAX_DIM = 10_000


class Problem(CompiledProblem):
    """A benchmark function, made by `cec2013` or `classic`.

    Calling it on one point gives a float, and on an (n, dim) array gives n values. A point has the
    same value alone as in any batch, and NaN if it holds a NaN or an infinity. A problem can be
    pickled, and shared between threads.
    """

    def __init__(
        self, suite: str, function: int, dim: int, source: bytes | tuple[bool, int]
    ) -> None:
        self._suite = suite
        self._function = function
        self._source = source

    @property
    def name(self) -> str:
        """The suite and the function's number, such as "cec2013:11"."""
        return f"{self._suite}:{self._function}"

    def __repr__(self) -> str:
        return f"<Problem {self.name}, dim={self.dim}>"

    def __reduce__(self) -> tuple[Any, ...]:
        source = self._source
        if isinstance(source, tuple):
            shifted, _ = source
            source = (shifted, self._seed)  # the copy's noise goes on from here
        return type(self), (self._suite, self._function, self.dim, source)


def origin_of(problem: Problem) -> tuple[str, int, bool]:
    """The suite, the function's number, and whether the optimum is moved off the origin."""
    source = problem._source
    return problem._suite, problem._function, not isinstance(source, tuple) or source[0]


def cec2013(function: int, dim: int, *, data_dir: FilePath | None = None) -> Problem:
    """A function of the CEC2013 real-parameter suite, as the organisers' program computes it.

    Args:
        function: 1 to 28.
        dim: 2, 5, or a multiple of 10 up to 100.
        data_dir: A folder with the organisers' shift_data.txt and M_D<dim>.txt, to read in place
            of the packaged data.
    """
    function = whole_number("a CEC2013 function", function, 1, 28)
    if dim not in cec2013_data.DIMENSIONS:
        raise ValueError(f"CEC2013 has dimensions 2, 5, 10, 20, ..., 100, not {dim!r}")
    dim = int(dim)
    if data_dir is None:
        return Problem("cec2013", function, dim, cec2013_data.packaged(dim))
    return Problem("cec2013", function, dim, cec2013_data.from_text(data_dir, dim))


def classic(
    function: int, dim: int | None = None, *, shifted: bool = True, seed: int = 0
) -> Problem:
    """One of the 24 functions of the MSACS paper. Each has a minimum of 0.

    Args:
        function: 1 to 24.
        dim: Up to 10,000, but only 2 for functions 15 to 17 and 19 to 23. The default is 10 up to
            function 14, and 2 after it.
        shifted: Whether functions 1, 4, 5 and 8 to 12 have their optimum moved off the origin.
        seed: Starts the noise of function 5, the only noisy one.
    """
    function = whole_number("a classic function", function, 1, 24)
    dim = 0 if dim is None else whole_number("the dimension", dim, 1, CLASSIC_MAX_DIM)
    seed = whole_number("seed", seed, 0, 2**64 - 1)
    return Problem("classic", function, dim, (bool(shifted), seed))
