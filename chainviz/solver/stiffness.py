"""Telling a stiff run by the eigenvalues of its Jacobian."""

import numpy as np

from chainviz.model.arrays import Array, Mask
from chainviz.model.equations import Equations
from chainviz.solver.eigenvalues import eigenvalues_of
from chainviz.solver.face_formulas import face_formulas, with_time
from chainviz.solver.limits import STIFF, STIFF_RATIO
from chainviz.solver.state import State
from chainviz.solver.vector_field import grouped_by_field


def are_stiff(
    equations: Equations, state: State, parameters: Array, times: Array, steps: Array
) -> Mask:
    """Flag the runs whose steps are kept short only by a fast process that has died down."""
    is_stiff = np.zeros(len(times), bool)
    for rows in grouped_by_field(state, parameters):
        first = state.take(rows[0])
        face = face_formulas(equations, parameters[rows[0]], first.is_log, first.is_present)
        if not len(face.present):
            continue
        values = state.values[np.ix_(rows, face.present)]
        _, matrices = face.solver_rates()(values, with_time(parameters[rows], times[rows]))
        speeds = np.abs(eigenvalues_of(np.nan_to_num(matrices, posinf=0, neginf=0)))
        fastest = speeds.max(axis=1)
        is_spread = speeds.min(axis=1) * STIFF_RATIO < fastest
        # The slow process may be the forcing, and a lone variable may be all but at rest.
        has_slow_process = is_spread | equations.is_forced | (len(face.present) == 1)
        is_stiff[rows] = has_slow_process & (fastest * steps[rows] > STIFF)
    return is_stiff
