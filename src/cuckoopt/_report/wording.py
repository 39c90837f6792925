"""Numbers and lists, as a reader wants them."""

import math
from collections.abc import Sequence

from cuckoopt._base.text import printable

DIGITS = 5


def number(value: float, digits: int = DIGITS) -> str:
    """At most so many significant digits. A missing value is a dash."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else str(value)
    rounded = float(f"{value:.{digits}g}") + 0.0  # which also drops the sign of -0
    if rounded == 0 or 1e-3 <= abs(rounded) < 10 ** max(6, digits):
        return f"{rounded:.{max(6, digits)}g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{float(mantissa):.{digits}g}e{int(exponent)}"


def told_apart(first: float, second: float) -> tuple[str, str]:
    """Two numbers, with as many digits as it takes to show that they differ."""
    for digits in range(DIGITS, 18):
        pair = number(first, digits), number(second, digits)
        if pair[0] != pair[1] or first == second:
            break
    return pair


def with_error(value: float, error: float) -> str:
    """With no more digits than an error of this size warrants."""
    if not (value and math.isfinite(value) and 0 < error < math.inf):
        return number(value)
    digits = 2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(error))
    return number(value, min(17, max(1, digits)))


def relative_change(before: float, after: float) -> float | None:
    """None where a percentage would mislead, as across a change of sign, or would say little."""
    if not (before and math.isfinite(before) and math.isfinite(after)) or after / before < 0:
        return None
    share = (after - before) / abs(before)
    return share if 1e-4 <= abs(share) < 10 and not -1 < share <= -0.995 else None


def percent(share: float) -> str:
    """It never rounds to 0% or 100% what is not."""
    if 0 < share < 1e-4:
        return "under 0.01%"
    if 0.995 <= share < 1:
        return "over 99%"
    return f"{number(100 * share, 2 if share < 1 else 3)}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], most: int = 4) -> str:
    """As in "a, b and c", or "a, b, c and 7 more"."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def shortened(text: str, length: int) -> str:
    text = printable(text)
    return text if len(text) <= length else text[: length - 1] + "…"
