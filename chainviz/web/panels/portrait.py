"""The phase portrait."""

from collections.abc import Sequence

import numpy as np
from dash import html

from chainviz.analysis.equilibria.nullclines import is_planar, planar_field, rate_curve
from chainviz.analysis.equilibria.results import Equilibrium, letter_segments
from chainviz.analysis.food_web import food_web, require_undelayed_flows
from chainviz.analysis.runs.downsampling import DownsampledRun
from chainviz.analysis.runs.return_map import next_period, stroboscopic_section, successive_peaks
from chainviz.analysis.runs.successive_values import beside_its_past
from chainviz.analysis.sweeps.attractors import STARTS, Outcome, find_outcomes
from chainviz.analysis.sweeps.grid import reset_time_span
from chainviz.figures.cobweb import cobweb
from chainviz.figures.food_web import web_figure
from chainviz.figures.keys import Key
from chainviz.figures.maps import outcome_colours
from chainviz.figures.phase_line import phase_line
from chainviz.figures.portrait import Portrait, phase_portrait
from chainviz.figures.return_maps import return_map, strobe
from chainviz.figures.style import rounded_span
from chainviz.jobs.tasks import task
from chainviz.model.errors import InputError
from chainviz.model.model import Model
from chainviz.solver.trajectory import Trajectory
from chainviz.web.drawing.panel import Panel
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls, markup
from chainviz.web.layout.markup import Component
from chainviz.web.panels.eigen import CHOSEN, equilibria_of, start_edits
from chainviz.web.panels.runs import outline_of, pinned_runs, run_of
from chainviz.web.state.defaults import has_seasons
from chainviz.web.state.options import choice, species_of, switch
from chainviz.web.state.view import pin_name

WEB_MOMENTS = 800


def _views(model: Model) -> dict[str, str]:
    equations, count = model.equations, len(model.species)
    views = {"3d": "3-D"} if count > 2 else {}
    if count == 1 and equations.is_ordinary and has_seasons(model):
        views["strobe"] = "Strobe"
    views["2d"] = "2-D"
    if count == 1 and not equations.delayed:
        views["2d"] = "Cobweb" if equations.is_discrete else "Growth"
    if equations.is_ordinary or (count > 1 and not equations.is_discrete):
        views["web"] = "Web"
    views["peaks"] = "Peaks"
    if equations.is_forced:
        views["strobe"] = "Strobe"
    return views


VIEW = choice("portrait.view", _views)
AXES = [choice(f"portrait.{letter}", species_of, rank) for rank, letter in enumerate("xyz")]
PEAKS_OF = choice("portrait.peaks", species_of, -1)
LOG = switch("portrait.log")
OUTCOMES = switch("portrait.outcomes")


def layout(model: Model) -> list[Component]:
    orbit_only = f"{VIEW.key}=3d,2d"
    play = controls.icon_button("Play", "play", **{"data-play": "", "aria-pressed": "false"})
    has_orbit = len(model.species) > 1 or model.equations.delayed
    tools = [
        controls.only_when(f"{orbit_only},web" if has_orbit else f"{VIEW.key}=web", "play", play),
        controls.segments(VIEW, model, "View"),
    ]
    third = controls.menu(AXES[2], model, label="Third axis")
    axes = [
        controls.menu(AXES[0], model, label="First axis"),
        controls.menu(AXES[1], model, label="Second axis"),
        controls.only_when(f"{VIEW.key}=3d", "axes", third),
    ]
    more = [
        controls.only_when(
            f"{orbit_only},strobe" if has_orbit else f"{VIEW.key}=strobe",
            "axes",
            *(axes if len(model.species) > 1 else ()),
            controls.toggle(LOG, "Log scales"),
            controls.toggle(OUTCOMES, "Find other outcomes"),
        ),
        controls.only_when(
            f"{VIEW.key}=peaks", "axes", controls.menu(PEAKS_OF, model, label="Peaks of")
        ),
    ]
    return controls.frame(PANEL.name, PANEL.title, tools, more)


PANEL = Panel(
    "portrait",
    "Phase portrait",
    layout,
    (VIEW, *AXES, PEAKS_OF, LOG, OUTCOMES, CHOSEN),
    is_live=True,
)


@PANEL.callback()
def draw(request: Request) -> Update:
    view, scenario = request.view, request.view.scenario
    if view[VIEW] == "peaks":
        return _peaks(request)
    if view[VIEW] == "strobe":
        return _strobe(request)
    if view[VIEW] == "web":
        return _web(request)
    if len(scenario.start) < 2 and not scenario.equations.delayed:
        return _cobweb(request) if scenario.equations.is_discrete else _phase_line(request)
    is_solid = view[VIEW] == "3d"
    names = tuple(view[axis] for axis in AXES[: 3 if is_solid and request.has_webgl else 2])
    outcomes = _outcomes(request)
    colours = outcome_colours(outcomes, request.palette)
    portrait = Portrait(
        view.model,
        names,
        view[LOG],
        request.palette,
        _orbit_of(request, run_of(request, scenario)),
        equilibria=_equilibria(request),
        chosen=view[CHOSEN],
        comparisons=pinned_runs(request, _orbit_of),
        attractors=[
            (
                _orbit_of(request, outcome.orbit, 0.5),
                Key(outcome.sentence, colour, is_for_image=True),
            )
            for outcome, colour in zip(outcomes, colours, strict=True)
            if outcome.orbit
        ],
    )
    field, note = None, _outcome_list(outcomes, colours) if outcomes else None
    if len(names) == 2 and not view[LOG] and is_planar(scenario, (names[0], names[1])):
        field = planar_field(scenario, (names[0], names[1]), portrait.box, portrait.equilibria)
    if is_solid and not request.has_webgl:
        note = note or "This browser has no WebGL, so the view is 2-D."
    elif portrait.is_lagged:
        note = (
            note or "Each value is set against an earlier one. A steady level is on the diagonal."
        )
    elif len(names) == 2 and not note:
        holds_start = scenario.equations.delayed and not scenario.equations.pasts
        note = [
            f"Click to set the start{', which is also the past' if holds_start else ''}. ",
            None if field or view[LOG] else _offer_of_nullclines(request, names),
        ]
    return Update(phase_portrait(portrait, field), note=note)


