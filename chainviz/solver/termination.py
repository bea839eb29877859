"""Why a run stalled: a population reached zero, something blew up, or the rates failed.

A run also stalls where a change is quicker than the last digit of the time. That looks like a
blow-up or a collapse, so either is only claimed if the rates would keep it up.
"""

from typing import NamedTuple

import numpy as np

from chainviz.model.arrays import Array, Mask
from chainviz.model.equations import Equations
from chainviz.model.expression import TIME, Expr, dependents_of, symbol, walk
from chainviz.model.numbers import LARGEST
from chainviz.solver.face_formulas import FaceFormulas, face_formulas, with_time
from chainviz.solver.limits import EXPLOSIVE, LARGEST_LOG
from chainviz.solver.state import State
from chainviz.solver.trajectory import Ending

LEADING = 1e-3  # Of the fastest growth rate. A slower variable takes no part in a blow-up.
HEIGHTS = (5.0, 30.0)  # E-folds up. At each, and at the largest size, a blow-up is faster still.
DEPTHS = (250.0, 500.0)  # E-folds down. From one to the other, a collapse must speed up.
FASTER = 1.01  # A growth rate that gains less than this factor is only exponential.
FAR_FASTER = 10.0  # A decline like Gompertz's, which never arrives, gains a factor of 2.
POLE = 0.01  # A growth rate g has a pole ahead if it rises at more than this share of g².
MOMENT = 1e-9  # Of the time. So long before a pole in time, the growth rate was far smaller.


class Stop(NamedTuple):
    """Why a run stopped. If any species has `collapsed`, the run can go on without it.

    A run that `is_too_fast` has not gone wrong: it changes faster than its clock can count.
    """

    ending: Ending
    reason: str
    collapsed: Mask
    is_too_fast: bool = False


class _Stall(NamedTuple):
    """The state at which a run stalled, in the variables of its face."""

    face: FaceFormulas
    values: Array
    parameters: Array
    time: float

    def growth(self, moves: Array | float = 0.0) -> Array:
        """Return the growth rates per head, with each variable moved by so many e-folds."""
        is_log = self.face.is_log
        values = np.where(is_log, self.values + moves, self.values * np.exp(moves))
        rates = self.face.solver_rates()(values, with_time(self.parameters, self.time))[0]
        return np.where(is_log, rates, rates / values)


def diagnose_stop(equations: Equations, state: State, parameters: Array, time: float) -> Stop:
    """Tell from a stalled run's last state whether it blew up, collapsed or failed."""
    face = face_formulas(equations, parameters, state.is_log, state.is_present)
    with np.errstate(all="ignore"):
        stop = _diagnose(_Stall(face, state.values[face.present], parameters, time))
    collapsed = np.zeros_like(state.is_log)
    collapsed[face.present] = stop.collapsed
    return stop._replace(collapsed=collapsed)


def _diagnose(stall: _Stall) -> Stop:
    face, values, time, is_log = stall.face, stall.values, stall.time, stall.face.is_log
    names, nobody = [species.name for species in face.species], np.zeros_like(is_log)
    sizes = np.where(is_log, values, np.log(np.abs(values)))
    if sizes.max(initial=0) > LARGEST_LOG:
        i = int(sizes.argmax())
        way = "grows past " if is_log[i] or values[i] > 0 else "falls past -"
        return Stop(Ending.BLOW_UP, f"{names[i]} {way}{LARGEST:g} by t = {time:.6g}.", nobody)
    growth = stall.growth()
    paces = np.nan_to_num(growth * time)
    is_rising, is_falling = paces > EXPLOSIVE, is_log & (paces < -EXPLOSIVE)
    if is_rising.any():
        i = int(paces.argmax())
        is_leading = is_rising & (growth > LEADING * growth[i])
        if _feeds_on_itself(stall, is_leading, sizes) or _nears_pole(stall, growth[i], i):
            way = "grows" if is_log[i] or values[i] > 0 else "has gone below zero, and falls"
            reason = f"{names[i]} {way} too fast to follow at t = {time:.6g}."
            return Stop(Ending.BLOW_UP, reason, nobody)
    collapsed = _reach_zero(stall, is_falling) if is_falling.any() else nobody
    is_explosive = (is_rising | is_falling).any() and np.isfinite(growth).all()
    if (is_explosive or _is_sound(stall)) and not collapsed.any():
        return Stop(Ending.FAILED, too_fast_reason(time), nobody, is_too_fast=True)
    reason = (
        f"The solver stopped at t = {time:.6g}, where the rates jump or stop being numbers. "
        "Look for a division by zero, or a root or logarithm of a negative number."
    )
    return Stop(Ending.FAILED, reason, collapsed)


