"""The equilibria and their eigenvalues, or the Lyapunov exponents of the run."""

from collections.abc import Mapping, Sequence
from typing import Any

from dash import Output, html

from chainviz.analysis.equilibria.responses import search_with_responses
from chainviz.analysis.equilibria.results import Equilibrium, EquilibriumSearch, letter_segments
from chainviz.analysis.equilibria.search import has_family, search_equilibria
from chainviz.analysis.runs.lyapunov_spectrum import lyapunov_spectrum
from chainviz.analysis.runs.multipliers import multipliers_of
from chainviz.analysis.sweeps.grid import reset_time_span
from chainviz.dynamics.spectra import Stability, cycle_stability
from chainviz.figures.bifurcations import unit_circle
from chainviz.figures.eigenvalues import complex_plane, exponent_bars
from chainviz.figures.press import press_grid
from chainviz.figures.style import blank
from chainviz.jobs.precompile import can_classify
from chainviz.jobs.tasks import task
from chainviz.model.errors import InputError
from chainviz.model.model import Model
from chainviz.model.numbers import eigenvalue_texts, exact
from chainviz.model.scenario import Solver, read_time
from chainviz.model.words import is_of_populations, who_is_present
from chainviz.web.drawing.panel import Panel
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls, markup
from chainviz.web.layout.markup import Component
from chainviz.web.panels.responses import press_note, response_details
from chainviz.web.state.options import Option, choice, seasonal_default

# The most work (operations × sets of survivors) in a quick search: four or five usual species.
QUICK_SEARCH = 2_500
ROOTS_NAMED = 3  # Of the endlessly many that a delay gives.
NUDGE = 0.01  # How far off "Start near here" starts, as a share of a value or else its slider.
SIGNS = (
    "At a steady level all are negative. On a cycle one is zero. "
    "In chaos one is positive and one is zero."
)
SIGNS_IN_STEPS = (
    "At a steady level or on a cycle all are negative. With two rhythms one is zero. "
    "In chaos one is positive."
)


def _read_chosen(text: str, _: Model) -> int | None:
    if text != "none" and not (text.isascii() and text.isdecimal() and len(text) < 5):
        raise InputError("The chosen equilibrium must be a number in the table, or none.")
    return None if text == "none" else int(text)


VIEW = seasonal_default(
    choice(
        "eigen.view",
        {
            "equilibria": "Eigenvalues",
            "press": "Press",
            "multipliers": "Multipliers",
            "exponents": "Exponents",
        },
    ),
    "multipliers",
)
CHOSEN = Option(
    "eigen.at", lambda _: "none", _read_chosen, lambda row: "none" if row is None else str(row)
)
# The period of a cycle through the start, which may be unstable and so unknown to the verdict.
PERIOD = Option(
    "eigen.period",
    lambda _: "none",
    lambda text, _: None if text == "none" else read_time(text),
    lambda period: exact(period) if period else "none",
)


def layout(model: Model) -> list[Component]:
    beside = html.Div(id="eigen-table", className="beside", tabIndex=0)
    return controls.frame(
        PANEL.name, PANEL.title, [controls.segments(VIEW, model, "View")], beside=beside
    )


def equilibria_of(request: Request) -> EquilibriumSearch | None:
    """Return the best search for equilibria that is at hand, or None while there is none.

    A quick search stands in until the pool has done the thorough one, which needs a settled run.
    """
    scenario, model = reset_time_span(request.view.scenario), request.view.model
    if model.theory:
        quick = request.now(task(search_equilibria, scenario, False))
        if request.is_dragging or not has_family(quick.found):
            return quick
        return request.later(task(search_equilibria, scenario)) or quick
    thorough = None if request.is_dragging else request.later(task(search_equilibria, scenario))
    if thorough:
        return thorough
    is_quick = model.equations.operations * 2 ** len(model.species) <= QUICK_SEARCH
    if is_quick and scenario.solver is Solver.AUTO and can_classify():
        return request.now(task(search_equilibria, scenario, False))
    return request.later(task(search_equilibria, scenario))


def start_edits(start: Mapping[str, float]) -> dict[str, str]:
    return {f"start.{name}": f"{value:.5g}" for name, value in start.items()}


def start_near(model: Model, equilibrium: Equilibrium) -> dict[str, str]:
    """Return the edits that start a run just off an equilibrium, with every species present."""
    near = {}
    for place, species in enumerate(model.species, start=1):
        nudge = NUDGE / place  # Unequal nudges break any symmetry between species.
        near[species.name] = (
            equilibrium.state[species.name] * (1 + nudge) or nudge * species.range[1]
        )
    return start_edits(near)


PANEL = Panel("eigen", "Equilibria", layout, (VIEW, CHOSEN, PERIOD), is_live=True)


