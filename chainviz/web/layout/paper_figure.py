"""The heading above a paper's figure that has been opened from its card."""

from dash import html

from chainviz.library.papers import FigurePart, PaperFigure, authors_of, find_part
from chainviz.web.layout import markup
from chainviz.web.layout.markup import Component

EVIDENCE = "see it"  # The name of the part that shows how our result differs.


def part_links(figure: PaperFigure, current: FigurePart | None = None) -> Component:
    """List a figure's parts as links, with the lettered ones in order."""
    parts = sorted(
        (part for part in figure.parts if part.name != EVIDENCE),
        key=lambda part: part.name if part.name[1:2] in ":" else "",
    )
    links = [
        html.A(part.name, href=part.link, **markup.aria_current(part == current)) for part in parts
    ]
    return html.P(links, className="parts")


def difference(figure: PaperFigure) -> Component:
    """Say how our result differs from the paper's, if it does."""
    if not figure.differs:
        return None
    evidence = [html.A("See it", href=part.link) for part in figure.parts if part.name == EVIDENCE]
    words = [html.B("Differs from the paper. "), figure.differs, " ", *evidence]
    return html.P(words, className="differs")


def heading(opened: str, numbers: Component, remark: str) -> list[Component]:
    """Name the figure and its part, and lay out its caption beside its `numbers`."""
    figure, part = find_part(opened)
    back = {"page": "papers", "papers.paper": figure.paper}
    top = [
        html.H2(f"Figure {figure.number}. {figure.title}"),
        html.Span(authors_of(figure.paper)),
        part_links(figure, part) if len(figure.parts) > 1 + bool(figure.differs) else None,
        markup.button("← Back to its card", back),
        markup.button("Close", {"figure": ""}),
    ]
    words = [html.P([figure.caption, " ", html.Span(id="figure-place")]), difference(figure)]
    words.append(html.P(html.I(remark)) if remark else None)
    return [
        html.Div(top, className="steps"),
        html.Div([html.Div(words), numbers], className="caption"),
    ]
