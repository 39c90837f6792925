"""Variables, and points by name."""

from cuckoopt._space.box import Box
from cuckoopt._space.reading import is_maximized, parse_space
from cuckoopt._space.space import Space
from cuckoopt._space.variables import (
    Choice,
    Integer,
    Real,
    Variable,
    coordinate_of,
    from_row,
    nominal,
    tolerance_of,
)
