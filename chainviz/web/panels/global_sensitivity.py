"""The part of "What matters most?" that varies all the parameters at once."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

from dash import html

from chainviz.analysis.decision_tables import AnswerTable
from chainviz.analysis.sensitivity.hypercube import MAX_VARIED, Hypercube
from chainviz.analysis.sensitivity.results import (
    Sensitivity,
    caution_about,
    findings_about,
    omissions_from,
    ranked_effects,
    summarise,
)
from chainviz.figures.tornado import MAX_BARS, tornado
from chainviz.jobs.sweeps import sweep_job
from chainviz.model.errors import InputError
from chainviz.model.model import Model, Span
from chainviz.model.noise import MAX_SEED, read_whole
from chainviz.model.numbers import exact, read_number
from chainviz.model.scenario import read_span
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout import controls, markup
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.panels.questions import answer
from chainviz.web.state.options import Option, choice
from chainviz.web.state.view import View

Ranges = float | list[Span]  # A number is a percentage either side of every parameter's value.

_HOW = "Write a percentage such as 25%, or ranges such as K=0.5:2; r=0.8:1.2."


def _read_ranges(text: str, model: Model) -> Ranges:
    if "=" not in text:
        percentage = re.fullmatch(r"\s*±?([^%]+)%\s*", text)
        if not percentage or not 0.01 <= read_number(percentage[1]) <= 100:
            raise InputError(_HOW)
        return read_number(percentage[1])
    spans: dict[str, Span] = {}
    for part in filter(str.strip, re.split(r";|,(?!\d)", text)):  # 0,5 is a number.
        name, _, ends = part.partition("=")
        numbers = re.split(r":|\bto\b", ends)
        if len(numbers) != 2 or name.strip() in spans or len(spans) == MAX_VARIED:
            raise InputError(f"{_HOW} Name each once, and at most {MAX_VARIED}.")
        spans[name.strip()] = read_span(model.quantity(name.strip()), numbers)
    return [*spans.values()]


def _write_ranges(ranges: Ranges) -> str:
    if not isinstance(ranges, list):
        return f"{exact(ranges)}%"
    return "; ".join(f"{span.name}={exact(span.low)}:{exact(span.high)}" for span in ranges)


SCOPE = choice("matters.scope", {"one": "One at a time", "all": "All at once"})
_ALL = f"{SCOPE.key}=all"
RANGES = Option("matters.ranges", lambda _: "25%", _read_ranges, _write_ranges, used_when=_ALL)
_COUNTS = {str(count): f"{count:,}" for count in (200, 1000, 2000, 10_000)}
SAMPLES = replace(choice("matters.samples", _COUNTS, 1), used_when=_ALL)
SEED = Option(
    "matters.seed",
    lambda _: "1",
    lambda text, _: read_whole("The seed", text, 0, MAX_SEED),
    used_when=_ALL,
)
OPTIONS: tuple[Option[Any], ...] = (replace(SCOPE, used_when=_ALL), RANGES, SAMPLES, SEED)


def fields(model: Model) -> list[Component]:
    boxes = [
        controls.box(RANGES.key, label="Ranges", inputProps={"title": _HOW}, className="wide"),
        controls.menu(SAMPLES, model, label="Samples"),
        controls.box(SEED.key, label="Seed"),
    ]
    return [
        controls.menu(SCOPE, model, w=130, **aria_label("How to vary them")),
        controls.only_when(_ALL, "matters", html.Div(boxes, className="fields nested")),
    ]


def is_chosen(view: View) -> bool:
    """Tell whether the view asks for all the parameters to be varied at once."""
    return view[SCOPE] == "all"


def _spans(view: View) -> list[Span]:
    ranges = view[RANGES]
    if isinstance(ranges, list):
        return ranges
    spans = []
    for parameter in view.model.parameters:
        if value := view.scenario.parameters[parameter.name]:
            ends = [float(f"{value * (1 + side * ranges / 100):.8g}") for side in (-1, 1)]
            if parameter.range == (0, 1) and 0 < value <= 1:  # It may be a share of something.
                ends[1] = min(ends[1], 1)
            spans.append(read_span(parameter, ends))
    if not spans:
        raise InputError("No parameter has a value to vary by a percentage. Name some ranges.")
    return spans


def _sensitivity(request: Request, measure: str) -> tuple[Sensitivity, str] | None:
    """Return the finished result, and the name under which it has this measure."""
    view, (kind, _, name) = request.view, measure.partition(":")
    cube = Hypercube.within(view.scenario, _spans(view), view[SAMPLES], view[SEED])
    cells = request.so_far(partial(sweep_job, cube))
    if cells is None or request.missing:  # The samples that settle first are no fair selection.
        return None
    return summarise(cube, cells, kind), name or kind


def _sentences(view: View, found: Sensitivity, name: str) -> list[str]:
    sentences = [*findings_about(view.model, found, name), *omissions_from(found, name)]
    if len(ranked_effects(found, name)) > MAX_BARS:
        sentences.append(f"The picture has the first {MAX_BARS}.")
    return [*sentences, caution_about(found)]


def draw(request: Request, measure: str) -> Update:
    if not (ready := _sensitivity(request, measure)):
        return Update()
    view = request.view
    return answer(tornado(view.model, *ready, request.palette), _sentences(view, *ready))


def table(request: Request, measure: str) -> AnswerTable | None:
    if not (ready := _sensitivity(request, measure)):
        return None
    found, name = ready
    spans = {span.name: span for span in _spans(request.view)}
    rows = [
        [varied, spans[varied].low, spans[varied].high, *numbers]
        for varied, *numbers in ranked_effects(found, name)
    ]
    shares = [f"share of {regime} = {share:.10g}" for regime, share in found.shares.items()]
    notes = [*_sentences(request.view, found, name), *shares]
    return AnswerTable(["parameter", "from", "to", "prcc", "low", "high"], rows, notes)


def ranges_table(view: View) -> Component:
    """List the ranges that are sampled, with a button that puts them in their box to be edited."""
    spans = _spans(view)
    rows = [[markup.symbol(span.name), span.low, span.high] for span in spans]
    listed = markup.table(["Varied", "From", "To"], rows)
    if isinstance(view[RANGES], list):
        return listed
    return [listed, html.P(markup.button("Edit these ranges", {RANGES.key: _write_ranges(spans)}))]
