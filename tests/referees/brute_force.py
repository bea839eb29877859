"""Roots, eigenvalues, multipliers and long runs of a case, from its text alone.

Roots come from Newton's method at many guesses, and runs from small fixed Runge-Kutta steps.
"""

import itertools
import math

import numba
import numpy as np
from numba import types

STEP = 0.02
ARRAY = types.CPointer(types.float64)
FORMULAS = types.void(types.float64, ARRAY, types.float64, ARRAY)


@numba.njit
def _march(rates, jump, start, p, duration, steps, is_forced, kept):
    """Return the last states of a run, each of which is from just after any jump."""
    x, h = start.copy(), duration / steps
    slopes, trial = np.zeros((4, len(x))), start.copy()
    path, per_period = np.empty((kept, len(x))), round(1 / h)
    for step in range(steps):
        for stage, share in enumerate((0.0, 0.5, 0.5, 1.0)):
            for i in range(len(x)):
                trial[i] = x[i] + share * h * slopes[stage - 1, i]
            rates((step + share) * h, trial.ctypes, p, slopes[stage].ctypes)
        for i in range(len(x)):
            x[i] += h / 6 * (slopes[0, i] + 2 * slopes[1, i] + 2 * slopes[2, i] + slopes[3, i])
            x[i] *= abs(x[i]) > 1e-250  # Arithmetic on smaller numbers is slow.
        if is_forced and (step + 1) % per_period == 0:
            trial[:] = x
            jump(0.0, trial.ctypes, p, x.ctypes)
        if step >= steps - kept:
            path[step - steps + kept] = x
    return path


class BruteForce:
    def __init__(self, case):
        self.case, self.names = case, list(case.rates)
        self.rates = self._function(case.rates.values(), np)
        jumps = [case.jumps.get(name, name) for name in self.names]
        self.compiled = [
            numba.cfunc(FORMULAS)(self._function(formulas, math))
            for formulas in (case.rates.values(), jumps)
        ]

    def _function(self, formulas, library):
        lines = [f"{name} = state[{i}]" for i, name in enumerate(self.names)]
        lines += [f"out[{i}] = {formula}" for i, formula in enumerate(formulas)]
        scope = {"sin": library.sin, "exp": library.exp, "pi": math.pi}
        exec(f"def function(t, state, p, out): {'; '.join(lines)}", scope)
        return scope["function"]

    def linearise(self, states, values):
        """Return the rates and the Jacobian at each state, by complex steps."""
        nudged = states.T[..., None] + 1e-30j * np.eye(len(self.names))[:, None]
        out = np.empty_like(nudged)
        self.rates(0, nudged, values[:, None], out)
        return out[..., 0].real.T, np.moveaxis(out.imag, 0, 1) * 1e30

    def polish(self, states, values, rounds=12):
        """Return the root that Newton's method finds from each state, or NaN. Zeros stay zero."""
        is_free = states != 0
        pairs, unit = is_free[:, None] & is_free[..., None], np.eye(len(self.names))
        with np.errstate(all="ignore"):
            for _ in range(rounds):
                rates, slopes = self.linearise(states, values)
                slopes = np.where(pairs & np.isfinite(slopes), slopes + 1e-14 * unit, unit)
                sides = np.nan_to_num(rates * is_free)[..., None]
                states = np.clip(states - np.linalg.solve(slopes, sides)[..., 0], -99, 99)
            is_root = np.abs(self.linearise(states, values)[0]).max(axis=1) < 1e-11
        return np.where(is_root[:, None], states, np.nan)

    def roots(self, values, random, guesses=24):
        """Return the roots whose species are each absent or positive, and the value of each."""
        count = len(self.names)
        faces = [*itertools.product((0, 1), repeat=count)] if count < 4 else [(1,) * count] * 2
        faces = np.tile(faces, (guesses * len(values), 1))
        values = np.repeat(values, len(faces) // len(values))
        sizes = np.exp(random.uniform(-2, 1.5, faces.shape))
        found = self.polish(faces * sizes, values, rounds=25)
        is_kept = ((found > 1e-4) | (faces == 0)).all(axis=1) & ~np.isnan(found[:, 0])
        rows = np.column_stack([found, values])[is_kept]
        rows = rows[np.unique(rows.round(5), axis=0, return_index=True)[1]]
        return rows[:, :-1], rows[:, -1]

    def eigenvalues(self, states, values):
        return np.linalg.eigvals(self.linearise(states, values)[1])

    def run(self, start, value, duration, kept=1, step=STEP):
        steps, is_forced = round(duration / step), self.case.is_forced
        start, kept = np.array(start, float), min(kept, steps)
        return _march(*self.compiled, start, float(value), float(duration), steps, is_forced, kept)

    def lap(self, state, value, period):
        """Return where a lap ends, and all the multipliers but that along an unforced cycle."""
        period = round(period) if self.case.is_forced else period
        (end,) = self.run(state, value, period, step=STEP / 4)
        sizes, columns = np.where(state == 0, 1e-20, state), []
        for nudge in 1e-6 * np.diag(sizes):
            above, below = (
                self.run(state + side * nudge, value, period, step=STEP / 4)[0] for side in (1, -1)
            )
            columns.append((above - below) / sizes / 2e-6)
        matrix, is_present = np.column_stack(columns), state != 0
        own = matrix[np.ix_(is_present, is_present)]
        if not np.isfinite(matrix).all():
            return end, np.full(len(state), np.nan)
        if not self.case.is_forced:
            along = self.linearise(state[None], np.array([value]))[0][0] / sizes
            across = np.linalg.svd(along[None, is_present])[2][1:]
            own = across @ own @ across.T
        invaders = matrix[np.ix_(~is_present, ~is_present)]
        return end, np.concatenate([np.linalg.eigvals(own), np.linalg.eigvals(invaders)])
