"""The part of a region in which a rare invader declines, at one point of parameter space."""

from dataclasses import replace

import numpy as np

from chainviz.analysis.regions.invasion import InvasionRates
from chainviz.analysis.regions.region_map import region_at, values_of
from chainviz.model.scenario import Scenario
from chainviz.model.theory import Invasion, Region, Shade, Strip


def strips_around(scenario: Scenario) -> list[tuple[Invasion, Strip]]:
    """List the strips in which a scenario may lie. Only a simulation can tell whether it does."""
    theory, region = scenario.model.theory, region_at(scenario)
    if not (theory and region):
        return []
    with np.errstate(all="ignore"):
        return [
            (invasion, strip)
            for invasion in theory.INVASIONS
            for strip in invasion.strips
            if region.name in strip.regions and invasion.applies(values_of(scenario))
        ]


def subregion_at(scenario: Scenario, region: Region) -> Region:
    """Return a scenario's region, renamed for the strip that it lies in, if there is one."""
    for invasion, strip in strips_around(scenario):
        (rate,) = InvasionRates(scenario, invasion.invader)(scenario.parameter_vector[None])
        if rate < 0:
            is_bistable = strip.outcomes and region.shade in (Shade.REST, Shade.OTHER_REST)
            return replace(
                region,
                words=strip.outcomes if is_bistable else f"{region.words}; {strip.words}",
                meaning=f"{region.meaning} {strip.meaning}",
                part=", ".join(filter(None, [region.part, strip.name])),
            )
    return region
