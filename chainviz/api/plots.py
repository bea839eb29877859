"""Each result's `plot()`: the figure that the page draws of it, with the key as its legend."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, singledispatch
from typing import Any

import numpy as np

from chainviz.analysis.continuation.results import Diagram, PlaneDiagram
from chainviz.analysis.decisions.efficiency import Efficiency
from chainviz.analysis.decisions.enrichment import Enrichment
from chainviz.analysis.decisions.release import ReleaseMap, ReleasePlan
from chainviz.analysis.equilibria.nullclines import is_planar, planar_field
from chainviz.analysis.equilibria.results import Equilibria
from chainviz.analysis.fitting.estimates import Fit
from chainviz.analysis.regions.invasion import InvasionMap
from chainviz.analysis.regions.region_map import map_regions
from chainviz.analysis.risk import Risk
from chainviz.analysis.runs.cross_check import Check, method_of
from chainviz.analysis.runs.downsampling import DownsampledRun, downsample
from chainviz.analysis.runs.lyapunov_spectrum import Spectrum
from chainviz.analysis.runs.presentation import has_unequal_sizes
from chainviz.analysis.runs.ramp import Ramp
from chainviz.analysis.runs.random_path import RandomPath
from chainviz.analysis.runs.successive_values import beside_its_past
from chainviz.analysis.runs.verdict import Verdict
from chainviz.analysis.sensitivity.results import Sensitivity
from chainviz.analysis.sweeps.attractors import Outcomes
from chainviz.analysis.sweeps.grid import Axis, Grid
from chainviz.analysis.sweeps.results import Cells, Sweep
from chainviz.analysis.symbolic.report import SymbolicAnalysis, condition_rows
from chainviz.api.analyses import find_equilibria, simulate
from chainviz.api.running import cached_result, job_result, question_of
from chainviz.figures import decisions, maps
from chainviz.figures.bifurcations import bifurcation_diagram, plane_curves, simulated_peaks
from chainviz.figures.cobweb import cobweb
from chainviz.figures.conditions import condition_bars
from chainviz.figures.eigenvalues import complex_plane, exponent_bars
from chainviz.figures.fits import fitted_series, measured_series, profile_plots
from chainviz.figures.keys import Key, legend_traces
from chainviz.figures.orbits import ORBIT_POINTS, orbit_diagram
from chainviz.figures.palette import LIGHT
from chainviz.figures.paths import empty_diagram, path_series, ramp_over_diagram
from chainviz.figures.portrait import Portrait, phase_portrait
from chainviz.figures.press import press_grid
from chainviz.figures.regions import Overlay, region_map
from chainviz.figures.risk import risk_along, risk_by_time
from chainviz.figures.series import Comparison, time_series, usual_scale
from chainviz.figures.style import Figure, text
from chainviz.figures.tornado import tornado
from chainviz.formats.data.series import Data
from chainviz.jobs.diagrams import diagram_job
from chainviz.jobs.sweeps import sweep_job
from chainviz.model.errors import InputError, unknown
from chainviz.model.presentation import figure_of
from chainviz.model.scenario import Scenario
from chainviz.solver.trajectory import Trajectory

HEIGHT = 440
NO_ZOOM = ("", "")  # The options that a zoom would set on the page.


@singledispatch
def own_figure_of(result: object, **options: Any) -> Figure:
    """Return a result's figure as our own code makes it, before Plotly or Matplotlib has it."""
    raise InputError("Only a whole result, as an analysis returned it, can be plotted.")


def _plots(kind: type) -> Callable[[Callable[..., Figure]], Any]:
    """Register a function as the `plot()` of this kind of result."""
    figure_of.register(kind, _plot)
    return own_figure_of.register(kind)


def _plot(result: object, ax: Any = None, **options: Any) -> Any:
    figure = own_figure_of(result, **options)
    if ax is None:
        return _to_plotly(figure)
    from chainviz.figures.printing.own_axes import draw_on_axes  # noqa: PLC0415 (it is slow to load)

    return draw_on_axes(figure, ax)


