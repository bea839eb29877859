"""The state in the form in which it is integrated.

It holds the logarithm of each variable that cannot go negative (minus infinity where that is zero),
and the plain value of every other.
"""

from typing import NamedTuple

import numpy as np

from chainviz.model.arrays import Array, Indices, Mask
from chainviz.model.cancellation import without_cancellation
from chainviz.model.equations import Equations
from chainviz.model.expression import TIME, evaluate_at
from chainviz.model.structure.forcing import timetable
from chainviz.model.structure.signs import as_logs


class State(NamedTuple):
    """The values of all the species, in the last axis. Leading axes hold several states."""

    values: Array
    is_log: Mask

    @classmethod
    def of(cls, equations: Equations, parameters: Array, plain: Array) -> "State":
        """Convert plain values, taking the logarithm of whatever cannot go negative."""
        return cls.from_plain(plain, as_logs(equations, parameters, plain))

    @classmethod
    def at_start(cls, equations: Equations, parameters: Array, plain: Array) -> "State":
        """Convert plain start values, and apply any events that fall at time 0."""
        is_log = as_logs(equations, parameters, plain)
        firsts, intervals = timetable(equations, parameters)
        are_due = (firsts <= 0) & (np.fmod(firsts, intervals) == 0)
        values = dict(zip(equations.parameters, np.moveaxis(parameters, -1, 0), strict=True))
        timed = (event for event in equations.events if event.is_timed)
        for event, is_due in zip(timed, np.moveaxis(are_due, -1, 0), strict=True):
            values |= dict(zip(equations.species, np.moveaxis(plain, -1, 0), strict=True))
            formulas = [formula for _, formula in event.settings]
            results = evaluate_at(without_cancellation(formulas), values | {TIME.name: 0.0})
            plain = np.array(plain, float)
            for (name, _), result in zip(event.settings, results, strict=True):
                i = equations.species.index(name)
                result = np.where(is_log[..., i], np.fmax(result, 0), result)
                plain[..., i] = np.where(is_due, result, plain[..., i])
        return cls.from_plain(plain, is_log)

    @classmethod
    def from_plain(cls, plain: Array, is_log: Mask) -> "State":
        with np.errstate(all="ignore"):
            return cls(np.where(is_log, np.log(plain), plain), is_log)

    def held_as(self, is_log: Mask) -> Array:
        """Return the values with these variables as logarithms. Logs that stay so lose nothing."""
        return np.where(
            is_log == self.is_log, self.values, State.from_plain(self.plain, is_log).values
        )

    @property
    def is_present(self) -> Mask:
        return self.values != -np.inf

    def take(self, rows: Indices | slice | int) -> "State":
        return State(self.values[rows], self.is_log[rows])

    def repeat(self, count: int) -> "State":
        return State(np.tile(self.values, (count, 1)), np.tile(self.is_log, (count, 1)))

    @property
    def plain(self) -> Array:
        with np.errstate(all="ignore"):
            return np.where(self.is_log, np.exp(self.values), self.values)
