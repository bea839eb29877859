"""A Latin hypercube of parameters and start values, which is classified as a map's cells are."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from chainviz.analysis.sweeps.grid import Axis, Grid, reset_time_span
from chainviz.model.arrays import Array, Indices
from chainviz.model.errors import InputError
from chainviz.model.model import Span
from chainviz.model.noise import MAX_SEED, read_whole
from chainviz.model.scenario import Scenario

MAX_SAMPLES, MAX_VARIED = 100_000, 64
SPARE_SAMPLES = 10  # A correlation needs so many samples beyond one for each varied quantity.


@dataclass(frozen=True)
class Hypercube(Grid):
    """Random cells, one in each of the equal parts into which every axis's `points` cut it."""

    seed: int = 1

    @classmethod
    def within(
        cls, scenario: Scenario, spans: Sequence[Span], samples: object, seed: object
    ) -> "Hypercube":
        """Check the numbers and build a hypercube, in which each range is sampled evenly."""
        if not 1 <= len(spans) <= MAX_VARIED:
            raise InputError(f"Vary 1 to {MAX_VARIED} parameters or start values.")
        least = len(spans) + SPARE_SAMPLES
        count = read_whole("The number of samples", samples, least, MAX_SAMPLES)
        axes = tuple(Axis(span.name, span.low, span.high, count) for span in spans)
        middles = {span.name: (span.low + span.high) / 2 for span in spans}
        base = reset_time_span(scenario.moved_to(middles))
        return cls(base, axes, seed=read_whole("The seed", seed, 0, MAX_SEED))

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.axes[0].points,)

    def axis_values(self, cells: Indices) -> dict[str, Array]:
        shares = _unit_samples(len(self.axes), self.size, self.seed)[cells]
        return {
            axis.name: axis.low + column * (axis.high - axis.low)
            for axis, column in zip(self.axes, shares.T, strict=True)
        }


@lru_cache(maxsize=2)
def _unit_samples(dimensions: int, count: int, seed: int) -> Array:
    from scipy.stats import qmc  # noqa: PLC0415 (it is slow to load)

    return qmc.LatinHypercube(dimensions, rng=np.random.default_rng(seed)).random(count)
