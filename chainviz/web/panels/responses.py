"""The words and tables that say how an equilibrium responds to being disturbed."""

from dash import html

from chainviz.analysis.equilibria.results import Equilibrium
from chainviz.dynamics.spectra import Stability
from chainviz.model.model import Model
from chainviz.web.layout import markup
from chainviz.web.layout.markup import Component

MAX_TABULATED = 12  # Species. A larger Jacobian is left to the command line.


def press_note(point: Equilibrium, has_totals: bool) -> str:
    """Say how to read the press matrix, or why there is none."""
    if point.jacobian is None:
        return f"The rates have no derivative at {point.name}, so it has no press matrix."
    if has_totals:
        return (
            "There is no press matrix, since an inflow would raise a conserved total for ever. "
            "The rates beside it are for pushes that keep the totals."
        )
    if point.press is None:
        return f"The Jacobian at {point.name} has no inverse, so there is no press matrix."
    words = f"The shift of {point.name} for each unit of a small, steady inflow."
    if point.stability is Stability.STABLE:
        return words
    return f"{words} It is not known to be stable, so runs need not follow it."


def response_details(point: Equilibrium, model: Model) -> list[Component]:
    """List an equilibrium's return rate, reactivity, amplification and Jacobian."""
    facts = {
        "Return rate": point.return_rate,
        "Reactivity": point.reactivity,
        "Largest amplification": point.amplification,
    }
    parts: list[Component] = []
    for words, value in facts.items():
        if value is not None:
            parts += [". " if parts else "", markup.term(words), f" {markup.number(value)}"]
    if point.amplification_time:
        parts.append(f", after a time of {point.amplification_time:.3g}")
    details = [html.P([html.B(point.name), ": ", *parts, "."])] if parts else []
    if point.jacobian and len(point.state) <= MAX_TABULATED:
        names = [*map(markup.symbol, point.state)]
        mark = "(t + 1)" if model.equations.is_discrete else "′"
        rows = [[[name, mark], *row] for name, row in zip(names, point.jacobian, strict=True)]
        details.append(markup.table([markup.term("Jacobian"), *names], rows))
    return details
