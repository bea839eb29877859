"""The parts of a model that an edit leaves over, because a name in them has left the equations.

They are presets' values, planes, constraints and pulses. The editor holds a description that still
has them, so that they come back with the name.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace

from chainviz.model.building import description_at
from chainviz.model.frozen import FrozenValues
from chainviz.model.model import Description, Model, Preset, RunSettings
from chainviz.model.scenario import Scenario


def with_leftovers(scenario: Scenario, earlier: Description) -> Description:
    """Bring an earlier description up to date with a scenario, keeping what that has lost."""
    now = description_at(scenario)
    presets = tuple(
        replace(
            old,
            parameters=FrozenValues({**old.parameters, **new.parameters}),
            start=FrozenValues({**old.start, **new.start}),
        )
        for old, new in zip(earlier.presets, now.presets, strict=False)
    )
    waiting = (pulse for pulse in earlier.settings.pulses if pulse.species not in scenario.start)
    settings = replace(now.settings, pulses=(*scenario.pulses, *waiting))
    return replace(earlier, time=now.time, presets=presets, settings=settings)


def without_leftovers(
    stated: Description, species: Collection[str], parameters: Collection[str]
) -> Description:
    """Drop whatever names something other than these species and parameters."""

    def among(values: Mapping[str, float], names: Collection[str]) -> FrozenValues:
        return FrozenValues({name: value for name, value in values.items() if name in names})

    def trim_settings(settings: RunSettings) -> RunSettings:
        pulses = tuple(pulse for pulse in settings.pulses if pulse.species in species)
        return replace(settings, pulses=pulses)

    def trim_preset(preset: Preset) -> Preset:
        return replace(
            preset,
            parameters=among(preset.parameters, parameters),
            start=among(preset.start, species),
            settings=trim_settings(preset.settings),
        )

    constraints = (
        constraint
        for constraint in stated.constraints
        if set(constraint.species) <= set(species) and constraint.at_most in parameters
    )
    planes = (plane for plane in stated.planes if all(span.name in parameters for span in plane))
    return replace(
        stated,
        constraints=tuple(constraints),
        planes=tuple(planes),
        presets=tuple(map(trim_preset, stated.presets)),
        settings=trim_settings(stated.settings),
    )


def leftover_names(whole: Description, model: Model) -> dict[str, list[str]]:
    """Return the names that the model lacks, by the kind of part that is left over for them."""
    constraints, presets = whole.constraints, whole.presets
    named = {
        "presets' values": [name for one in presets for name in (*one.parameters, *one.start)],
        "planes of the map": [span.name for plane in whole.planes for span in plane],
        "limits on the start": [
            name for one in constraints for name in (*one.species, one.at_most)
        ],
        "single releases and harvests": [pulse.species for pulse in whole.settings.pulses],
    }
    present = {*model.equations.species, *model.equations.parameters}
    return {kind: gone for kind, names in named.items() if (gone := sorted({*names} - present))}
