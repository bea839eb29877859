"""A scenario's equilibria: from a paper's closed forms if there are any, and else by search.

The point at which the scenario's own run rests is always among them.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from chainviz.analysis.equilibria.descriptions import FAMILY_KIND, Found, describe_equilibria
from chainviz.analysis.equilibria.domain import SCOUTING, domain_of
from chainviz.analysis.equilibria.families import (
    SAME,
    count_free_directions,
    holds_throughout,
    is_among,
    line_through,
)
from chainviz.analysis.equilibria.multistart import AllowedRoots, Multistart
from chainviz.analysis.equilibria.results import Equilibrium, EquilibriumSearch
from chainviz.classification.classifier import classify_run
from chainviz.classification.confirmation.rest import NEAR_ROOT
from chainviz.classification.outcomes import Regime
from chainviz.classification.proposals import Findings
from chainviz.dynamics.kinds import system_of
from chainviz.model.arrays import Array, Mask
from chainviz.model.equations import MAX_ANALYSED
from chainviz.model.names import label
from chainviz.model.scenario import Scenario
from chainviz.model.structure.totals import totals_sentence
from chainviz.model.theory import KnownEquilibrium
from chainviz.solver.limits import PLAIN_SHARE

SEEDS, SEEDS_IF_LARGE, LARGE = 48, 12, 8
SCATTER = 1e-3  # Relative. Newton's method ends this far around a multiple root.
GLANCE = SCOUTING._replace(plain_steps=200, tangent_steps=0)  # Short enough to follow a drag.


def search_equilibria(scenario: Scenario, is_thorough: bool = True) -> EquilibriumSearch:
    """Find the equilibria, those with the fewest species first.

    Unless the search `is_thorough`, the scenario's own run is only followed a short way.
    """
    system = system_of(scenario)
    system.require_equilibria("equilibria")
    if closed := _closed_forms(scenario):
        found = [Found(known, int(known.line_to is not None)) for known in closed]
        has_line = is_thorough and any(one.freedom for one in found)
        rest = _rest_of(classify_run(scenario)) if has_line else None
        return describe_equilibria(system, found, rest)
    run = classify_run(scenario) if is_thorough else classify_run(scenario, GLANCE)
    if _rest_of(run) is None:
        system.equations.require_small(
            "This run reaches no steady level, and equilibria are searched"
        )
    domain = domain_of(scenario, system.parameters, run)
    multistart = Multistart(scenario, system.parameters, domain)
    found, rest = _search(multistart, _rest_of(run))
    found.sort(key=lambda one: np.count_nonzero(one.state))
    named = [
        one._replace(known=replace(one.known, name=label(f"E{number}")))
        for number, one in enumerate(found)
    ]
    totals = multistart.system.totals
    return replace(
        describe_equilibria(multistart.system, named, rest),
        totals=totals_sentence(scenario.start, totals.weights[0], totals.levels[0]),
        cut_short=_cut_short_note(multistart),
    )


def has_family(equilibria: Iterable[Equilibrium]) -> bool:
    return any(one.ends or one.kind == FAMILY_KIND for one in equilibria)


def _rest_of(run: Findings) -> Array | None:
    mean = run.outcomes.mean[0]  # That of a clock is NaN, since it never rests.
    return mean if run.outcomes.regime() is Regime.EQUILIBRIUM and np.isfinite(mean).all() else None


def _cut_short_note(multistart: Multistart) -> str:
    if multistart.is_complete:
        return ""
    if count := len(multistart.survivor_sets):
        return (
            f"The search was cut short at {count} sets of survivors: there may be more equilibria."
        )
    return (
        f"The search was cut short: past {MAX_ANALYSED} variables, "
        "only the run's own steady level is found."
    )


def _closed_forms(scenario: Scenario) -> list[KnownEquilibrium]:
    """Return the paper's equilibria that exist here. The papers assume positive parameters."""
    theory = scenario.model.theory
    if theory is None or min(scenario.parameters.values()) <= 0:
        return []
    values = {name: np.float64(value) for name, value in scenario.parameters.items()}
    with np.errstate(all="ignore"):
        candidates = theory.equilibria(values)
    kept: list[KnownEquilibrium] = []
    for known in candidates:
        state = np.array(known.state, float)
        sizes = np.full(len(state), np.abs(state).max() or 1)
        if np.isfinite(state).all() and (state >= 0).all() and not is_among(state, kept, sizes):
            kept.append(known)
    return kept


