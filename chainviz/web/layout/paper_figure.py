"""The heading above a paper's figure that has been opened from its card."""

from dash import html

from chainviz.library.papers import PaperFigure, authors_of, find_panel
from chainviz.web.layout import markup
from chainviz.web.layout.markup import Component

EVIDENCE = "see it"  # The name of the panel that shows how our result differs.


def part_links(figure: PaperFigure, opened: str = "") -> Component:
    """List a figure's panels as links, with the lettered ones in order."""
    names = {key: panel.name for key, panel in figure.panels.items() if panel.name != EVIDENCE}
    order = sorted(names, key=lambda key: names[key] if names[key][1:2] in ":" else "")
    links = [
        html.A(names[key], href=figure.link_to(key), **markup.aria_current(key == opened))
        for key in order
    ]
    return html.P(links, className="parts")


def difference(figure: PaperFigure) -> Component:
    """Say how our result differs from the paper's, if it does."""
    if not figure.content.differs:
        return None
    evidence = [
        html.A("See it", href=figure.link_to(key))
        for key, panel in figure.panels.items()
        if panel.name == EVIDENCE
    ]
    words = [html.B("Differs from the paper. "), figure.content.differs, " ", *evidence]
    return html.P(words, className="differs")


def heading(opened: str, numbers: Component, remark: str) -> list[Component]:
    """Name the figure and its panel, and lay out its caption beside its `numbers`."""
    figure, _ = find_panel(opened)
    content = figure.content
    back = {"page": "papers", "papers.paper": figure.paper}
    top = [
        html.H2(f"Figure {figure.number}. {content.title}"),
        html.Span(authors_of(figure.paper)),
        part_links(figure, opened) if len(content.panels) > 1 + bool(content.differs) else None,
        markup.button("← Back to its card", back),
        markup.button("Close", {"figure": ""}),
    ]
    words = [html.P([content.caption, " ", html.Span(id="figure-place")]), difference(figure)]
    words.append(html.P(html.I(remark)) if remark else None)
    return [
        html.Div(top, className="steps"),
        html.Div([html.Div(words), numbers], className="caption"),
    ]
