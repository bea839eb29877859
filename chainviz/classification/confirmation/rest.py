"""A rest is confirmed as a root near the run, which neither a disturbance nor an invader leaves."""

import numpy as np

from chainviz.classification.confirmation.inflow import are_sustained, doubt_sustained
from chainviz.classification.observer.thresholds import HETEROCLINIC_DEPTH, RARE, ROUNDING
from chainviz.classification.outcomes import Doubt, Regime
from chainviz.classification.proposals import Findings, Proposals, confirm_by_survivors
from chainviz.dynamics.spectra import ZERO_EIGENVALUE
from chainviz.dynamics.system import Rests
from chainviz.model.arrays import Array, Mask, alike_rows
from chainviz.solver.eigenvalues import modes_of
from chainviz.solver.limits import PLAIN_SHARE

NEAR_ROOT = 1e-3  # Relative. A root further from the run is not what it is resting on.
NEARLY_STILL = 5e-3  # Relative. A run that stays this near a stable root is heading there.
NEARLY_STILL_ON_FAMILY = 1e-5  # The same on a family, where it may still be creeping along.
ZERO_SHARE = 1e-10  # Of its peak. A variable of either sign whose root is under this has gone.
IN_BALANCE = 1e-9  # A start with less than this share in the unstable direction never leaves.
LONG_REST = 1e6  # Time scales. Only the solver holds a run on an unstable rest for longer.
UNDER_ROUNDING = -37.0  # E-folds. A level so far under its peak is lost in that peak's last digit.
NUDGE = 1e-5  # Off an unstable rest, where an implicit method's long steps can hold a run.


def confirm_rest(proposals: Proposals, *, is_still: bool = True) -> Findings:
    """Check runs that have come to rest. One that is not yet still must be near a stable root."""
    system, face, times = proposals.system, proposals.face, proposals.checkpoints.time
    reach = NEAR_ROOT if is_still else NEARLY_STILL
    rests = system.rests_near(face.is_present, proposals.values, times, reach, proposals.tolerance)
    plain = face.whole(face.plain(rests.values))
    own, invasion = _growth_rates(proposals, rests, plain)
    has_root: Mask = ~np.any(np.isnan(rests.values), axis=1)
    if not is_still:
        is_centre = ((rests.exponents.real == 0) & (rests.exponents.imag != 0)).any(axis=1)
        allowed = np.where((own == 0) & (invasion < 0), NEARLY_STILL_ON_FAMILY, NEARLY_STILL)
        has_root &= (own <= 0) & ~is_centre & (_relative_ranges(proposals) <= allowed)

    doubts, values = np.full(len(proposals), Doubt.NONE), proposals.values.copy()
    for row in np.flatnonzero(has_root & (own > 0)):
        nudge = _nudge_off(proposals[row : row + 1], rests.values[row], rests.matrices[row])
        doubts[row] = Doubt.BALANCED if nudge is None else Doubt.UNSTABLE
        values[row, face.is_present] += 0 if nudge is None else nudge
    doubts[invasion > 0] = Doubt.INVADES
    could_return = proposals.checkpoints.is_blurred & (rests.invasion > 0)
    doubts[could_return.any(axis=1)] = Doubt.TOO_FAST
    doubts[~has_root] = Doubt.NO_ROOT
    is_zero = ~system.is_log & (np.abs(plain) <= ZERO_SHARE * proposals.checkpoints.tops)
    is_sustained = are_sustained(proposals, np.where(is_zero, 0, plain)) & has_root[:, None]
    stands = np.isin(doubts, (Doubt.NONE, Doubt.BALANCED)) & ~is_sustained.any(axis=1)
    values[np.ix_(stands, face.is_present)] = rests.values[stands]

    exponent = np.fmax(own, invasion)
    findings = proposals.moved_to(values).accept(
        Regime.EQUILIBRIUM,
        survives=face.is_present & ~is_zero,
        exponent=np.where(np.isfinite(exponent), exponent, np.nan),
        low=plain,
        mean=plain,
        high=plain,
        spread=np.zeros(plain.shape),
    )
    return _rewind(proposals, doubt_sustained(findings.with_doubts(doubts), is_sustained))


