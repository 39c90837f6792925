"""Standard values: the E series of electronic parts, and Renard's preferred numbers.

A series of N values to a decade has its value number k near 10**(k / N). Every standard value lies
within half a step of that, so rounding N * log10(value) gives k back.
"""

import math
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats

_E24 = (
    *(100, 110, 120, 130, 150, 160, 180, 200, 220, 240, 270, 300),
    *(330, 360, 390, 430, 470, 510, 560, 620, 680, 750, 820, 910),
)
_E192 = tuple(920 if k == 185 else round(100 * 10 ** (k / 192)) for k in range(192))
_R40 = (
    *(100, 106, 112, 118, 125, 132, 140, 150, 160, 170, 180, 190, 200, 212, 224, 236, 250, 265),
    *(280, 300, 315, 335, 355, 375, 400, 425, 450, 475, 500, 530, 560, 600, 630, 670, 710, 750),
    *(800, 850, 900, 950),
)
SERIES = {
    **{f"E{count}": _E24[:: 24 // count] for count in (3, 6, 12, 24)},
    **{f"E{count}": _E192[:: 192 // count] for count in (48, 96, 192)},
    **{f"R{count}": _R40[:: 40 // count] for count in (5, 10, 20, 40)},
}
"""One decade of each, in hundredths."""

_ROUNDING = 1e-12  # so that a bound of 3 * 1.1 still admits 3.3


class Series(NamedTuple):
    """The standard values in a range. The engine counts them from `first` to `last`."""

    per_decade: int
    first: int
    values: Floats

    @classmethod
    def of(cls, name: str, low: float, high: float) -> "Series":
        count = len(SERIES[name.upper()])
        near = range(math.floor(count * math.log10(low)), math.ceil(count * math.log10(high)) + 1)
        values = np.array([standard_value(name, k) for k in near])
        is_within = (low * (1 - _ROUNDING) <= values) & (values <= high * (1 + _ROUNDING))
        return cls(count, near[is_within.argmax()], values[is_within].clip(low, high))

    @property
    def last(self) -> int:
        return self.first + len(self.values) - 1

    def counted(self, values: Floats) -> Floats:
        return self.per_decade * np.log10(np.maximum(values, 1e-300))

    def value(self, counts: Floats) -> Floats:
        return 10 ** (counts / self.per_decade)

    def tidy_value(self, counts: Floats) -> Floats:
        return self.values.take(counts.astype(np.int64) - self.first, mode="clip")

    def nearest(self, values: Floats) -> Floats:
        middles = np.sqrt(self.values[:-1]) * np.sqrt(self.values[1:])
        return self.values[np.searchsorted(middles, values)]


def standard_value(name: str, number: int) -> float:
    """Value 0 of each series is 1. Reading it from text gives 4.7e-09, and no neighbour of that."""
    decade = SERIES[name.upper()]
    exponent, place = divmod(number, len(decade))
    return float(f"{decade[place]}e{exponent - 2}")
