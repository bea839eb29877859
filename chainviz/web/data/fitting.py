"""A fit, a stage to each request. The browser carries the candidates between them."""

from typing import Any

from markupsafe import Markup

from chainviz.analysis.fitting.estimates import Fit, conclude, words_for
from chainviz.analysis.fitting.problem import SCALE, Measured, Problem, pose, usually_free
from chainviz.analysis.fitting.search import Search, advance, begin, stages
from chainviz.analysis.reports import fit_table
from chainviz.formats.link import scenario_fields
from chainviz.jobs.tasks import task
from chainviz.jobs.uncached_worker import UncachedWorker
from chainviz.model.errors import InputError
from chainviz.model.numbers import read_number
from chainviz.model.scenario import Scenario
from chainviz.web import markup
from chainviz.web.markup import joined, tag
from chainviz.web.messages import Message
from chainviz.web.packing import packed_numbers
from chainviz.web.panels.regions import AXES
from chainviz.web.view import View


def quantities(scenario: Scenario) -> list[dict[str, Any]]:
    """What may be fitted, and whether it is unless the user says otherwise."""
    free = usually_free(scenario, ())
    return [
        {
            "name": name,
            "meaning": scenario.model.quantity(name).meaning,
            "isSpecies": name in scenario.start,
            "isFree": name in free,
        }
        for name in (*scenario.parameters, *scenario.start)
    ]


def _problem(message: Message, view: View) -> Problem:
    origin, measured = read_number(message.text("origin")), []
    for each in message.parts("measured"):
        times, values = each.numbers("times"), each.numbers("values")
        each.require(len(times) == len(values))
        measured.append(
            Measured(
                each.text("species"), each.text("name"), times + origin, values, each.text("scale")
            )
        )
    free = {name: ends.split(":") for name, ends in message.fields("free").items()}
    on_logs = message.text("scale") == "logs"
    return pose(
        view.scenario, measured, free, on_logs=on_logs, zeros=message.text("zeros"), origin=origin
    )


def _search(message: Message, problem: Problem) -> Search:
    stage, candidates = message.text("stage"), message.numbers("candidates")
    if not len(candidates):
        return begin(problem)
    is_known = stage in map(str, range(len(stages(problem)) + 1))
    message.require(is_known and len(candidates) % len(problem.free) == 0)
    return Search(int(stage), candidates.reshape(-1, len(problem.free)))


def step(message: Message, work: UncachedWorker) -> dict[str, Any]:
    view = View.read(message.fields("view"))
    problem = _problem(message, view)
    search, count = _search(message, problem), len(stages(problem))
    if search.stage < count:
        search = work.result_of(task(advance, problem, search))
        return {
            "stage": str(search.stage),
            "candidates": packed_numbers(search.candidates),
            "share": search.stage / (count + 1),
            "bounds": {each.name: [f"{each.low:.3g}", f"{each.high:.3g}"] for each in problem.free},
        }
    fit = work.result_of(task(conclude, problem, search))
    return {
        "html": _report(fit),
        "edits": _edits(fit, view),
        "scales": {name: f"{scale:.5g}" for name, scale in fit.scales.items()},
        "table": "".join(fit_table(fit)),
        "row": [view.model.name, len(fit.intervals), fit.sum_of_squares, fit.aic],
    }


def _edits(fit: Fit, view: View) -> dict[str, str]:
    """The fitted values, and a region map that is wide enough to show them."""
    rounded = {
        name: float(f"{fit.estimate(name):.5g}")
        for name in fit.intervals
        if not name.startswith(SCALE)
    }
    fitted = view.scenario.moved_to(rounded)
    edits = {
        key: text
        for key, text in scenario_fields(fitted).items()
        if key.startswith(("set.", "start."))
    }
    try:
        spans = AXES.spans(view)
    except InputError:
        return edits
    for option, span in zip((AXES.across, AXES.up), spans, strict=True):
        edits[option.key] = option.write(span.reaching(fitted.value_of(span.name)))
    return edits


def _report(fit: Fit) -> Markup:
    rows = []
    for name, interval in fit.intervals.items():
        meaning = "" if name.startswith(SCALE) else fit.scenario.model.quantity(name).meaning
        reach = (
            " to ".join(f"{end:.3g}" for end in interval).replace("e-", "e−") if interval else None
        )
        rows.append(
            [
                joined([tag("b", words_for(fit.scenario, name)), " ", meaning]),
                fit.estimate(name),
                reach,
            ]
        )
    aic = markup.explained(
        "AIC",
        "The misfit, with a penalty for each free quantity. Among models of the same data on the "
        "same scale, lower is better, and a gap under 2 is no evidence.",
    )
    scale = "logs" if fit.on_logs else "values"
    return joined(
        [
            tag(
                "div",
                markup.action("Use these values", "useFit"),
                markup.action("Save as CSV", "saveFit"),
                class_="heading",
            ),
            *(tag("p", sentence, class_="differs") for sentence in fit.sentences),
            markup.table(["Quantity", "Estimate", "95% interval"], rows),
            tag(
                "p",
                f"Sum of squares {fit.sum_of_squares:.5g} on {fit.count:,} {scale}. ",
                aic,
                f" {markup.number(fit.aic)}.",
            ),
        ]
    )