@PANEL.callback(Output("eigen-table", "children"))
def draw(request: Request) -> Update:
    view = request.view
    if view[VIEW] == "exponents":
        return _exponents(request)
    if view[VIEW] == "multipliers":
        return _multipliers(request)
    is_press, chosen = view[VIEW] == "press", view[CHOSEN]
    if is_press:
        search = request.later(task(search_with_responses, reset_time_span(view.scenario)))
    else:
        search = equilibria_of(request)
    if search is None:
        return Update()
    found, note = letter_segments(search.found), " ".join(search.notes)
    if not found:
        raise InputError(f"No equilibrium was found at these settings. {note}")
    if chosen is None or chosen >= len(found):
        chosen = max(
            range(len(found)), key=lambda row: (row == search.reached, *_interest(found[row]))
        )
    if is_press:
        return _responses(request, search, found, chosen)
    figure = complex_plane(found, chosen, request.palette)
    if not request.wants_text:
        return Update(figure)
    content = [_table(view.model, found, chosen), *_details(view.model, found[chosen])]
    reads_start = has_family(found) or not view.model.theory
    ignores = ("time", "pin") if reads_start else ("start.", "time", "pin")
    return Update(figure, [content], note, ignores)


def _responses(
    request: Request, search: EquilibriumSearch, found: Sequence[Equilibrium], chosen: int
) -> Update:
    point, palette = found[chosen], request.palette
    figure = blank("no press matrix", palette)
    if point.press:
        figure = press_grid([*point.state], point.press, palette)
    content = [
        *response_details(point, request.view.model),
        _table(request.view.model, found, chosen),
    ]
    note = " ".join([press_note(point, bool(search.totals)), *search.notes])
    return Update(figure, [content], note, ("time", "pin"))


def _interest(equilibrium: Equilibrium) -> tuple[int, bool]:
    """Rank an equilibrium for being shown first: by its number of species, then if stable."""
    return sum(map(bool, equilibrium.state.values())), equilibrium.stability is Stability.STABLE


def _table(model: Model, found: Sequence[Equilibrium], chosen: int) -> Component:
    rows, is_by_name = [], len(model.species) > 1 and is_of_populations(model)
    for row, equilibrium in enumerate(found):
        pressed: dict[str, Any] = {"aria-pressed": str(row == chosen).lower()}
        name = markup.button(equilibrium.name, {CHOSEN.key: str(row)}, **pressed)
        dot = html.Span(className=f"dot {equilibrium.stability}")
        present = (
            who_is_present(model, equilibrium.state.values()) if is_by_name else _place(equilibrium)
        )
        rows.append([name, present, [dot, markup.term(equilibrium.kind.partition(":")[0])]])
    return markup.table(["Point", "Who is there" if is_by_name else "Where", "Type"], rows)


def _place(equilibrium: Equilibrium) -> list[Component]:
    """Write an equilibrium's coordinates, each in a span that no line break can split."""

    def value(name: str) -> str:
        points = equilibrium.ends or [equilibrium.state]
        return " to ".join(
            dict.fromkeys(markup.number(float(f"{point[name]:.3g}")) for point in points)
        )

    return [
        html.Span([markup.symbol(name), f" = {value(name)}"], className="value")
        for name in equilibrium.state
    ]


def _details(model: Model, equilibrium: Equilibrium) -> Component:
    texts, lead = eigenvalue_texts(equilibrium.eigenvalues or (), 3), "Its "
    if model.equations.delayed and not equilibrium.has_multipliers and len(texts) > ROOTS_NAMED:
        texts, lead = texts[:ROOTS_NAMED], "Its rightmost "
    values = ", ".join(texts).replace("-", "−").replace(" ± ", "\xa0±\xa0")
    noun = "multipliers" if equilibrium.has_multipliers else "eigenvalues"
    spectrum = [lead, markup.term(noun), f" are {values}. "] if values else []
    if equilibrium.has_multipliers and len(equilibrium.eigenvalues or ()) == 1:
        spectrum = [f"Its multiplier is {values}. "]
    start = markup.button("Start near here", start_near(model, equilibrium))
    place = html.P([html.B(equilibrium.name), " is at ", *_place(equilibrium)])
    return [place, html.P([*spectrum, equilibrium.reason, " ", start])]


def _multipliers(request: Request) -> Update:
    view = request.view
    found = request.later(task(multipliers_of, reset_time_span(view.scenario), view[PERIOD]))
    if found is None:
        return Update()
    period, multipliers, is_forced = found
    values = ", ".join(eigenvalue_texts(multipliers, 3))
    paragraphs = [
        html.P(f"This cycle, of period {period:.6g}, is {cycle_stability(multipliers)}."),
        html.P(f"Its multipliers are {values}.".replace(" -", " −")),
        html.P(
            "Each says what one lap does to a small disturbance. Inside the circle it shrinks, "
            "and outside it grows."
        ),
    ]
    return Update(unit_circle(multipliers, request.palette, is_forced=is_forced), [paragraphs])


def _exponents(request: Request) -> Update:
    exponents = request.later(task(lyapunov_spectrum, reset_time_span(request.view.scenario)))
    if exponents is None:
        return Update()
    paragraphs = [
        html.P(
            "Each Lyapunov exponent says how fast nearby runs part (positive) or meet "
            "(negative) in one direction."
        ),
        html.P(SIGNS_IN_STEPS if request.view.model.equations.is_discrete else SIGNS),
        html.P("They are averages over a long run, so a zero shows as a very small number."),
    ]
    return Update(exponent_bars(exponents, request.palette), [paragraphs])
