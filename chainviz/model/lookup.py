"""A table of values, as an operation of the expression graph."""

import hashlib
from typing import Any, Self

import numpy as np

from chainviz.model.arrays import Array


class Lookup(str):
    """The `op` of a node that looks its argument up in a table. Equal tables are equal strings.

    Between the knots it is linear, or if it `is_stepwise`, the value at the knot before.
    """

    __slots__ = ("is_stepwise", "knots", "values")
    knots: Array
    values: Array
    is_stepwise: bool

    def __new__(cls, knots: Array, values: Array, is_stepwise: bool = False) -> Self:
        digest = hashlib.sha256(knots.tobytes() + values.tobytes() + bytes(is_stepwise))
        lookup = super().__new__(cls, f"lookup {digest.hexdigest()[:24]}")
        lookup.knots, lookup.values, lookup.is_stepwise = knots, values, is_stepwise
        return lookup

    def __reduce__(self) -> tuple[Any, ...]:
        return Lookup, (self.knots, self.values, self.is_stepwise)

    def __call__(self, x: Any) -> Any:
        if not self.is_stepwise:
            return np.interp(x, self.knots, self.values)
        return np.append(0, self.values)[np.searchsorted(self.knots, x, side="right")]

    @property
    def slope(self) -> "Lookup":
        """The derivative, which is constant between the knots."""
        slopes = np.append(np.diff(self.values) / np.diff(self.knots), 0)
        return Lookup(self.knots, slopes, is_stepwise=True)

    @property
    def rank(self) -> "Lookup":
        """A table that counts the knots: it passes a whole number at each one."""
        span = self.knots[-1] - self.knots[0]
        knots = np.concatenate([self.knots[:1] - span, self.knots, self.knots[-1:] + span])
        return Lookup(knots, np.arange(len(knots), dtype=float))

    @property
    def knot_of_rank(self) -> "Lookup":
        """The inverse of `rank`."""
        rank = self.rank
        return Lookup(rank.values, rank.knots)
