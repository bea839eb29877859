"""The axes, cells and curves of every panel that shows a plane of two quantities."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from chainviz.analysis.continuation.results import PlaneDiagram
from chainviz.analysis.map_tables import map_table
from chainviz.analysis.regions.invasion import InvasionMap, map_invasions
from chainviz.analysis.regions.plane import Plane
from chainviz.analysis.regions.region_map import map_regions
from chainviz.analysis.sweeps.grid import Axis, Grid
from chainviz.analysis.sweeps.results import Cells
from chainviz.figures.bifurcations import plane_curves
from chainviz.figures.regions import Overlay
from chainviz.figures.style import field_of
from chainviz.jobs.diagrams import plane_job
from chainviz.jobs.sweeps import sweep_job
from chainviz.jobs.tasks import task
from chainviz.model.errors import InputError
from chainviz.model.model import Model, Span
from chainviz.model.numbers import exact, point_text
from chainviz.model.scenario import Scenario
from chainviz.model.words import the
from chainviz.web.drawing.request import Request
from chainviz.web.layout import controls, markup
from chainviz.web.layout.markup import Component
from chainviz.web.state.options import Choices, Option, choice, span
from chainviz.web.state.unusual import absent_species, pulse_words
from chainviz.web.state.view import View


def sizes(key: str, default: int) -> Option[str]:
    """Make the option that says how many cells lie along a map's side."""
    option = choice(key, {str(side): f"{side} × {side}" for side in (32, 64, 128, 256)}, default)
    return replace(option, default=lambda model: str(usual_side(model, int(option.default(model)))))


def usual_side(model: Model, side: int) -> int:
    """Return half as many cells to a side if the model has delays, whose cells take far longer."""
    return side // 2 if model.equations.has_delays else side


@dataclass(frozen=True)
class Axes:
    """The two options that choose a plane's quantities and their ranges."""

    across: Option[Span]
    up: Option[Span]

    @classmethod
    def of(cls, panel: str, choices: Choices, defaults: tuple[int, int] = (0, 1)) -> "Axes":
        return cls(
            span(f"{panel}.x", choices, defaults[0]), span(f"{panel}.y", choices, defaults[1])
        )

    @property
    def keys(self) -> tuple[str, str]:
        return self.across.key, self.up.key

    def controls(self, model: Model) -> list[Component]:
        return [
            controls.axis_menu(self.across, model, label="Across"),
            controls.range_box(self.across, "Range across"),
            controls.axis_menu(self.up, model, label="Up"),
            controls.range_box(self.up, "Range up"),
        ]

    def spans(self, view: View) -> tuple[Span, Span]:
        if len(self.across.choices(view.model)) < 2:
            raise InputError("A map needs two quantities to vary, and this model has fewer.")
        if view[self.across].name == view[self.up].name:
            raise InputError("Choose two different quantities for the axes, under Options.")
        return view[self.across], view[self.up]

    def ignores(self, view: View) -> list[str]:
        """List the fields that leave the map as it is: its marker's place, and pinned runs."""
        return ["pin", *(f"{field_of(view.model, side.name)}=" for side in self.spans(view))]

    def cells(self, request: Request, side: int) -> Cells | None:
        """Sweep the plane. An axis from zero begins half a cell in, as zero is a special case."""
        axes = [
            Axis.along(extent, side)._replace(low=extent.low or extent.high / (2 * side - 1))
            for extent in self.spans(request.view)
        ]
        return request.so_far(partial(sweep_job, Grid.over(request.view.scenario, axes)))


def invasions_in(request: Request, plane: Plane) -> InvasionMap:
    theory = request.view.model.theory
    if not (theory and theory.INVASIONS):
        return InvasionMap()
    return request.later(task(map_invasions, plane)) or InvasionMap()


def theory_curves(request: Request, across: Span, up: Span) -> Overlay:
    scenario = request.view.scenario
    if not scenario.model.theory or not {across.name, up.name} <= scenario.parameters.keys():
        return Overlay()
    plane = Plane.through(scenario, across, up)
    regions = request.now(task(map_regions, plane))
    return Overlay(regions.curves, invasions_in(request, plane).curves)


def plane_diagram(request: Request, plane: Plane, *, with_cycles: bool) -> PlaneDiagram | None:
    return request.so_far(partial(plane_job, plane, with_cycles))


def continuation_overlay(
    request: Request, plane: Plane, *, with_cycles: bool = True
) -> tuple[Overlay, str]:
    """Return the curves that continuation has found so far, and a note on any that are missing."""
    diagram = plane_diagram(request, plane, with_cycles=with_cycles)
    if not diagram:
        return Overlay(), ""
    notes = "".join(f" {note}" for note in diagram.notes)
    return Overlay(*plane_curves(request.view.model, diagram)), notes


def start_note(scenario: Scenario, varied: tuple[str, ...]) -> str:
    """Say how a sweep's runs start, and what in the folded sections shapes them all."""
    pulses = f"Each run has {pulse_words(scenario)}." if scenario.pulses else ""
    if all(name in varied for name in scenario.start):
        return pulses
    start = point_text(scenario.start.values(), 4)
    exception = " but for the axes" if any(name in scenario.start for name in varied) else ""
    scaled = ", scaled down where it would not fit" if scenario.model.constraints else ""
    absent = [the(species) for species in absent_species(scenario) if species.name not in varied]
    without = f", so without {' and '.join(absent)}" if absent else ""
    return f"Every run starts from {start}{exception}{scaled}{without}. {pulses}".strip()


def offer_of_absent_species(scenario: Scenario, varied: tuple[str, ...]) -> Component:
    """Make a button that gives absent species their usual starts, or nothing if none is absent."""
    absent = [species for species in absent_species(scenario) if species.name not in varied]
    usual = Scenario(scenario.model).start
    edits = {f"start.{species.name}": exact(usual[species.name]) for species in absent}
    return markup.button(f"Put back {' and '.join(map(the, absent))}", edits) if absent else None


def cells_table(cells: Cells | None) -> Iterator[str]:
    return map_table(cells) if cells else iter(())