def _growth_rates(proposals: Proposals, rests: Rests, plain: Array) -> tuple[Array, Array]:
    """Return the fastest growth of a disturbance of the survivors, and that of a dying species.

    Species that are all but gone can still feel each other through their ratios. They then have no
    Jacobian, and the rate that the run itself showed stands in.
    """
    is_dying, invasion = proposals.is_dying, rests.invasion.copy()
    if is_dying.any():
        _, matrices = proposals.system.linearise(plain)
        for rows in alike_rows(is_dying):
            dying = np.flatnonzero(is_dying[rows[0]])
            has_jacobian = np.isfinite(matrices[np.ix_(rows, dying, dying)]).all(axis=(1, 2))
            invasion[rows[~has_jacobian]] = np.nan
    invasion = np.where(np.isnan(invasion), proposals.drifts, invasion)
    of_invaders = np.where(is_dying, invasion, -np.inf).max(axis=1)
    of_survivors = rests.exponents.real.max(axis=1, initial=-np.inf)
    fastest = np.nan_to_num(np.abs(rests.exponents), posinf=0).max(axis=1, initial=0)
    noise = 10 * ZERO_EIGENVALUE * fastest
    own, invaders = (np.where(abs(rate) <= noise, 0, rate) for rate in (of_survivors, of_invaders))
    return own, invaders


def _nudge_off(proposal: Proposals, root: Array, matrix: Array) -> Array | None:
    """Return a small step away from an unstable rest, or None if the start is in exact balance."""
    system, face = proposal.system, proposal.face
    units = face.units[0]
    modes = modes_of(matrix)
    growth = system.exponents_of(modes.values[None])[0].real
    rest, start = face.plain(root), face.plain(system.starts[0, face.is_present])
    away = (start - rest) / np.where(face.is_log, rest, units)
    is_unstable = growth > 10 * ZERO_EIGENVALUE * np.abs(modes.values).max()
    lean = np.abs(modes.projections[is_unstable] @ away).max(initial=0)
    if lean <= IN_BALANCE * max(np.abs(away).max(), 1e-3):
        return None
    leading = growth.argmax()
    offset = modes.projections[leading] @ ((proposal.values[0, face.is_present] - root) / units)
    side = offset / abs(offset) if abs(offset) > ROUNDING else 1
    return NUDGE * units * (side * modes.shapes[:, leading]).real


def _rewind(proposals: Proposals, findings: Findings) -> Findings:
    """Undo the ages for which an implicit method can hold a run on an unstable rest.

    They take the clock too far for the short steps of leaving the rest, and a declining species
    too deep ever to return.
    """
    system, checkpoints = proposals.system, findings.checkpoints
    latest = system.onsets + LONG_REST * system.time_scales
    is_late = (findings.outcomes.doubt == Doubt.UNSTABLE) & (checkpoints.time > latest)
    if system.equations.is_forced or not is_late.any():
        return findings
    raised = np.maximum(checkpoints.values, checkpoints.tops - HETEROCLINIC_DEPTH)
    return findings.with_checkpoints(
        time=np.where(is_late, latest, checkpoints.time),
        values=np.where(is_late[:, None] & proposals.is_dying, raised, checkpoints.values),
    )


def _relative_ranges(proposals: Proposals) -> Array:
    """Return the widest recent range of any survivor in each run."""
    system = proposals.system
    sizes = np.maximum(np.abs(proposals.values), PLAIN_SHARE * system.sizes)
    ranges = (proposals.high - proposals.low) / np.where(system.is_log, 1, sizes)
    return ranges[:, proposals.survives].max(axis=1, initial=0)


def seek_slow_rest(proposals: Proposals) -> Findings:
    """Find the unsettled runs that are all but at rest, with species that fade like 1/t."""
    if not proposals.system.has_equilibria:
        return proposals.without_figures(Regime.UNSETTLED)
    values, checkpoints = proposals.values, proposals.checkpoints
    is_at_lowest = values <= proposals.low + ROUNDING * np.abs(np.maximum(values, -1e300))
    is_falling = proposals.system.is_log & (proposals.drifts < 0) & is_at_lowest
    # What feeds a species can fade into rounding error, which then tosses that species about.
    is_fed = np.array([growth is None for growth in proposals.system.equations.growth_rates])
    is_tossed = proposals.system.is_log & is_fed & (values < checkpoints.tops + UNDER_ROUNDING)
    is_fading = (
        (is_falling | is_tossed) & (values < checkpoints.tops + RARE) & ~checkpoints.persists
    )
    return confirm_by_survivors(_rest_if_near, proposals, (values > -np.inf) & ~is_fading)


def _rest_if_near(proposals: Proposals) -> Findings:
    unsettled = proposals.without_figures(Regime.UNSETTLED)
    rows = np.flatnonzero(_relative_ranges(proposals) <= NEARLY_STILL)
    if not len(rows):
        return unsettled
    return prefer_stable(unsettled, rows, confirm_rest(proposals[rows], is_still=False))


def prefer_stable(findings: Findings, rows: Array, rests: Findings) -> Findings:
    """Return the findings with these rows replaced by the `rests`, where those are beyond doubt."""
    stands = rests.outcomes.doubt == Doubt.NONE
    return findings.with_rows(rows[stands], rests[stands])
