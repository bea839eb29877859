"""A bifurcation diagram against brute force at 200 values, and at each of its own points."""

import itertools

import numpy as np

from chainviz import continue_branches
from tests.referees.brute_force import STEP, BruteForce

VALUES = 200
SETTLING, WATCHED = 700, 150  # The length of a long run, and of its end that is looked at.
CLEAR = {"equilibrium": 1e-6, "cycle": 2e-3}  # A mode that grows by less could go either way.
WILDEST = 1e4  # Beside a larger multiplier, differences cannot measure the others.
KINDS = {
    "equilibrium": {"steady": {"fold", "transcritical", "branch-point"}, "turning": {"hopf"}},
    "cycle": {
        "steady": {"cycle-fold", "cycle-invasion", "cycle-branch-point"},
        "flipping": {"period-doubling"},
        "turning": {"torus"},
    },
}


def faults_of(case):
    """Return a sentence for each way in which the case's diagram and brute force disagree."""
    diagram = continue_branches(case.scenario, {"p": case.span}, progress=False)
    brute = BruteForce(case)
    values = np.linspace(*case.span, VALUES + 2)[1:-1]
    faults = [] if case.is_forced else [*missed_roots(brute, diagram, values)]
    for branch in diagram.branches:
        faults += branch_faults(brute, diagram, branch)
    for point in diagram.points:
        faults += point_faults(brute, point)
    return [*faults, *missed_attractors(brute, diagram, values)]


def table(columns):
    return np.column_stack([*columns.values()])


def crossings(branch, value):
    """Yield the index and the share of each step of the branch that passes the value."""
    gaps = branch.values - value
    for index in np.flatnonzero((gaps[:-1] * gaps[1:] <= 0) & (gaps[:-1] != gaps[1:])):
        yield index, gaps[index] / (gaps[index] - gaps[index + 1])


def is_within_step(figures, rows, index, slack):
    low, high = rows[index : index + 2].min(axis=0), rows[index : index + 2].max(axis=0)
    slack = slack * (np.abs(high) + 0.01) + (high - low) / 2
    return bool(((low - slack <= figures) & (figures <= high + slack)).all())


def missed_roots(brute, diagram, values):
    steady = [(one, table(one.state)) for one in diagram.branches if one.period is None]
    if any("more branches" in note for note in diagram.notes):
        return
    for root, value in zip(*brute.roots(values, np.random.default_rng(0)), strict=True):
        steps = ((rows, index) for one, rows in steady for index, _ in crossings(one, value))
        if not any(is_within_step(root, rows, index, 1e-2) for rows, index in steps):
            yield f"The root {root.round(4)} at {value:.5g} is on no branch."


def modes_at(brute, state, value, period):
    """Return how far the state is from a solution, and each mode's growth and kind."""
    if period is None:
        rates, (slopes,) = brute.linearise(state[None], np.array([value]))
        spectrum = np.linalg.eigvals(slopes)
        kinds = np.where(np.abs(spectrum.imag) > 1e-5, "turning", "steady")
        return np.abs(rates).max(), spectrum.real, kinds
    end, spectrum = brute.lap(state, value, period)
    if not np.abs(spectrum).max() < WILDEST or 0 < state[state != 0].min(initial=1) < 1e-30:
        return 0, np.full(len(spectrum), np.nan), np.full(len(spectrum), "")
    real_kinds = np.where(spectrum.real < 0, "flipping", "steady")
    kinds = np.where(np.abs(spectrum.imag) > 1e-2, "turning", real_kinds)
    miss = (np.abs(end - state) / (state + 1e-300)).max() / max(1, np.abs(spectrum).max())
    return miss, np.log(np.abs(spectrum) + 1e-300), kinds