def _to_plotly(figure: Figure) -> Any:
    """Make a Plotly figure that needs no page, by adding what the page's scripts would."""
    import plotly.graph_objects as go  # noqa: PLC0415 (it is slow to load)

    layout = {key: value for key, value in figure["layout"].items() if key != "meta"}
    traces = [dict(trace) for trace in figure["data"]]
    for trace in traces:
        meta = trace.pop("meta", None)
        if isinstance(meta, dict) and "labels" in meta:
            trace["text"] = np.array(meta["labels"], object)[trace["z"]]
    solid: dict[str, Any] = {"type": "scatter3d", "z": [None]} if "scene" in layout else {}
    key = [trace | solid for trace in legend_traces(figure.get("key", ()))]
    shown = [trace | {"showlegend": False} for trace in traces] if key else traces
    return go.Figure([*shown, *key], {"height": HEIGHT, **layout, "showlegend": True})


def _check_choice(kind: str, given: str, choices: Any) -> str:
    if given not in choices:
        raise unknown(kind, given, choices)
    return given


def _outline(run: Trajectory) -> DownsampledRun:
    return downsample(run, min(1_500 + 2 * len(run.times), 20_000))


def _series(run: Trajectory, view: str | None = None, *others: Comparison) -> Figure:
    model = run._scenario.model
    scale = view or usual_scale(model, has_unequal_sizes(run))
    return time_series(
        model, _outline(run), others, LIGHT, scale=scale, hidden=(), hides_transient=False
    )


def _portrait(scenario: Scenario, outcomes: Outcomes | None = None) -> Figure:
    """Draw a scenario's phase portrait, or for a lone ordinary equation its time series."""
    run, names = simulate(scenario), scenario.model.equations.species[:3]
    equations = scenario.model.equations
    if len(names) < 2 and (equations.is_ordinary or outcomes):
        others = [
            Comparison(outcome.sentence, _outline(outcome.orbit))
            for outcome in outcomes or ()
            if outcome.orbit
        ]
        return _series(run, None, *others)
    try:
        equilibria = [*find_equilibria(scenario)]
    except InputError:  # As when the rates change with time.
        equilibria = []
    if len(names) < 2 and equations.delayed:
        orbit = beside_its_past(run, _outline(run))
        return phase_portrait(Portrait(scenario.model, names * 2, False, LIGHT, orbit, equilibria))
    if len(names) < 2:
        return cobweb(run, _outline(run), (), equilibria, LIGHT)
    coloured = zip(outcomes or (), maps.outcome_colours(outcomes or (), LIGHT), strict=True)
    attractors = [
        (_outline(outcome.orbit), Key(outcome.sentence, colour))
        for outcome, colour in coloured
        if outcome.orbit
    ]
    portrait = Portrait(
        scenario.model, names, False, LIGHT, _outline(run), equilibria, attractors=attractors
    )
    is_flat = len(names) == 2 and is_planar(scenario, (names[0], names[1]))
    field = (
        planar_field(scenario, (names[0], names[1]), portrait.box, equilibria) if is_flat else None
    )
    return phase_portrait(portrait, field)


@_plots(Trajectory)
def _run(run: Trajectory, view: str | None = None) -> Figure:
    view = view and _check_choice("view", view, ("linear", "strips", "log", "portrait"))
    return _portrait(run._scenario) if view == "portrait" else _series(run, view)


@_plots(SymbolicAnalysis)
def _conditions(analysis: SymbolicAnalysis) -> Figure:
    return condition_bars(condition_rows(analysis), LIGHT)


@_plots(Verdict)
def _verdict(verdict: Verdict) -> Figure:
    return _portrait(*question_of(verdict))


@_plots(Outcomes)
def _outcomes(outcomes: Outcomes) -> Figure:
    return _portrait(question_of(outcomes)[0], outcomes)


@_plots(Check)
def _check(check: Check) -> Figure:
    comparison = Comparison(method_of(check), _outline(check.other))
    return _series(simulate(*question_of(check)), None, comparison)


@_plots(Equilibria)
def _equilibria(found: Equilibria, chosen: int = -1, view: str = "eigenvalues") -> Figure:
    if not found:
        raise InputError("No equilibrium was found, so there are no eigenvalues to plot.")
    if _check_choice("view", view, ("eigenvalues", "press")) == "eigenvalues":
        return complex_plane(found, chosen % len(found), LIGHT)
    point = found[chosen % len(found)]
    if not point.press:
        raise InputError(f"{point.name} has no press matrix, since no Jacobian can be inverted.")
    return press_grid([*point.state], point.press, LIGHT)


@_plots(Spectrum)
def _spectrum(exponents: Spectrum) -> Figure:
    return exponent_bars(exponents, LIGHT)


def _with_peaks(scenario: Scenario, axis: Axis) -> Cells:
    grid = Grid.over(scenario, [axis], keeps_peaks=True)
    return job_result(partial(sweep_job, grid), None, False)


