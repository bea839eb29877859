"""Scenarios whose equations are rewritten, so that an analysis meets a simpler model.

They are for working with, and are never shown or stored.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache

from chainviz.model.equations import Equations
from chainviz.model.events import Event
from chainviz.model.expression import TIME, ZERO, Expr, names_in, substitute, symbol, walk
from chainviz.model.logarithms import per_capita
from chainviz.model.model import Model, Parameter
from chainviz.model.scenario import Scenario

Replacements = tuple[tuple[Expr, Expr], ...]

HELD_TIME = symbol("held time")  # No typed name has a space.


def rewrite(
    scenario: Scenario,
    replacements: Mapping[Expr, Expr],
    constants: Collection[str] = (),
    absent: Collection[str] = (),
) -> Scenario:
    """Return the scenario with parts of its formulas replaced.

    The `constants` become further parameters, after the model's own. One that was a species has
    its start for a value. The `absent` species are zero, and no event sets them.
    """
    zeros = {symbol(name): ZERO for name in absent}
    pairs = tuple({**replacements, **zeros}.items())
    model = _rewrite_model(scenario.model, pairs, tuple(constants), tuple(absent))
    start = dict(zip(scenario.start, scenario.initial_state.tolist(), strict=True))
    added = {name: start.pop(name, 0.0) for name in constants}
    return replace(scenario, model=model, parameters={**scenario.parameters, **added}, start=start)


def hold_time(scenario: Scenario) -> Scenario:
    """Return the scenario without its pulses, and with time as a last parameter in its formulas."""
    return rewrite(scenario.changed(pulses=()), {TIME: HELD_TIME}, [HELD_TIME.name])


@lru_cache(maxsize=64)
def _rewrite_model(
    model: Model, replacements: Replacements, constants: tuple[str, ...], absent: tuple[str, ...]
) -> Model:
    added = (
        Parameter(name, "", "", 0, (0, 1), is_main=False, may_be_negative=True)
        for name in constants
    )
    equations = _rewrite_equations(model.equations, dict(replacements), constants, absent)
    return replace(
        model,
        source=f"{model.source}\n# Variant {id(equations)}",  # Models are told apart by this.
        equations=equations,
        species=tuple(species for species in model.species if species.name not in constants),
        parameters=(*model.parameters, *added),
        constraints=(),
        theory=None,
        literal=None,
    )


def _rewrite_equations(
    equations: Equations,
    replacements: Mapping[Expr, Expr],
    constants: tuple[str, ...],
    absent: tuple[str, ...],
) -> Equations:
    def rewrite_event(event: Event) -> Event:
        formula, first, *values = substitute(event.formulas, replacements)
        settings = zip((name for name, _ in event.settings), values, strict=True)
        kept = tuple((name, value) for name, value in settings if name not in absent)
        return Event(event.trigger, formula, first, kept)

    by_name = dict(zip(equations.species, substitute(equations.rates, replacements), strict=True))
    species = tuple(name for name in by_name if name not in constants)
    rates = tuple(ZERO if name in absent else by_name[name] for name in species)
    sides = substitute(equations.right_sides, replacements)
    side_of = dict(zip(equations.species, sides, strict=True))
    right_sides = tuple(ZERO if name in absent else side_of[name] for name in species)
    events = tuple(event for event in map(rewrite_event, equations.events) if event.settings)
    acting = [*right_sides, *(formula for event in events for formula in event.formulas)]
    at_first = {
        old: substitute([new], {TIME: ZERO})[0]
        for old, new in replacements.items()
        if old is not TIME
    }
    return replace(
        equations,
        past_formulas=substitute(equations.past_formulas, at_first),
        species=species,
        parameters=(*equations.parameters, *constants),
        right_sides=right_sides,
        rates=rates,
        growth_rates=tuple(map(per_capita, rates, map(symbol, species))),
        is_forced=TIME.name in names_in(acting) or any(event.is_timed for event in events),
        operations=len(walk(acting)),
        events=events,
        outputs=substitute(equations.outputs, replacements),
    )
