"""Numbers as an answer prints them.

A value that advice names is a short decimal, so that it can be run just as it is read. A measured
figure shows only the digits that are known, or else comes with its error.
"""

import math
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import NamedTuple

from chainviz.model.numbers import with_error

UP, DOWN = 1, -1
DIGITS = 4  # Of a threshold.
RETREATS = (0, 1, 3, 10, 30, 100)  # Units of the last digit, tried in turn if a threshold fails.
FEWEST_STEPS = 4  # Across a bracket that is searched on short decimals.


class Estimate(NamedTuple):
    """A measured figure. Its `error` is zero where it is far smaller than any digit shown."""

    value: float
    error: float = 0.0

    @property
    def is_clear(self) -> bool:
        """Whether the figure is known to differ from zero."""
        return abs(self.value) > self.error

    def scaled(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.error * abs(factor))

    def text(self, digits: int = 3) -> str:
        """Return the figure to so many digits, or as "9.05 ± 0.03" if they are not all known."""
        if self.error <= _last_place(self.value, digits) / 2:
            return printed(float(f"{self.value:.{digits}g}"))
        return with_error(self.value, rounded(self.error, 1, UP))


def printed(value: float) -> str:
    """Return a value as text, with every digit that is not mere rounding in its last bits."""
    return f"{value + 0.0:.12g}"


def _last_place(value: float, digits: int) -> float:
    """Return one unit in the last of so many significant digits."""
    return 10.0 ** (Decimal(printed(value)).adjusted() + 1 - digits) if value else 0.0


def rounded(value: float, digits: int, way: int) -> float:
    """Round a value `UP` or `DOWN` to so many significant digits."""
    number = Decimal(printed(value))
    unit = Decimal(1).scaleb(number.adjusted() + 1 - digits)
    return float(number.quantize(unit, ROUND_CEILING if way == UP else ROUND_FLOOR))


def confirmed_threshold(
    edge: float, limit: float, precision: float, holds: Callable[[float], bool]
) -> float | None:
    """Return a short decimal near an edge, on the side of `limit`, at which a claim `holds`.

    It has no more digits than the edge's `precision` allows. It is None if no run bears it out.
    """
    way = UP if limit > edge else DOWN
    known_digits = int(math.log10(max(abs(edge) / precision, 10)))
    digits = min(DIGITS, known_digits)
    nearest = rounded(edge, digits, way)
    retreats = (nearest + way * units * _last_place(edge, digits) for units in RETREATS)
    within = (float(printed(value)) for value in retreats if way * (limit - value) >= 0)
    return next(filter(holds, within), None)


def short_decimals(low: float, high: float) -> list[float]:
    """Return some round values, evenly spaced from `low` or just under to `high` or just over."""
    widest = Decimal(printed((high - low) / FEWEST_STEPS))
    steps = (Decimal(factor).scaleb(widest.adjusted()) for factor in (5, 2, 1))
    step = next(step for step in steps if step <= widest)
    first, last = (Decimal(printed(end)) / step for end in (low, high))
    return [float(count * step) for count in range(math.floor(first), math.ceil(last) + 1)]
