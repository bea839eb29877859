"""What a notebook shows of models, scenarios and results, as Markdown."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from chainviz.analysis.continuation.results import Diagram
from chainviz.analysis.decisions.efficiency import Efficiency
from chainviz.analysis.decisions.enrichment import Enrichment
from chainviz.analysis.decisions.release import ReleasePlan
from chainviz.analysis.equilibria.results import Equilibria
from chainviz.analysis.fitting.estimates import Fit
from chainviz.analysis.fitting.report import UNSOUND
from chainviz.analysis.risk import Risk
from chainviz.analysis.runs.ramp import Ramp
from chainviz.analysis.runs.random_path import RandomPath
from chainviz.analysis.runs.sentences import figures_heading
from chainviz.analysis.runs.verdict import Verdict
from chainviz.analysis.sensitivity.results import Sensitivity
from chainviz.analysis.sweeps.results import Sweep
from chainviz.analysis.symbolic.outline import Relation, reading_text
from chainviz.analysis.symbolic.report import SymbolicAnalysis
from chainviz.analysis.symbolic.typesetting import relation_markdown
from chainviz.model.model import Model
from chainviz.model.numbers import point_text
from chainviz.model.presentation import markdown_of
from chainviz.model.pulses import write_pulses
from chainviz.model.scenario import Scenario
from chainviz.model.typeset import typeset
from chainviz.solver.trajectory import Trajectory

Cell = str | float | None


def _text(value: Cell) -> str:
    """Write a cell, escaping a user's words so that they are not read as Markdown, HTML or TeX."""
    if not isinstance(value, str):
        return "" if value is None else f"{value:.6g}"
    plain = (
        " ".join(value.split())
        .replace("$", "\N{FULLWIDTH DOLLAR SIGN}")
        .replace("\\", "\N{SET MINUS}")
    )
    return re.sub(r"[&<>|*_`\[\]#~!]", lambda sign: f"&#{ord(sign[0])};", plain)


def _table(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    lines = (header, [":--"] * len(header), *(map(_text, row) for row in rows))
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _paragraphs(*parts: str) -> str:
    return "\n\n".join(filter(None, parts))


@markdown_of.register
def _model(model: Model) -> str:
    return _scenario(Scenario(model))


@markdown_of.register
def _scenario(scenario: Scenario) -> str:
    model = scenario.model
    rows: list[Sequence[Cell]] = [
        (f"{species.name}(0)", scenario.start[species.name], species.meaning)
        for species in model.species
    ]
    for parameter in model.parameters:
        rows.append((parameter.name, scenario.parameters[parameter.name], parameter.meaning))
    rows.append(("time span", scenario.time, ""))
    if scenario.extinct_below:
        rows.append(("extinct below", scenario.extinct_below, ""))
    if scenario.pulses:
        rows.append(("pulses", write_pulses(scenario.pulses), ""))
    return _paragraphs(
        f"**{_text(model.name)}.** {_text(model.summary)}",
        *(f"$\\displaystyle {line}$" for line in typeset(model.equations)),
        *(_text(event.words) for event in model.equations.extras.events),
        _table(["Name", "Value", "Meaning"], rows),
    )


@markdown_of.register
def _verdict(verdict: Verdict) -> str:
    rows = [
        (name, verdict.min[name], mean, verdict.max[name]) for name, mean in verdict.mean.items()
    ]
    if all(value is None for row in rows for value in row[1:]):
        return _text(verdict.sentence)
    table = _table([figures_heading(verdict.regime), "Lowest", "Mean", "Highest"], rows)
    return _paragraphs(_text(verdict.sentence), table)


@markdown_of.register
def _run(run: Trajectory) -> str:
    final = _table(["Name", f"At t = {run.times[-1]:g}"], run.final.items())
    return _paragraphs(_text(run.reason), final)


@markdown_of.register
def _equilibria(found: Equilibria) -> str:
    rows = (
        (point.name, point_text(point.state.values(), 4), point.stability, point.kind)
        for point in found
    )
    names = _text(f"({', '.join(found[0].state)})") if found else "At"
    return _paragraphs(_table(["Name", names, "Stability", "Kind"], rows), *map(_text, found.notes))


@markdown_of.register
def _symbolic(analysis: SymbolicAnalysis) -> str:
    paragraphs = [*map(_text, analysis.notes)]
    for section in analysis._sections:
        paragraphs.append(f"**{_text(section.title)}** {_text(section.verdict)}")
        for line in section.lines:
            parts = [
                relation_markdown(part, section.starred)
                if isinstance(part, Relation)
                else _text(str(part))
                for part in line.parts
            ]
            readings = [_text(f"[{one.verdict}: {reading_text(one)}]") for one in line.readings]
            paragraphs.append(" ".join([line.join(parts, " &ensp; "), *readings]))
    return _paragraphs(*paragraphs)


@markdown_of.register
def _sweep(sweep: Sweep) -> str:
    return _table(["Regime", "Cells"], Counter(sweep.regime.ravel().tolist()).most_common())


@markdown_of.register
def _diagram(diagram: Diagram) -> str:
    rows = [(point.value, point.kind, point.sentence) for point in diagram.points]
    table = _table([_text(diagram.parameter), "Bifurcation", "What happens"], rows)
    return _paragraphs(
        table if rows else "No bifurcation was found in this range.", *map(_text, diagram.notes)
    )


@markdown_of.register
def _fit(fit: Fit) -> str:
    rows: Iterable[Sequence[Cell]] = (
        [name, fit.estimate(name), *(ends or (None, None))] for name, ends in fit.intervals.items()
    )
    words = ["" if fit.success else UNSOUND, *fit.sentences, fit.outlook]
    return _paragraphs(_table(["Quantity", "Estimate", "95% from", "to"], rows), *map(_text, words))


@markdown_of.register
def _advice(found: Enrichment | Efficiency | ReleasePlan | Risk | Ramp) -> str:
    return _paragraphs(*map(_text, found.sentences))


@markdown_of.register
def _sensitivity(found: Sensitivity) -> str:
    rows = ([name, *coefficients.values()] for name, coefficients in found.prcc.items())
    return _paragraphs(
        _table(["Regime", "Share"], found.shares.items()),
        _table(["PRCC", *map(_text, found.values)], rows),
        *map(_text, found.sentences),
    )


@markdown_of.register
def _random_path(path: RandomPath) -> str:
    rows = ((name, curve[-1], path.lost_at.get(name)) for name, curve in path.state.items())
    final = _table(["Name", f"At t = {path.times[-1]:g}", "Lost at"], rows)
    return _paragraphs(_text(path.reason), final)