def branch_faults(brute, diagram, branch):
    """Check each point, and that the count of unstable modes changes only at a special point."""
    states, counted = table(branch.state), []
    for index, (state, value) in enumerate(zip(states, branch.values, strict=True)):
        period = None if branch.period is None else branch.period[index]
        if period and period > WATCHED:  # So near a saddle, a lap loses all its accuracy.
            continue
        miss, growth, kinds = modes_at(brute, state, value, period)
        place = f"{branch.name} at {value:.7g}"
        if miss > (1e-5 if period is None else 2e-3):
            yield f"{place} is no solution: it misses by {miss:.2g}."
        elif np.abs(growth).min() > CLEAR[branch.kind]:
            counted.append((index, sorted(kinds[growth > 0])))
            truth = "unstable" if growth.max() > 0 else "stable"
            if branch.stability[index] not in (truth, "undecided"):
                yield f"{place} is {truth}, not {branch.stability[index]}."
    for (first, before), (last, after) in itertools.pairwise(counted):
        between = branch.values[first : last + 1]
        low, high = between.min() - 1e-6, between.max() + 1e-6
        found = {point.kind for point in diagram.points if low <= point.value <= high}
        changed = {kind for kind in before + after if before.count(kind) != after.count(kind)}
        wanted = set().union(*(KINDS[branch.kind][kind] for kind in changed))
        if len(before) != len(after) and not found & wanted:
            yield f"{branch.name} goes from {before} to {after} near {low:.7g}, with {found}."


def point_faults(brute, point):
    """Check that a mode of the right kind is neutral at a special point."""
    if point.kind.endswith("clinic"):  # No mode is neutral there. It has a referee of its own.
        return
    kind = "cycle" if point.is_on_cycle else "equilibrium"
    period = point.period if point.is_on_cycle else None
    if period and period > WATCHED:
        return
    state = np.array([*point.state.values()])
    _, growth, kinds = modes_at(brute, state, point.value, period)
    neutral = kinds[np.abs(growth) < (0.03 if period else 1e-4)]
    if np.isfinite(growth).all() and not any(point.kind in KINDS[kind][one] for one in neutral):
        yield f"The {point.kind} of {point.branch} at {point.value:.7g} has growths {growth}."


def attractor_of(brute, value, duration):
    """Return the period and the peaks of what a long run settles on, or None if it has not."""
    start = [*brute.case.start.values()]
    path = brute.run(start, value, duration, kept=round(WATCHED / STEP))
    highs, (earlier, later) = path.max(axis=0), (half.max(axis=0) for half in np.split(path, 2))
    is_lasting = (highs > 1e-3) & (np.abs(later - earlier) < 2e-3 * highs)
    is_fading = (highs < 1e-9) & (later <= earlier)
    if not (highs.max() < 1e3 and (is_lasting | is_fading).all()):
        return None
    if not brute.case.is_forced and np.ptp(path, axis=0).max() < 1e-7:
        return None, highs
    if brute.case.is_forced:
        times = np.arange(len(path))[:: -round(1 / STEP)]
        marks, tolerance = path[times], 1e-6
    else:
        x = path[:, np.ptp(path, axis=0).argmax()]
        times = np.flatnonzero((x[1:-1] > x[:-2]) & (x[1:-1] >= x[2:]))[::-1] + 1
        marks, tolerance = x[times], 1e-3 * np.ptp(x)
    for lag in range(1, min(5, (len(times) + 1) // 2)):
        gap = np.abs(marks[lag:] - marks[:-lag]).max()
        if gap < 30 * tolerance:  # A near miss is still settling, and is no longer cycle.
            return ((times[0] - times[lag]) * STEP, highs) if gap < tolerance else None
    return None


def missed_attractors(brute, diagram, values):
    """What a run reaches must lie on a stable stretch, unless a note says that cycles are missing.

    A miss must be confirmed by a run that is ten times as long.
    """
    is_excused = any("could not" in note or "Only the first" in note for note in diagram.notes)
    for value in values:
        for duration in (SETTLING, 10 * SETTLING):
            found = attractor_of(brute, value, duration)
            if not found or (is_excused and found[0]):
                break
            if any(holds(branch, value, *found) for branch in diagram.branches):
                break
        else:
            yield f"A run at {value:.5g} has the period and peaks {found}, which no branch has."


def holds(branch, value, period, highs):
    if (branch.period is None) != (period is None):
        return False
    figures, rows = np.append(highs, period or []), table(branch.max)
    if period:
        rows = np.column_stack([rows, branch.period])
    return any(
        is_within_step(figures, rows, index, 0.05)
        and set(branch.stability[index : index + 2]) != {"unstable"}
        for index, _ in crossings(branch, value)
    )
