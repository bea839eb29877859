"""Words for the settings that are easy to overlook, since they lie in folded sections."""

from collections.abc import Callable, Mapping
from functools import lru_cache

from chainviz.model.model import Model, Parameter, Species
from chainviz.model.names import label
from chainviz.model.scenario import Scenario, Solver
from chainviz.model.words import the

UNFOLDED = 8  # Parameters in view, where the model names none as its main ones.


def main_parameters(model: Model) -> list[Parameter]:
    """List the parameters whose sliders are in view. The others are folded away."""
    main = [parameter for parameter in model.parameters if parameter.is_main]
    return main or [*model.parameters[:UNFOLDED]]


def absent_species(scenario: Scenario) -> list[Species]:
    """List the species that are usually there, but that start at zero and can never arrive."""
    model, usual = scenario.model, Scenario(scenario.model).start
    may_arrive = {name for event in scenario.equations.events for name, _ in event.settings}
    return [
        species
        for species, growth in zip(model.species, model.equations.growth_rates, strict=True)
        if growth is not None
        and scenario.start[species.name] == 0 != usual[species.name]
        and species.name not in may_arrive
    ]


def absence_words(scenario: Scenario) -> str:
    """Say which species are absent, or return no text if none is."""
    absent = absent_species(scenario)
    if not absent:
        return ""
    names = " and ".join(map(the, absent))
    verb = "is" if len(absent) == 1 else "are"
    return f"From a start of 0, {names} {verb} absent from every run and simulated map."


def pulse_words(scenario: Scenario) -> str:
    """Name a scenario's pulses, as "a release of z at t = 10" or "3 releases of z"."""
    pulses = scenario.pulses
    kinds = dict.fromkeys("harvest" if pulse.amount < 0 else "release" for pulse in pulses)
    names = ", ".join(dict.fromkeys(label(pulse.species) for pulse in pulses))
    if len(pulses) == 1:
        return f"a {next(iter(kinds))} of {names} at t = {pulses[0].time:.4g}"
    return f"{len(pulses)} {' and '.join(f'{kind}s' for kind in kinds)} of {names}"


@lru_cache(maxsize=64)
def _usual_scenarios(model: Model) -> list[Scenario]:
    presets = (Scenario.from_preset(model, preset.name) for preset in model.presets)
    return [Scenario(model), *presets]


def _mark_parameters(scenario: Scenario) -> str:
    """Count the folded parameters that differ from the model's own, or from the nearest preset."""
    shown = {parameter.name for parameter in main_parameters(scenario.model)}
    folded = scenario.parameters.keys() - shown
    count = min(
        sum(scenario.parameters[name] != usual.parameters[name] for name in folded)
        for usual in _usual_scenarios(scenario.model)
    )
    return f"{count} changed" if count else ""


def _mark_start(scenario: Scenario) -> str:
    if absent := absent_species(scenario):
        return f"no {', '.join(label(species.name) for species in absent)}"
    is_usual = any(scenario.start == usual.start for usual in _usual_scenarios(scenario.model))
    return "" if is_usual else "changed"


def _mark_pulses(scenario: Scenario) -> str:
    return f"{len(scenario.pulses)} set" if scenario.pulses else ""


def _mark_solver(scenario: Scenario) -> str:
    words = [] if scenario.solver is Solver.AUTO else [scenario.solver.value]
    if scenario.extinct_below:
        words.append(f"extinct below {scenario.extinct_below:g}")
    return ", ".join(words)


# For each folded section of the sidebar, the few words that say what is unusual in it, if anything.
MARKS: Mapping[str, Callable[[Scenario], str]] = {
    "Other parameters": _mark_parameters,
    "Start": _mark_start,
    "Harvests and seasons": _mark_pulses,
    "Change slowly": lambda _: "",  # It opens a panel, and leaves the scenario as it is.
    "Solver": _mark_solver,
}