def _search(multistart: Multistart, rest: Array | None) -> tuple[list[Found], Array | None]:
    """Return all that is found, and the run's resting point as it stands among them."""
    sizes = np.exp(multistart.highest[0])
    own = None if rest is None else _polish(multistart, rest)
    found: list[Found] = []
    for roots in multistart.search_thoroughly(SEEDS if len(sizes) <= LARGE else SEEDS_IF_LARGE):
        distinct = _distinct_roots(roots, [own] if own and _belongs(own, roots) else [])
        found += distinct if roots.is_held else _merge_families(multistart, roots, distinct, own)
    lines = [one for one in found if one.known.line_to is not None]
    points = {id(one.known): one for one in found if one.known.line_to is None}.values()
    on_lines = [line.known for line in lines]
    found = [point for point in points if not is_among(point.state, on_lines, sizes)] + lines
    if own and not is_among(own.state, [one.known for one in found], sizes):
        found.append(own)
    return found, None if own is None else own.state


def _belongs(found: Found, roots: AllowedRoots) -> bool:
    is_present = (found.state != 0) | ~roots.face.system.is_log
    has_same_species = bool((is_present == roots.face.is_present).all())
    return has_same_species and roots.is_held == (found.eigenvalues is not None)


def _merge_families(
    multistart: Multistart, roots: AllowedRoots, distinct: list[Found], own: Found | None
) -> list[Found]:
    """Make roots that are not isolated into one line, or one point that stands for their family."""
    sizes, is_log = np.exp(multistart.highest[0]), multistart.domain.is_log
    isolated, family = [], []
    for found in distinct:
        units = np.where(is_log, found.state, np.maximum(np.abs(found.state), PLAIN_SHARE * sizes))
        if freedom := count_free_directions(roots.face, found.state, units):
            family.append(found._replace(freedom=freedom))
        else:
            isolated.append(found)
    states = np.array([member.state for member in family])
    if len(family) <= 2 or _are_scatter(states, np.where(is_log, 0, PLAIN_SHARE * sizes)):
        kept = family[:1] if family and _are_scatter(states, PLAIN_SHARE * sizes) else family
        return [member._replace(freedom=0) for member in kept] + isolated
    line = line_through(states, sizes, multistart.domain.is_signed)
    if line and holds_throughout(multistart.system, line):
        return [Found(line, 1), *isolated]
    if own and family[0].known is own.known:
        return [family[0], *isolated]
    from_usual = np.abs(np.log((np.abs(states) + 1e-300) / sizes)[:, roots.face.present])
    return [family[from_usual.max(axis=1).argmin()], *isolated]


def _are_scatter(states: Array, least_sizes: Array) -> bool:
    """Say whether these roots are all one multiple root, which Newton's method cannot pin down."""
    sizes = np.maximum(np.abs(states).max(axis=0), least_sizes)
    return bool((np.ptp(states, axis=0) <= SCATTER * sizes).all())


def _polish(multistart: Multistart, rest: Array) -> Found:
    """Return the run's rest, on exactly the start's level set."""
    is_log, sizes = multistart.domain.is_log, np.exp(multistart.highest[0])
    slack = NEAR_ROOT * np.maximum(np.abs(rest), np.where(is_log, 0, PLAIN_SHARE * sizes))
    for roots in multistart.solve((rest != 0) | ~is_log, rest[None, None]):
        if (np.abs(roots.states[0, 0] - rest) <= slack).all():
            return _distinct_roots(roots, [])[0]
    return Found(KnownEquilibrium("", rest.tolist()))


def _distinct_roots(roots: AllowedRoots, known: list[Found]) -> list[Found]:
    """Return those that are `known`, and then each different root once."""
    states, distinct = roots.states[0], list(known)
    spectra = roots.spectra()[0] if roots.is_held else None

    def differ_from(state: Array) -> Mask:
        return ~(np.abs(states - state) <= SAME * np.abs(state)).all(axis=1)

    is_new = ~np.isnan(states[:, 0])
    for found in known:
        is_new &= differ_from(found.state)
    for seed in np.lexsort(states.T[::-1]):
        if is_new[seed]:
            point = KnownEquilibrium("", states[seed].tolist())
            distinct.append(Found(point, 0, None if spectra is None else spectra[seed]))
            is_new &= differ_from(states[seed])
    return distinct
