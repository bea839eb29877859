"""The sizes that the free quantities must have, if the model is to make data of this size and pace.

They come from the balance of the equations' terms, so they change with the units as the data do.
"""

import math
from collections.abc import Sequence

import numpy as np

from chainviz.analysis.fitting.series import Measured
from chainviz.model.arrays import Array
from chainviz.model.expression import TIME, evaluate_at
from chainviz.model.scenario import MIN_TIME, Scenario
from chainviz.model.structure.scales import balance_of, scales_of
from chainviz.model.structure.signs import signs_of

HELD, LOOSE = 30.0, 1e-3  # The weights of a measured size, and of the sliders' value.
STATED = 10.0  # The weight of a start that the model states for an unmeasured species.
LOPSIDED, HEEDED, SLIGHTED = 16, 1.0, 0.03  # So many balances, and their conditions' weights.
UNSTATED_START = 1.0


class Sizes:
    """The balanced sizes of the variables, the time and the free parameters, in logarithms.

    What the balance leaves open, such as an unmeasured species' unit, stays as in the scenario.
    """

    def __init__(
        self, scenario: Scenario, measured: Sequence[Measured], free: Sequence[str]
    ) -> None:
        equations = scenario.model.equations
        parameters = [name for name in free if name in scenario.parameters]
        typed = scenario.moved_to({name: scenario.parameters[name] or 1 for name in parameters})
        self.names, matrix, sides = balance_of(typed, signs_of(typed.parameter_vector), parameters)
        (sizes,), (time,) = scales_of(
            typed, typed.parameter_vector[None], typed.initial_state[None]
        )
        own = {
            **dict(zip(equations.species, sizes, strict=True)),
            TIME.name: time,
            **typed.parameters,
        }
        outputs = evaluate_at(equations.outputs, own)
        own |= dict(zip(equations.extras.outputs, outputs, strict=True))
        values = np.abs(np.array([own[name] for name in self.names], float))
        self.own = np.log(np.where(np.isfinite(values) & (values > 0), values, 1))
        self.ranges = {TIME.name: _paces(measured)}
        with_scale = [series for series in measured if not isinstance(series.scale, str)]
        for name in dict.fromkeys(series.species for series in with_scale):
            scaled = [
                column.values / float(column.scale) for column in measured if column.species == name
            ]
            counts = np.abs(np.concatenate(scaled))
            if counts.any():
                self.ranges[name] = math.log(counts.mean() / 2), math.log(counts.max())
        self.held = [*map(self.names.index, self.ranges)]
        self.weights = np.full(len(self.names), LOOSE)
        self.weights[self.held] = HELD
        self.matrix, self.sides = matrix, sides
        self.stated = {
            self.names.index(name): math.log(abs(start))
            for name, start in scenario.start.items()
            if start and name not in self.ranges and (start != UNSTATED_START or name not in free)
        }
        inverse = np.linalg.pinv(np.vstack([matrix, np.diag(self.weights)]))
        self.offset = inverse[:, : len(sides)] @ sides
        self.response = inverse[:, len(sides) :] * self.weights

    def _balance(self, held: Array) -> Array:
        wanted = np.tile(self.own, (len(held), 1))
        wanted[:, self.held] = held
        return self.offset + wanted @ self.response.T

    def at(self, shares: Array, *, keeps_shape: bool) -> dict[str, Array]:
        """Return the sizes for each row of `shares`, which are places within `ranges`.

        Dimensionless groups keep the scenario's values if `keeps_shape`, and otherwise are 1.
        """
        low, high = np.array([*self.ranges.values()]).T
        logs = self._balance(low + shares * (high - low))
        logs += keeps_shape * (self.own - self._balance(self.own[None, self.held]))
        return dict(zip(self.names, np.exp(np.clip(logs, -200, 200)).T, strict=True))

    def usual(self, *, keeps_shape: bool) -> dict[str, float]:
        middle = self.at(np.full((1, len(self.held)), 0.5), keeps_shape=keeps_shape)
        return {name: float(sizes[0]) for name, sizes in middle.items()}

    def lopsided(self) -> dict[str, Array]:
        """Return the sizes from several balances, each of which heeds only some of the conditions.

        Terms need not be of one size. Early in an epidemic, infection matters to the few who are
        ill and not at all to the many who are well, so its rate is far below a compromise.
        """
        random, found = np.random.default_rng(0), []
        wanted, weights = self.own.copy(), self.weights.copy()
        wanted[self.held] = np.mean([*self.ranges.values()], axis=1)
        wanted[[*self.stated]], weights[[*self.stated]] = [*self.stated.values()], STATED
        for _ in range(LOPSIDED):
            heed = random.choice([HEEDED, SLIGHTED], len(self.sides))
            matrix = np.vstack([heed[:, None] * self.matrix, np.diag(weights)])
            sides = np.concatenate([heed * self.sides, weights * wanted])
            found.append(np.linalg.solve(matrix.T @ matrix, matrix.T @ sides))
        return dict(zip(self.names, np.exp(np.clip(found, -200, 200)).T, strict=True))


def _paces(measured: Sequence[Measured]) -> tuple[float, float]:
    """Return the logs of the shortest and longest time scales that the data could show."""
    times = np.unique(np.concatenate([[0], *(column.times for column in measured)]))
    longest = max(times[-1], MIN_TIME)
    gap = np.median(np.diff(times)) if len(times) > 1 else longest
    return math.log(max(gap / 2, longest / 300)), math.log(longest / 2)
