"""The sentence above the panels that says what the run settles into, and its numbers."""

from itertools import compress

import numpy as np
from dash import Output, html

from chainviz.analysis.regions.region_map import region_at
from chainviz.analysis.regions.subregions import strips_around, subregion_at
from chainviz.analysis.runs.lags import leader_of
from chainviz.analysis.runs.presentation import useful_time_spans
from chainviz.analysis.runs.sentences import describe, figures_heading
from chainviz.analysis.runs.verdict import Verdict, exponent_text, judge, unreached_equilibrium
from chainviz.analysis.sweeps.grid import reset_time_span
from chainviz.classification.outcomes import Regime
from chainviz.jobs.tasks import task
from chainviz.model.errors import InputError
from chainviz.model.model import Model
from chainviz.model.scenario import Scenario
from chainviz.model.theory import Region
from chainviz.model.words import is_of_populations
from chainviz.web.drawing.panel import Panel
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls, markup
from chainviz.web.layout.markup import Component
from chainviz.web.panels import portrait, series
from chainviz.web.panels.eigen import equilibria_of, start_near


def layout(_: Model) -> list[Component]:
    opener = html.Button("Details", className="quiet")
    tools = [
        controls.popup(opener, html.Div(id="verdict-details"), "min(440px, 94vw)"),
        markup.button(
            "Analysis",
            {"page": "analysis"},
            "quiet",
            title="The equilibria and their conditions, in symbols",
        ),
        markup.button(
            "Other outcomes",
            {portrait.OUTCOMES.key: "on"},
            "quiet",
            title="Find other outcomes, by trying many starts",
        ),
        markup.button(
            "Check this run",
            {series.CHECK.key: "on"},
            "quiet",
            title="Repeat it with another method",
        ),
    ]
    return [
        html.Div(id="verdict-sentence", className="sentence", role="status"),
        html.Div(id="verdict-note", className="note"),
        html.Div(tools, className="tools"),
    ]


PANEL = Panel("verdict", "Outcome", layout, has_plot=False)


@PANEL.callback(
    Output("verdict-sentence", "children"),
    Output("verdict-details", "children"),
)
def draw(request: Request) -> Update:
    scenario = request.view.scenario
    verdict = request.later(task(judge, reset_time_span(scenario)))
    if verdict is None:
        return Update()
    outputs = [_sentence(request, verdict), _details(scenario, verdict)]
    notes = [_other_outcome(request, verdict), _better_time(request)]
    spans = [html.Span(note) for note in notes if note]
    return Update(outputs=outputs, note=spans, ignores=["pin"])


def _other_outcome(request: Request, verdict: Verdict) -> Component:
    """Point out a stable equilibrium that the run does not reach, since it is a second outcome."""
    model = request.view.model
    if verdict.regime in (Regime.UNSETTLED, Regime.FAILED):
        return None
    try:
        search = equilibria_of(request)
    except InputError:
        return None
    other = search and unreached_equilibrium(search.found, verdict)
    if not other:
        return None
    is_present = [bool(value) or not is_of_populations(model) for value in other.state.values()]
    words = describe(Scenario(model, pulses=()), Regime.EQUILIBRIUM, is_present, np.nan)
    survivors = tuple(compress(other.state, is_present))
    if verdict.regime is Regime.EQUILIBRIUM and survivors == verdict.survivors:
        words = words.replace("at a steady", "at another steady")
    go = markup.button("Start there", start_near(model, other))
    return [f"There are at least two outcomes. From other starts: {words} ", go]


def _better_time(request: Request) -> Component:
    """Offer a time span that shows the outcome, for a user's model. Built-in ones have theirs."""
    scenario = request.view.scenario
    if "source" not in request.view.fields:
        return None
    spans = request.later(task(useful_time_spans, reset_time_span(scenario)))
    if not spans or spans[0] <= scenario.time <= spans[1]:
        return None
    time = format(float(f"{1.6 * spans[0]:.1g}"), "g")  # A round number, safely above the least.
    words = "The time span is too long to see it happen. "
    if scenario.time < spans[0]:
        words = "The plots end before it gets there. "
    return [words, markup.button(f"Show up to t = {time}", {"time": time})]


def _region(request: Request) -> Region | None:
    """Return the scenario's region or subregion, or None while it has none that is known."""
    scenario = request.view.scenario
    region = region_at(scenario)
    if region is None or not strips_around(scenario):
        return region
    usual = Scenario(scenario.model, parameters=scenario.parameters)  # No start changes a region.
    return request.later(task(subregion_at, usual, region))


def _sentence(request: Request, verdict: Verdict) -> list[Component]:
    reason = verdict.reason if verdict.reason != verdict.sentence else None
    words = markup.with_tooltip(verdict.sentence, reason) if reason else verdict.sentence
    if (region := _region(request)) is None:
        return [words]
    return [words, " ", markup.with_tooltip(f"Region: {region.label}", region.meaning, "badge")]


def _details(scenario: Scenario, verdict: Verdict) -> list[Component]:
    rows: list[list[Component]] = []
    for curve in scenario.model.curves:
        numbers = [column[curve.name] for column in (verdict.min, verdict.mean, verdict.max)]
        rows.append([[curve.meaning, " ", markup.symbol(curve.name)], *numbers])
    facts: list[tuple[list[Component], float | str | None]] = [(["Period"], verdict.period)]
    for name, harvest in verdict.yields.items():
        facts.append((["Harvest of ", markup.symbol(name), " per unit of time"], harvest))
    if exponent := exponent_text(verdict):
        signed = exponent.replace("-", "\N{MINUS SIGN}")
        facts.append((["Largest ", markup.term("Lyapunov exponent")], signed))
    header: list[Component] = [figures_heading(verdict.regime), "min", "mean", "max"]
    if verdict.lags and (leader := leader_of(verdict.lags)):
        header.append([markup.term("lag"), " after ", markup.symbol(leader)])
        for curve, row in zip(scenario.model.curves, rows, strict=True):
            lag = verdict.lags.get(curve.name)
            row.append(None if lag is None else round(lag, 3))
    details = [markup.table(header, rows)]
    for words, value in facts:
        if value is not None:
            details.append(html.P([*words, ": ", markup.number(value)]))
    if verdict.reason:
        details.append(html.P(verdict.reason))
    if verdict.regime is Regime.UNSETTLED:
        return details
    caveat = (
        "This is the long run from the start in the sidebar. It may lie beyond the plotted "
        "time, and another start may end otherwise."
    )
    return [*details, html.P(caveat)]
