"""Shooting: following an orbit and its neighbours for one period, to see whether it closes.

The variational equations give the matrix that carries a disturbance around. The miss over that
matrix's distance from the identity is Newton's correction, which says how far away the true orbit
lies. See Parker and Chua, Practical Numerical Algorithms for Chaotic Systems, chapter 5.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from chainviz.dynamics.face import Face
from chainviz.dynamics.floquet import frame_across, log_growth_over
from chainviz.dynamics.rows import Rows
from chainviz.model.arrays import Array, Mask
from chainviz.solver.eigenvalues import Eigenvalues, modes_of

PRECISE_TOLERANCE = 1e-12
NEARLY_NEUTRAL = 2e-3  # A multiplier this near 1 is measured again, at PRECISE_TOLERANCE.
NEUTRAL = 1e-9**0.5  # A multiplier this near 1 is 1. A double one is only known to the square root.
LEAST_DRIFT = 3e-11  # In one period at that tolerance. A smaller miss is only rounding.
OTHER_PHASE = 0.382  # Of the period. A relaxation cycle is then most likely in a slow phase.
HEADING_STEP = 1e-5  # Of the period, for the difference that gives a heading.
TRACE = 200.0  # E-folds under its size, at which an invader is too rare to affect the others.
LARGEST_LOG = 600.0  # Of a multiplier that is worked out in full.

ONE_LAP = np.ones(1)


@dataclass(frozen=True, eq=False)
class Orbits(Rows):
    """Each row is a point on what may be a periodic orbit of a face, or on one leg of it.

    `headings` are the rates of the face's variables there. Under forcing they are not needed.
    """

    face: Face
    values: Array
    times: Array
    periods: Array
    headings: Array

    def after(self, laps: Array, tolerance: float, tangents: Array | None = None) -> Array:
        """Return the states after these rising numbers of periods, as `System.advance` does."""
        values, spans = self.face.whole(self.values, -np.inf), self.periods[:, None] * laps
        return self.face.system.advance(values, self.times, spans, tolerance, tangents)

    def at_other_phase(self, tolerance: float) -> Self:
        laps = OTHER_PHASE + HEADING_STEP * np.arange(-1, 2)
        before, middle, after = np.nan_to_num(self.after(laps, tolerance)).swapaxes(0, 1)
        headings = (after - before) / (2 * HEADING_STEP * self.periods[:, None])
        times = self.times + OTHER_PHASE * self.periods
        return replace(self, values=middle, times=times, headings=headings)


class Transfers(NamedTuple):
    """Where each run ends, and the images of some disturbances as the columns of a matrix.

    The images are in the face's units, and are to be multiplied by exp(`log_scales`).
    """

    ends: Array
    images: Array
    log_scales: Array


def transfer(
    orbits: Orbits, tolerance: float, frames: Array | None = None, headings: Array | None = None
) -> Transfers:
    """Carry each run through its period, with each row of its frame or else with every variable.

    Any part of an image that would change a conserved total is left out. A run that fails has NaN
    for its end and zeros for its images.

    With `headings`, the part of each image that lies along the orbit is shed all the way round. On
    a relaxation cycle that part is so much the larger that its error would swamp the rest.
    """
    runs, size = orbits.values.shape
    frames = np.tile(np.eye(size), (runs, 1, 1)) if frames is None else frames
    count = frames.shape[1]
    copies = orbits[np.repeat(np.arange(runs), count)]
    tangents = frames.reshape(-1, 1, size)
    if headings is not None:
        along = headings / (np.linalg.norm(headings, axis=1, keepdims=True) + 1e-300)
        tangents = np.hstack([np.repeat(along, count, axis=0)[:, None], tangents])
    found = copies.after(ONE_LAP, tolerance, tangents).reshape(runs, count, -1)
    has_failed = ~np.all(np.isfinite(found), axis=(1, 2))
    found[has_failed] = 0
    directions, log_growth = found[..., -size - 1 : -1], found[..., -1:]
    log_scales = log_growth.max(axis=(1, 2))
    images = (directions * np.exp(log_growth - log_scales[:, None, None])).swapaxes(1, 2)
    if totals := orbits.face.totals:
        units = orbits.face.units[..., None]
        images = totals.projection(found[:, 0, :size]) @ (images * units) / units
    return Transfers(np.where(has_failed[:, None], np.nan, found[:, 0, :size]), images, log_scales)


@dataclass(frozen=True, eq=False)
class Shot(Rows):
    """What one lap shows, with a column for each Floquet mode but the one along the orbit.

    `misses` say by how much each mode fails to close. Each row of `projections` takes a
    displacement of the face's variables to its mode. `lags` say how much longer the period should
    be. `matrices` are the monodromy matrices, where the forcing fixes the phase. `distances` say
    how far off the true orbit is, by a step of Newton's method.
    """

    log_multipliers: Eigenvalues  # The multipliers themselves may underflow.
    misses: Array
    projections: Array
    lags: Array
    matrices: Array
    distances: Array

    @property
    def multipliers(self) -> Eigenvalues:
        logs = self.log_multipliers
        return np.exp(np.minimum(logs.real, LARGEST_LOG) + 1j * logs.imag)

    @property
    def log_growth(self) -> Array:
        """The log of the largest multiplier's size."""
        return self.log_multipliers.real.max(axis=1, initial=-np.inf)

    def closes(self, reach: Array, noise: Array | float = 0.0) -> Mask:
        """Flag the runs whose true orbit lies within `reach`, or whose miss is only `noise`.

        Two equal multipliers can share one mode, whose miss then seems far larger than it is.
        """
        allowed = reach[:, None] * np.minimum(np.abs(1 - self.multipliers), 1)
        least = np.reshape(np.maximum(noise, LEAST_DRIFT), (-1, 1))
        is_drawn_in = (self.log_growth < -NEARLY_NEUTRAL) & (self.distances <= reach)
        return is_drawn_in | np.all(np.abs(self.misses) <= np.maximum(allowed, least), axis=1)


