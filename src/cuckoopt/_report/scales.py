"""The range and the ticks of an axis."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._report.wording import DIGITS

_PENALTY = 1e30  # programs print such values for "no good", and they would flatten all others
_LARGEST = 1e300  # an axis needs room for its own arithmetic
_LOG_RATIO = 100


class Scale(NamedTuple):
    low: float
    high: float
    log: bool = False

    @property
    def digits(self) -> int:
        """Enough to tell values apart where the range is narrow beside its ends."""
        narrowness = max(abs(self.low), abs(self.high)) / (self.high - self.low)
        return min(17, DIGITS + max(0, int(math.log10(narrowness))))

    def share(self, values: Floats) -> Floats:
        """From 0 at the low end to 1 at the high one."""
        warp = np.log if self.log else np.asarray
        low, high = warp(self.low), warp(self.high)
        shares: Floats = (warp(values.clip(self.low, self.high)) - low) / (high - low)
        return shares

    def at(self, share: float) -> float:
        if self.log:
            power = (1 - share) * math.log10(self.low) + share * math.log10(self.high)
            return float(10 ** min(max(power, -307), 307))
        return self.low + share * (self.high - self.low)

    def ticks(self, most: int = 6, *, whole: bool = False) -> list[float]:
        if self.log and self.high >= 10 * self.low:
            return self._log_ticks(most)
        least = max((self.high - self.low) / most, 1.0 if whole else 0.0)
        power = math.floor(math.log10(least))
        step = next(step for step in (1, 2, 5, 10) if step * 10.0**power >= least)
        first, last = (end / (step * 10.0**power) for end in (self.low, self.high))
        counts = range(math.ceil(first - 1e-9), math.floor(last + 1e-9) + 1)
        return [float(f"{count * step}e{power}") for count in counts]

    def _log_ticks(self, most: int) -> list[float]:
        powers = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)) + 1)
        for leads in ((1, 2, 5), (1, 3), (1,)):
            values = (float(f"{lead}e{power}") for power in powers for lead in leads)
            ticks = [value for value in values if self.low <= value <= self.high]
            if len(ticks) <= most:
                break
        return ticks[:: math.ceil(len(ticks) / most)]


def scale_of_values(values: Floats, kept: Sequence[int] = ()) -> Scale | None:
    """It leaves out values that lie far from the rest, but not those of the rows in `kept`."""
    finite = values[np.isfinite(values)].clip(-_LARGEST, _LARGEST)
    if not len(finite):
        return None
    if (abs(finite) < _PENALTY).any():
        finite = finite[abs(finite) < _PENALTY]
    needed = values[list(kept)]
    needed = needed[abs(needed) < _PENALTY]
    lower, upper = np.quantile(finite, [0.05, 0.95], method="nearest")
    if finite.min() > 0 and upper / _LOG_RATIO > finite.min():
        return scale_between(finite.min(), finite.max(), True)
    if reach := 3 * (upper - lower):
        finite = finite[(lower - reach <= finite) & (finite <= upper + reach)]
    shown = np.concatenate([finite, needed])
    return scale_between(shown.min(), shown.max(), False)


def scale_between(low: float, high: float, log: bool) -> Scale:
    low, high = (min(max(float(end), -_LARGEST), _LARGEST) for end in (low, high))
    if high - low > max(1e-13 * abs(high), 1 / _LARGEST):
        return Scale(low, high, bool(log))
    room = abs(high) / 10 if abs(high) > 1 / _LARGEST else 1.0
    return Scale(low - room, high + room)