def _outcomes(request: Request) -> Sequence[Outcome]:
    """Return the outcomes from many starts, if they are wanted and have been found."""
    view = request.view
    return (request.later(task(find_outcomes, view.scenario)) if view[OUTCOMES] else None) or []


def _orbit_of(request: Request, run: Trajectory, share: float = 1) -> DownsampledRun:
    outline = outline_of(request, run, share)
    return outline if len(run.species) > 1 else beside_its_past(run, outline)


def _cobweb(request: Request) -> Update:
    view = request.view
    run = run_of(request, view.scenario)
    pinned = [(pin_name(view.scenario, pin), run_of(request, pin)) for pin in view.pins]
    figure = cobweb(run, outline_of(request, run), pinned, _equilibria(request), request.palette)
    note = "Each step goes to its next value, then across to the diagonal. Click to set the start."
    if outcomes := _outcomes(request):
        return Update(
            figure, note=_outcome_list(outcomes, outcome_colours(outcomes, request.palette))
        )
    return Update(figure, note=note)


def _phase_line(request: Request) -> Update:
    scenario, found = request.view.scenario, _equilibria(request)
    values = outline_of(request, run_of(request, scenario)).state.plain.ravel()
    values = np.append(values, [value for point in found for value in point.state.values()])
    top = request.view.model.species[0].range[1]
    low, high = rounded_span(np.append(1.15 * values, min(top, 1.5 * values.max())), from_zero=True)
    curve = rate_curve(scenario, np.array([low if values.min() < 0 else 0, high]))
    note = "It grows where the curve is above zero. Click to set the start."
    figure = phase_line(request.view.model, curve, values[0], found, request.palette)
    return Update(figure, note=note)


def _web(request: Request) -> Update:
    view = request.view
    run = run_of(request, view.scenario)
    shape, times = outline_of(request, run), np.linspace(0, run.times[-1], WEB_MOMENTS)
    web = food_web(view.scenario, times, run.at(times))
    require_undelayed_flows(view.model.equations, web)
    since = min(shape.times[shape.settled], times[-1])
    note = f"Means from t = {since:.3g} on. Press play, or point at the time series."
    return Update(web_figure(view.model, web, since, request.palette), note=note)


def _equilibria(request: Request) -> list[Equilibrium]:
    """Return the equilibria, or none if the search fails, in which case their panel says why."""
    try:
        search = equilibria_of(request)
        return letter_segments(search.found) if search else []
    except InputError:
        return []


def _offer_of_nullclines(request: Request, names: Sequence[str]) -> Component:
    others = [name for name in request.view.scenario.start if name not in names]
    without_others = request.view.scenario.changed(start=dict.fromkeys(others, 0))
    if not is_planar(without_others, (names[0], names[1])):
        return None
    return markup.button(
        "Leave out the other species, to see nullclines", {f"start.{name}": "0" for name in others}
    )


def _outcome_list(outcomes: Sequence[Outcome], colours: Sequence[str]) -> Component:
    rows = []
    for outcome, colour in zip(outcomes, colours, strict=True):
        go = markup.button(outcome.sentence, start_edits(outcome.start))
        rows.append([markup.swatch(colour), f"{outcome.share:.0%} ", go])
    found = "only this outcome" if len(outcomes) == 1 else f"{len(outcomes)} outcomes"
    heading = [f"{STARTS} starts gave {found}. ", markup.button("Done", {OUTCOMES.key: "off"})]
    return [html.Div(row) for row in (heading, *rows)]


def _peaks(request: Request) -> Update:
    view = request.view
    peaks = request.later(task(successive_peaks, reset_time_span(view.scenario), view[PEAKS_OF]))
    if peaks is None:
        return Update()
    if len(peaks) < 2:
        raise InputError("This species has no peaks in the long run: it stays steady or dies out.")
    note = "A cycle gives a few dots. A curve means chaos in which each peak foretells the next."
    return Update(return_map(view.model, view[PEAKS_OF], peaks, request.palette), note=note)


def _strobe(request: Request) -> Update:
    view = request.view
    found = request.later(task(stroboscopic_section, reset_time_span(view.scenario)))
    if found is None:
        return Update()
    period, section = found
    names = [view[axis] for axis in AXES[: min(len(view.model.species), 2)]]
    note = (
        f"The long run, once in every period of {period:.6g}. A cycle gives a few dots, two "
        "rhythms a loop, chaos a cloud."
    )
    curve = None
    if len(view.model.species) == 1 and not view.model.equations.delayed:
        note = f"It grows over a period of {period:.6g} where the curve is above the dotted line."
        curve = request.later(task(next_period, reset_time_span(view.scenario)))
    return Update(strobe(view.model, names, section, curve, view[LOG], request.palette), note=note)
