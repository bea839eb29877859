"""The state in the form in which it is integrated.

It holds the logarithm of each density (minus infinity for an absent species) and the plain value of
every other variable.
"""

from typing import NamedTuple

import numpy as np

from chainviz.model.arrays import Array, Mask
from chainviz.model.equations import Equations
from chainviz.model.pulses import Pulse


class State(NamedTuple):
    """One state, or many in the leading axes."""

    values: Array
    is_log: Mask

    @classmethod
    def of(cls, equations: Equations, plain: Array) -> "State":
        is_log = np.array([rate is not None for rate in equations.growth_rates]) & (plain >= 0)
        with np.errstate(all="ignore"):
            return cls(np.where(is_log, np.log(plain), plain), is_log)

    def pulsed(self, pulse: Pulse, at: int) -> "State":
        """The state after a pulse to the species in column `at`."""
        values, old, amount = self.values.copy(), self.values[..., at], pulse.amount
        with np.errstate(all="ignore"):
            if pulse.is_share:
                of_log, of_plain = old + np.log1p(amount), old * (1 + amount)
            elif amount >= 0:
                of_log, of_plain = np.logaddexp(old, np.log(amount)), old + amount
            else:
                of_log, of_plain = (
                    np.log(np.maximum(np.exp(old) + amount, 0)),
                    np.where(old < 0, old + amount, np.maximum(old + amount, 0)),
                )
        values[..., at] = np.where(self.is_log[..., at], of_log, of_plain)
        return State(values, self.is_log)

    def repeated(self, count: int) -> "State":
        return State(np.tile(self.values, (count, 1)), np.tile(self.is_log, (count, 1)))

    @property
    def plain(self) -> Array:
        with np.errstate(all="ignore"):
            return np.where(self.is_log, np.exp(self.values), self.values)
