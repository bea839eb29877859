"""The sentence above the panels, and the figures behind it."""

from dash import html
from markupsafe import Markup

from chainviz.analysis.regions.region_map import region_at
from chainviz.analysis.runs.verdict import Verdict, judge
from chainviz.analysis.sweeps.grid import for_long_run
from chainviz.jobs.tasks import task
from chainviz.model.model import Model
from chainviz.model.scenario import Scenario
from chainviz.web import controls, markup
from chainviz.web.markup import tag
from chainviz.web.panel import Component, Panel, Request, Update
from chainviz.web.panels import portrait, series
from chainviz.web.panels.theorems import checklist


def layout(_: Model) -> Component:
    return [
        html.Div(id="verdict-sentence", className="sentence", role="status"),
        html.Div(id="verdict-note", className="note"),
        html.Div(
            [
                html.Details(
                    [html.Summary("Details"), html.Div(id="verdict-details", className="popup")]
                ),
                html.Details(
                    [html.Summary("Theorems"), html.Div(id="verdict-theorems", className="popup")]
                ),
                controls.edit_button(
                    "Other outcomes",
                    {portrait.OUTCOMES.key: "on"},
                    "Find other outcomes, by trying many starts",
                ),
                controls.edit_button(
                    "Check this run", {series.CHECK.key: "on"}, "Repeat it with another method"
                ),
            ],
            className="tools",
        ),
    ]


def draw(request: Request) -> Update:
    scenario = request.view.scenario
    theorems = {"verdict-theorems": checklist(scenario)}
    verdict = request.later(task(judge, for_long_run(scenario)))
    if verdict is None:
        return Update(html=theorems)
    region = region_at(scenario)
    badge = (
        markup.explained(
            f"Region {region.label}" if len(region.name) < 4 else region.label,
            region.meaning,
            "badge",
        )
        if region
        else None
    )
    reason = verdict.reason if verdict.reason != verdict.sentence else None
    sentence = markup.joined(
        [
            markup.explained(verdict.sentence, reason) if reason else tag("span", verdict.sentence),
            " ",
            badge,
        ]
    )
    return Update(
        html={
            "verdict-sentence": sentence,
            "verdict-details": _details(scenario, verdict),
            **theorems,
        },
        ignores=["pin"],
    )


def _details(scenario: Scenario, verdict: Verdict) -> Markup:
    rows = [
        [
            markup.joined([each.meaning, " ", markup.symbol(each.name)]),
            *(column[each.name] for column in (verdict.min, verdict.mean, verdict.max)),
        ]
        for each in scenario.model.species
    ]
    facts = {
        "Period": verdict.period,
        markup.joined(["Largest ", markup.term("Lyapunov exponent")]): verdict.lyapunov,
    }
    sentences = [
        verdict.reason,
        (
            "This is the long run from the start in the sidebar. It may lie beyond the plotted "
            "time, and another start may end otherwise."
        ),
    ]
    return markup.joined(
        [
            markup.table(["In the long run", "min", "mean", "max"], rows),
            *(
                tag("p", name, ": ", markup.number(value))
                for name, value in facts.items()
                if value is not None
            ),
            *(tag("p", each) for each in sentences if each),
        ]
    )


PANEL = Panel("verdict", "Outcome", layout, draw)
