"""A run beside a slightly disturbed twin, which shows what becomes of a small disturbance.

Both take the same steps, so their difference is free of the error of either. Each meets switches
and events at its own time. The method is that of Benettin and others (1980), applied to the whole
past as by Farmer (1982), Chaotic attractors of an infinite-dimensional dynamical system.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from chainviz.model.arrays import Array, Mask
from chainviz.model.equations import Equations
from chainviz.model.events import Event
from chainviz.model.expression import substitute, symbol
from chainviz.model.logarithms import per_capita
from chainviz.solver.delays.run import DelayRun

KICK = 1e-6  # Small enough to stay linear, and far above the error in the time of a switch.
_SHARES = (np.arange(33) * 0.6180339887) % 1  # Of the past, at which the gap is measured.


def _twin_name(name: str) -> str:
    return f"twin {name}"  # No typed name has a space.


@lru_cache(maxsize=64)
def _doubled(equations: Equations) -> Equations:
    """Return the equations followed by a copy of them, which has variables of its own."""
    species = (*equations.species, *map(_twin_name, equations.species))
    delayed = [one._replace(species=_twin_name(one.species)) for one in equations.delayed]
    twins = {symbol(name): symbol(_twin_name(name)) for name in equations.species}
    twins |= {one.symbol: twin.symbol for one, twin in zip(equations.delayed, delayed, strict=True)}

    def copy_of(event: Event) -> Event:
        formula, first, *values = substitute(event.formulas, twins)
        names = (_twin_name(name) for name, _ in event.settings)
        settings = tuple(zip(names, values, strict=True))
        return Event(event.trigger, formula, first, settings)

    rates = (*equations.rates, *substitute(equations.rates, twins))
    return replace(
        equations,
        species=species,
        right_sides=(*equations.right_sides, *substitute(equations.right_sides, twins)),
        delayed=(*equations.delayed, *delayed),
        rates=rates,
        growth_rates=tuple(map(per_capita, rates, map(symbol, species))),
        events=(*equations.events, *map(copy_of, equations.events)),
    )


class Twins:
    """A copy of a run, with a twin in which the variables that are `watched` have been kicked.

    Gaps between the two are measured in `units`.
    """

    def __init__(self, run: DelayRun, watched: Mask, units: Array) -> None:
        self.watched, self.units, self.count = watched, units, len(units)
        equations, past = _doubled(run.equations), run.past
        problem = run.problem._replace(
            values=np.tile(run.values, (1, 2)),
            sizes=np.tile(run.problem.sizes, 2),
            times=np.array([run.time]),
        )
        both = replace(
            past,
            species=equations.species,
            is_log=np.tile(past.is_log, 2),
            polynomials=np.tile(past.polynomials, 2),
            offsets=np.tile(past.offsets, 2),
        )
        self.run = DelayRun(run.scenario, equations, problem, both, run.tolerance)
        self.run.method, self.run.keeps_symmetry = run.method, False
        self._kick()

    def _kick(self) -> None:
        direction = np.random.default_rng(0).uniform(0.5, 1.5, self.count)
        direction[1::2] *= -1
        own = self.run.values[: self.count]
        # A flag or a count must keep its exact value.
        is_whole = ~self.run.is_log[: self.count] & (own == np.round(own))
        is_kicked = self.watched & ~is_whole if (self.watched & ~is_whole).any() else self.watched
        self.run.values[self.count :] = own + KICK * direction * self.units * is_kicked
        self.run.past = self.run.past.before_jump()

    def gaps(self, values: Array) -> Array:
        """Return the watched variables' gaps as multiples of the kick, given states of both."""
        with np.errstate(invalid="ignore"):
            gaps = (values[..., self.count :] - values[..., : self.count]) / (KICK * self.units)
        return np.where(np.isfinite(gaps), gaps, 0)[..., self.watched]

    def draw_together(self) -> float:
        """Scale the gap over the whole past back to the size of the kick. Return its log before."""
        run, count = self.run, self.count
        size = np.abs(self.gaps(run.past.at(run.time - run.longest_delay * _SHARES))).mean()
        is_lost = size < KICK  # It has sunk into rounding.
        polynomials, offsets = run.past.polynomials.copy(), run.past.offsets.copy()
        is_comparable = (offsets[:, :count] == offsets[:, count:])[:, None]
        offsets[:, count:] = offsets[:, :count]
        for both, may_differ in (polynomials, is_comparable), (run.values, True):
            with np.errstate(all="ignore"):
                gaps = (both[..., count:] - both[..., :count]) / size
            is_kept = np.isfinite(gaps) & may_differ & self.watched & ~is_lost
            both[..., count:] = both[..., :count] + np.where(is_kept, gaps, 0)
        run.past = replace(run.past, polynomials=polynomials, offsets=offsets)
        if is_lost:
            self._kick()
        return float(np.log(max(size, KICK)))

    def hand_back(self, run: DelayRun) -> None:
        """Bring the run that was copied up to where its copy is now."""
        run.past = self.run.past.without(self.run.past.species[self.count :])
        run.values, run.time = self.run.values[: self.count].copy(), self.run.time
        run.steps_taken += self.run.steps_taken
        run.work += self.run.work
