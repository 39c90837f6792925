"""The values that a number with a step, or with a series of standard values, can take."""

import math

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


class Steps:
    """`low`, `low + size` and so on. The engine counts them from `first` to `last`."""

    def __init__(self, low: float, high: float, size: float, log: bool) -> None:
        self.low, self.high, self.size = low, high, size
        self.first = max(1, round(low / size)) if log else 0  # so the logarithms match
        self.last = self.first + math.floor((high - low) / size * (1 + 1e-14) + 1e-9)
        fractions = (np.format_float_positional(value).partition(".")[2] for value in (low, size))
        self._decimals = max(map(len, fractions))

    def counted(self, values: Floats) -> Floats:
        return (values - self.low) / self.size + self.first

    def value(self, counts: Floats) -> Floats:
        return self.low + (counts - self.first) * self.size

    def tidy_value(self, counts: Floats) -> Floats:
        """0.3, where three steps of 0.1 would make 0.30000000000000004."""
        values = self.value(counts)
        if self._decimals <= 22 and max(-self.low, self.high) * 10**self._decimals < 1e15:
            values = values.round(self._decimals) + 0.0
        return values.clip(self.low, self.high)

    def nearest(self, values: Floats) -> Floats:
        return self.tidy_value(self.counted(values).round().clip(self.first, self.last))


class Series:
    """As Steps, for the values in a range of an E series, or of Renard's preferred numbers.

    With N values to a decade, value number k lies near 10**(k / N). Every standard value lies
    within half a step of that, so rounding N * log10(value) gives k back.
    """

    def __init__(self, name: str, low: float, high: float) -> None:
        decade = SERIES[name.upper()]
        self.per_decade = count = len(decade)
        near = range(math.floor(count * math.log10(low)), math.ceil(count * math.log10(high)) + 1)
        # Reading a value from text gives 4.7e-09, and no neighbour of that.
        values = np.array([float(f"{decade[k % count]}e{k // count - 2}") for k in near])
        is_within = (low * (1 - _ROUNDING) <= values) & (values <= high * (1 + _ROUNDING))
        self.values: Floats = values[is_within].clip(low, high)
        self.first = near[is_within.argmax()]
        self.last = self.first + len(self.values) - 1

    def counted(self, values: Floats) -> Floats:
        return self.per_decade * np.log10(np.maximum(values, 1e-300))

    def value(self, counts: Floats) -> Floats:
        return 10 ** (counts / self.per_decade)

    def tidy_value(self, counts: Floats) -> Floats:
        return self.values.take(counts.astype(np.int64) - self.first, mode="clip")

    def nearest(self, values: Floats) -> Floats:
        middles = np.sqrt(self.values[:-1]) * np.sqrt(self.values[1:])
        return self.values[np.searchsorted(middles, values)]
