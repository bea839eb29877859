"""What the page shows of a paper's figure that is open: its heading, and where it is drawn."""

from typing import Any

from dash import html, remount

from chainviz.library.linked_models import linked_scenario
from chainviz.library.papers import find_panel, paper_studies
from chainviz.web.drawing import updates
from chainviz.web.layout import markup, paper_figure
from chainviz.web.layout.markup import Component
from chainviz.web.pages import PAGES, PANELS
from chainviz.web.panels import stated
from chainviz.web.state.view import View


def heading(view: View) -> Component:
    """Make the heading of the figure that is open, if one is."""
    opened = view[stated.FIGURE]
    if not opened:
        return None
    figure, _ = find_panel(opened)
    content = [*updates.parts(stated.PANEL.name), *stated.layout(view.model)]
    numbers = remount(html.Div(content, id=stated.PANEL.name))
    remark = "" if figure.content.stated else paper_studies()[figure.paper].note
    return paper_figure.heading(opened, numbers, remark)


def bindings(view: View) -> list[tuple[str, dict[str, Any]]]:
    """Outline the panel that draws the figure, for as long as the settings are the paper's."""
    page, opened = PAGES[view.fields["page"]], view[stated.FIGURE]
    outlined, place = None, None
    if opened:
        figure, part = find_panel(opened)
        panel = PANELS[part.panel]
        again = html.A("Show the figure again", href=figure.link_to(opened))
        if view.scenario != linked_scenario(part.fields):
            place = [html.B("The values are no longer the figure's. "), again]
        elif panel not in page.shown(view.fields):
            place = [html.B("The figure is not on this page. "), again]
        else:
            outlined, place = panel, [f"The figure is in the outlined panel, {panel.title}."]
    marks = [(panel.name, markup.aria_current(panel is outlined)) for panel in page.panels]
    return [*marks, ("figure-place", {"children": place})]
