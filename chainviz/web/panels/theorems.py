"""The paper's theorems as a checklist for the current settings."""

from dash import html

from chainviz.analysis.regions.region_map import theorems_for
from chainviz.model.scenario import Scenario
from chainviz.web.layout.markup import Component


def checklist(scenario: Scenario) -> list[Component]:
    items = []
    for theorem in sorted(theorems_for(scenario), key=lambda theorem: not theorem.applies):
        conditions = theorem.conditions.items()
        content = [
            html.B(theorem.name),
            " applies. " if theorem.applies else " does not apply. It would promise: ",
            theorem.promise,
            html.Ul([html.Li(f"{'✓' if holds else '✗'} {words}") for words, holds in conditions]),
            html.P(theorem.caveat, className="differs") if theorem.caveat else None,
        ]
        kind = "theorem applies" if theorem.applies else "theorem"
        items.append(html.Div(content, className=kind))
    return items
