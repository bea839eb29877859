"""Why a run stalled: a population reached zero, something blew up, or the rates failed."""

from typing import NamedTuple

import numpy as np

from chainviz.model.arrays import Array, Mask
from chainviz.model.equations import Equations
from chainviz.model.numbers import LARGEST
from chainviz.solver.face_formulas import face_formulas, with_time
from chainviz.solver.limits import EXPLOSIVE, LARGEST_LOG
from chainviz.solver.state import State
from chainviz.solver.trajectory import Ending


class Stop(NamedTuple):
    """Why a run stopped. If any species has `collapsed`, the run can go on without it."""

    ending: Ending
    reason: str
    collapsed: Mask


def diagnose_stop(equations: Equations, state: State, parameters: Array, time: float) -> Stop:
    """Tell from a stalled run's last state whether it blew up, collapsed or failed."""
    face = face_formulas(equations, parameters, state.is_log, state.is_present)
    values, is_log = state.values[face.present], face.is_log
    names, collapsed = [equations.species[i] for i in face.present], np.zeros_like(state.is_log)
    with np.errstate(all="ignore"):
        rates = face.solver_rates()(values, with_time(parameters, time))[0]
        growth = np.nan_to_num(np.where(is_log, rates, rates / values) * time)
        sizes = np.where(is_log, values, np.log(np.abs(values)))
    if sizes.max(initial=0) > LARGEST_LOG:
        i = sizes.argmax()
        way = "grows past " if is_log[i] or values[i] > 0 else "falls past -"
        return Stop(Ending.BLOW_UP, f"{names[i]} {way}{LARGEST:g} by t = {time:.6g}.", collapsed)
    if growth.max(initial=0) > EXPLOSIVE:
        i = growth.argmax()
        way = "grows" if is_log[i] or values[i] > 0 else "has gone below zero, and falls"
        return Stop(
            Ending.BLOW_UP, f"{names[i]} {way} too fast to follow at t = {time:.6g}.", collapsed
        )
    collapsed[face.present] = is_log & (growth < -EXPLOSIVE)
    reason = (
        f"The solver stopped at t = {time:.6g}, where the rates jump or stop being numbers. "
        "Look for a division by zero, or a root or logarithm of a negative number."
    )
    return Stop(Ending.FAILED, reason, collapsed)


def pile_up_reason(time: float) -> str:
    return (
        f"Events pile up without end at t = {time:.6g}, so the run stops there. Let the event "
        "take the state well away from its condition."
    )