def shoot(orbits: Orbits, tolerance: float) -> Shot:
    """Take one lap, and take it again far more precisely where a multiplier is near 1 in size."""
    system = orbits.face.system
    shot = _take_lap(orbits, tolerance, sheds=system.is_stiff)
    seems_unstable = shot.log_growth > NEARLY_NEUTRAL
    if seems_unstable.any() and not (system.is_stiff or system.rhythms):
        again = _take_lap(orbits[seems_unstable], tolerance, sheds=True)
        shot = shot.with_rows(seems_unstable, again)
    is_neutral = (np.abs(shot.log_growth) < NEARLY_NEUTRAL) & np.isfinite(shot.misses).all(axis=1)
    if tolerance <= PRECISE_TOLERANCE or not is_neutral.any():
        return shot
    timed = replace(orbits, periods=orbits.periods + shot.lags)
    return shot.with_rows(is_neutral, _take_lap(timed[is_neutral], PRECISE_TOLERANCE))


def _take_lap(orbits: Orbits, tolerance: float, *, sheds: bool = False) -> Shot:
    """Return what one lap shows. If it `sheds`, an unforced one gives `transfer` its headings."""
    units, (runs, size) = orbits.face.units, orbits.values.shape
    has_free_phase = not orbits.face.system.rhythms
    headings = np.nan_to_num(orbits.headings / units)
    is_across = has_free_phase and size > 1
    frames = frame_across(headings) if is_across else np.tile(np.eye(size), (runs, 1, 1))
    if not size:
        zeros = np.zeros(runs)
        return Shot(orbits.values + 0j, orbits.values, frames, zeros, frames, zeros)
    along = headings if sheds and is_across and headings.any(axis=1).all() else None
    ends, images, log_scales = transfer(orbits, tolerance, frames, along)
    misses = ends - orbits.values
    if totals := orbits.face.totals:
        misses = (totals.projection(orbits.values) @ misses[..., None])[..., 0]
    misses /= units
    if has_free_phase and size == 1:  # Only an event can bring it back, always to the same place.
        images = 0 * images
    matrices = frames @ images
    modes = modes_of(matrices)
    with np.errstate(all="ignore"):
        lags = -(misses * headings).sum(axis=1) / (headings**2).sum(axis=1)
        in_frame = frames @ misses[..., None]
        by_mode = (modes.projections @ in_frame)[..., 0]
        monodromy = matrices * np.exp(np.minimum(log_scales, LARGEST_LOG))[:, None, None]
        directions, stretches, _ = np.linalg.svd(np.eye(matrices.shape[1]) - monodromy)
        steps = (directions.swapaxes(1, 2) @ in_frame)[..., 0] / stretches
        return Shot(
            log_multipliers=np.log(modes.values) + log_scales[:, None],
            misses=np.where(np.isnan(by_mode), np.inf, by_mode).astype(complex),
            projections=(modes.projections @ frames / units[:, None]).astype(complex),
            lags=lags if has_free_phase else np.zeros(runs),
            matrices=monodromy,
            distances=np.linalg.norm(steps, axis=1),
        )


def carry_invaders(legs: Orbits, group: tuple[int, ...], tolerance: float) -> tuple[Array, Array]:
    """Return what each leg does to a trace of some absent species, as matrices and log scales.

    The trace is integrated along with the others, so that events act on it too.
    """
    system, members = legs.face.system, list(group)
    is_member = np.isin(np.arange(len(system.is_log)), members)
    wider = Face(system, legs.face.is_present | is_member)
    values = legs.face.whole(legs.values, -np.inf)
    values[:, members] = np.log(system.sizes[:, members]) - TRACE
    with_trace = replace(legs, face=wider, values=values[:, wider.is_present])
    columns = is_member[wider.is_present]
    if len(members) == 1:
        ends, slopes = with_trace.after(ONE_LAP, tolerance)[:, 0], np.ones((len(values), 1, 1))
    else:
        frames = np.tile(np.eye(len(columns))[columns], (len(values), 1, 1))
        ends, images, log_scales = transfer(with_trace, tolerance, frames)
        slopes = images[:, columns] * np.exp(log_scales)[:, None, None]
    # The slopes are those of logs by logs, so each row is multiplied by that species' own gain.
    gains = np.nan_to_num(ends[:, columns] - values[:, members], nan=-TRACE, neginf=-TRACE)
    largest = gains.max(axis=1)
    return np.exp(gains - largest[:, None])[..., None] * slopes, largest


def invasion_rates_over(legs: Orbits, count: int, tolerance: float) -> Array:
    """Return every species' invasion rate for each orbit, which is NaN for those that are present.

    Each orbit has `count` of the legs, in a row.
    """
    periods = legs.periods.reshape(-1, count).sum(axis=1)
    rates = np.full((len(periods), len(legs.face.is_present)), np.nan)
    for group in legs.face.invaders.groups:
        matrices, log_scales = carry_invaders(legs, group, tolerance)
        log_scales = log_scales.reshape(-1, count)
        growth = log_scales.sum(axis=1)
        if len(group) > 1:
            by_orbit = matrices.reshape(-1, count, len(group), len(group))
            growth = np.array([*map(log_growth_over, by_orbit, log_scales)])
        rates[:, group] = (growth / periods)[:, None]
    return rates
