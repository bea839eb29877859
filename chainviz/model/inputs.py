"""An input is a measured driver, such as temperature: a table of values against time."""

from dataclasses import dataclass

import numpy as np

from chainviz.model.errors import InputError
from chainviz.model.expression import TIME, Expr, apply, number
from chainviz.model.functions import FUNCTIONS
from chainviz.model.lookup import Lookup

MAX_POINTS = 4_000  # In all of a model's inputs.
ALMOST = 1 - 1e-12  # Lengths in this ratio differ only by rounding.


@dataclass(frozen=True)
class Input:
    """A driver runs straight from point to point. Outside them it holds its value, or repeats."""

    name: str
    times: tuple[float, ...]
    values: tuple[float, ...]
    repeat: float | None = None

    def __post_init__(self) -> None:
        if len(self.times) != len(self.values) or not self.times:
            raise InputError(
                f"The input {self.name} has {len(self.times)} times and {len(self.values)} values. "
                "Give one value for each time."
            )
        if (np.diff(self.times) <= 0).any():
            raise InputError(f"The times of the input {self.name} must rise, with none twice.")
        length = self.times[-1] - self.times[0]
        if self.repeat is not None and (self.repeat <= 0 or self.repeat < length * ALMOST):
            problem = f"lasts {length:g}, so it cannot repeat every {self.repeat:g}"
            raise InputError(f"The input {self.name} {problem}.")

    @property
    def lookup(self) -> Lookup:
        """The table to interpolate in. One that repeats returns to its first value in a line."""
        times, values = [*self.times], [*self.values]
        if self.repeat and times[-1] < times[0] + self.repeat * ALMOST:
            times, values = [*times, times[0] + self.repeat], [*values, values[0]]
        return Lookup(np.array(times, float), np.array(values, float))

    @property
    def argument(self) -> Expr:
        """The time at which the table is read."""
        if not self.repeat:
            return TIME
        return FUNCTIONS["mod"](TIME - self.times[0], number(self.repeat)) + self.times[0]

    @property
    def formula(self) -> Expr:
        return apply(self.lookup, self.argument) if len(self.times) > 1 else number(self.values[0])

    def notice(self, until: float) -> str | None:
        """Return what a user must be told if the run goes on past the last point."""
        if until <= self.times[-1]:
            return None
        if self.repeat:
            return f"{self.name} repeats every {self.repeat:g}."
        return f"After t = {self.times[-1]:g}, {self.name} stays at {self.values[-1]:g}."