def _varying_parts(face: FaceFormulas) -> set[Expr]:
    return dependents_of(face.rates, [*map(symbol, face.equations.species), TIME])


def _is_sound(stall: _Stall) -> bool:
    """Say whether the rates have worked and are only sums and products, which cannot fail."""
    face, varying = stall.face, _varying_parts(stall.face)
    if face.equations.events or not stall.time:
        return False
    operations = {part.op for part in varying if part.op != "div" or part.args[1] in varying}
    return operations <= {"symbol", "add", "sub", "neg", "mul"}


def _feeds_on_itself(stall: _Stall, is_rising: Mask, sizes: Array) -> bool:
    """Say whether the rising variables would rise faster still at any greater size."""
    room = LARGEST_LOG - sizes[is_rising].max()
    heights = [0, *(height for height in HEIGHTS if height < room), room + HEIGHTS[0]]
    fastest = np.array([stall.growth(height * is_rising)[is_rising].max() for height in heights])
    fastest = fastest[np.isfinite(fastest)]
    is_faster = (fastest[1:] > FASTER * fastest[:-1]) | (fastest[1:] > LARGEST)
    return bool(is_faster.all()) and not _runs_out_of_fuel(stall, is_rising)


def _runs_out_of_fuel(stall: _Stall, is_rising: Mask) -> bool:
    """Say whether the rise needs a density that it uses up in step, as in x' = x²y, y' = -x²y."""
    low, high = (stall.growth(height * is_rising) for height in HEIGHTS)
    more_gain = high[is_rising].max() / low[is_rising].max() * np.exp(np.ptp(HEIGHTS))
    is_spent = stall.face.is_log & ~is_rising & (high < 0) & (np.abs(high / low) > more_gain / 2)
    now = stall.growth()[is_rising].max()
    starved = (stall.growth(-DEPTHS[0] * fuel) for fuel in np.diag(is_spent)[is_spent])
    return any(FAR_FASTER * growth[is_rising].max() < now for growth in starved)


def _nears_pole(stall: _Stall, growth: float, species: int) -> bool:
    """Say whether a variable's growth rate is about to be divided by zero, as in x' = x/(1 - t)."""
    face, rate = stall.face, stall.face.rates[species]
    divisors = [part.args[part.op == "div"] for part in walk([rate]) if part.op in ("div", "pow")]
    if _varying_parts(face).isdisjoint(divisors):
        return False
    rates, matrix = face.solver_rates()(stall.values, with_time(stall.parameters, stall.time))
    rise = matrix[species] @ rates
    if not face.is_log[species]:
        rise = rise / stall.values[species] - growth**2
    earlier = stall._replace(time=stall.time * (1 - MOMENT)).growth()[species]
    return bool(rise > POLE * growth**2 or 0 < FAR_FASTER * earlier < growth)


def _reach_zero(stall: _Stall, is_falling: Mask) -> Mask:
    """Flag the falling densities whose loss per head has no bound as they get rare.

    No other can reach zero. They are tried together, and each by itself.
    """
    reaches, alone = np.zeros_like(is_falling), np.diag(is_falling)[is_falling]
    for is_moved in (is_falling, *alone):
        deep, deeper = (stall.growth(-depth * is_moved) for depth in DEPTHS)
        speeds_up = (deeper == -np.inf) | ((deep < 0) & (deeper < FAR_FASTER * deep))
        reaches |= is_moved & speeds_up
    return reaches


def too_fast_reason(time: float) -> str:
    return (
        f"At t = {time:.6g} the changes are too fast, or the crashes too deep, for the 16 digits "
        "of a computer's numbers. Look for a value that is many powers of ten from the others."
    )


def pile_up_reason(time: float) -> str:
    return (
        f"Events pile up without end at t = {time:.6g}, so the run stops there. Let the event "
        "take the state well away from its condition."
    )