@_plots(Sweep)
def _sweep(sweep: Sweep, layer: str = "regime", species: str | None = None) -> Figure:
    grid = sweep._grid
    model = grid.scenario.model
    if len(grid.axes) == 1:
        name = _check_choice("species", species or model.species[-1].name, model.equations.species)
        return orbit_diagram([_with_peaks(grid.scenario, grid.axes[0])], name, LIGHT, "")
    if len(grid.axes) > 2:
        raise InputError("Only a sweep of one or two axes has a figure. Use to_frame().")
    cells = Cells(grid, sweep._outcomes, np.ones(sweep.regime.size, bool))
    if _check_choice("layer", layer, maps.layers(model)) == "rhythm":
        return decisions.rhythm_map(cells, LIGHT, NO_ZOOM)
    if layer == "regime":
        return maps.regime_map(cells, Overlay(), LIGHT, NO_ZOOM)
    return maps.measure_map(cells, layer, Overlay(), LIGHT, NO_ZOOM, as_surface=False)


@_plots(Diagram)
def _diagram(diagram: Diagram, species: str | None = None) -> Figure:
    scenario, along = question_of(diagram)
    names = scenario.model.equations.species
    name = _check_choice("species", species or names[-1], names)
    orbit_axis = Axis.along(along, ORBIT_POINTS)
    behind = simulated_peaks(_with_peaks(scenario, orbit_axis), names.index(name))
    return bifurcation_diagram(scenario.model, diagram, along, name, behind, LIGHT, "")


@_plots(PlaneDiagram)
def _plane(diagram: PlaneDiagram) -> Figure:
    (plane,) = question_of(diagram)
    model = plane.scenario.model
    curves, dashed, points = map(tuple, plane_curves(model, diagram))
    regions = replace(cached_result(map_regions, plane), curves=curves, landmarks=points)
    return region_map(model, plane.across, plane.up, regions, InvasionMap(dashed), LIGHT, NO_ZOOM)


@_plots(Enrichment)
def _enrichment(found: Enrichment) -> Figure:
    (scenario,) = question_of(found)
    return decisions.yield_curve(scenario.model, found, scenario.parameters[found.parameter], LIGHT)


@_plots(ReleasePlan)
def _release(plan: ReleasePlan) -> Figure:
    return decisions.release_bands(question_of(plan)[0].model, plan, LIGHT)


@_plots(ReleaseMap)
def _delays(found: ReleaseMap) -> Figure:
    return decisions.release_map(question_of(found)[0].model, found, LIGHT)


@_plots(Efficiency)
def _efficiency(found: Efficiency) -> Figure:
    scenario, level = question_of(found)
    return decisions.efficiency_curves(scenario.model, found, level, LIGHT)


@_plots(Risk)
def _risk(risk: Risk) -> Figure:
    scenario, span = question_of(risk)
    if span:
        return risk_along(scenario.model, span, risk.along, LIGHT)
    return risk_by_time(scenario.model, risk, LIGHT)


@_plots(Sensitivity)
def _sensitivity(found: Sensitivity, species: str | None = None) -> Figure:
    model = question_of(found)[0].model
    usual = "period" if found.measure == "period" else model.species[-1].name
    return tornado(model, found, _check_choice("species", species or usual, found.prcc), LIGHT)


@_plots(RandomPath)
def _random_path(path: RandomPath) -> Figure:
    return path_series(question_of(path)[0].model, path, LIGHT)


@_plots(Ramp)
def _ramp(run: Ramp, species: str | None = None) -> Figure:
    scenario, along = question_of(run)
    names = scenario.model.equations.species
    name = _check_choice("species", species or names[-1], names)
    try:
        diagram = job_result(partial(diagram_job, scenario, along, None, True), None, False)
    except InputError:  # As when the model is too large, or has a trend of its own.
        diagram = empty_diagram(along.name)
    return ramp_over_diagram(scenario.model, run, diagram, along, name, LIGHT)


@_plots(Fit)
def _fit(fit: Fit, view: str = "curves") -> Figure:
    if _check_choice("view", view, ("curves", "profiles")) == "curves":
        return fitted_series(fit, LIGHT, text(*question_of(fit)))
    if not fit.profiles:
        raise InputError("This fit has no profiles. Ask for them with profile=True.")
    return profile_plots(fit, LIGHT)


@_plots(Data)
def _data(data: Data) -> Figure:
    return measured_series(data, LIGHT)
