"""The analysis as a LaTeX document, which needs only the packages that every TeX system has."""

from collections.abc import Iterator, Sequence
from textwrap import fill

from chainviz.analysis.symbolic.outline import (
    Line,
    Names,
    Relation,
    Section,
    notes_on,
    reading_text,
    sections_of,
)
from chainviz.analysis.symbolic.premises import Premises, letters_for
from chainviz.analysis.symbolic.results import Derivation
from chainviz.analysis.symbolic.standing import Reading
from chainviz.analysis.symbolic.typesetting import (
    BREAK,
    formula_latex,
    name_latex,
    number_latex,
    relation_latex,
    words_latex,
)
from chainviz.model.expression import ZERO, Expr
from chainviz.model.model import Model
from chainviz.model.parser import Statement
from chainviz.model.scenario import Scenario
from chainviz.version import VERSION

PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage[a4paper,margin=25mm]{geometry}
\usepackage{amsmath,array,booktabs,longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt plus 2pt}
\setlength{\emergencystretch}{4em}
% A line of mathematics, which breaks by itself if it is long.
\newcommand{\formula}[1]{\par{\raggedright\leftskip=5em\lineskiplimit=4pt
  \lineskip=4pt\binoppenalty=300\relpenalty=900\everymath{\displaystyle}\noindent\hspace*{-3em}#1\par}}
% How a condition stands at the values in the table. Make this empty to leave all of those out.
\newcommand{\here}[1]{\hfill\penalty50\quad\mbox{}\nobreak\hfill{\small[#1]}}
\begin{document}
"""
LARGEST_MATRIX = 10  # The most columns that amsmath allows.
SOURCE_WIDTH = 100
_COLUMN = r">{\raggedright\arraybackslash}p"


def latex_document(derivation: Derivation, premises: Premises, scenario: Scenario) -> str:
    """Write the equations, a table of the parameters, the Jacobian and each equilibrium."""
    model = scenario.model
    lines = [rf"\begin{{center}}\Large {words_latex(model.name)}\end{{center}}"]
    lines += [words_latex(model.summary), words_latex(model.citation), r"\section{The model}"]
    lines += map(_statement, model.equations.statements)
    lines += [words_latex(event.words) for event in model.equations.extras.events]
    lines += _tables(scenario)
    lines.append(" ".join(map(words_latex, notes_on(derivation, premises))))
    sections = sections_of(derivation, premises, scenario)
    has_heading = False
    for section in sections:
        if section.verdict and not has_heading:
            has_heading = True
            lines.append(r"\section{Equilibria and their stability}")
            lines.append(
                "A star marks a coordinate of the equilibrium, and stable means locally "
                "asymptotically stable. Square brackets on the right give both sides of a "
                "condition at the values in the table."
            )
        lines += _section(section)
        if section is sections[0]:
            lines.insert(-len(section.lines), _matrix(derivation.overview.jacobian, model))
    checked = ", which checked the formulas against numerical equilibria at random values"
    credit = f"Written by chainviz {VERSION}{checked if has_heading else ''}."
    lines += [rf"\bigskip{{\small {credit}}}", "\\end{document}\n"]
    return PREAMBLE + "\n\n".join(filter(None, lines))


def _matrix(jacobian: Sequence[Sequence[Expr]], model: Model) -> str:
    """Show which entries of the Jacobian are not zero, if a matrix of that size fits a page."""
    letters, size = letters_for(model), len(jacobian)
    if not 1 < size <= LARGEST_MATRIX:
        return ""
    rows = [
        " & ".join(
            "0" if entry is ZERO else name_latex(letters.entry(i, j, size))
            for j, entry in enumerate(row)
        )
        for i, row in enumerate(jacobian)
    ]
    matrix = r"\begin{pmatrix}" + r" \\ ".join(rows) + r"\end{pmatrix}"
    return rf"\formula{{${name_latex(letters.jacobian)} = {matrix}$}}"


def _math(latex: str) -> str:
    breakable = latex.replace(rf"\,{BREAK}", r"\,\penalty800 ").replace(
        f"/{BREAK}", r"/\penalty200 "
    )
    return f"${fill(breakable, SOURCE_WIDTH, break_long_words=False, break_on_hyphens=False)}$"


def _statement(statement: Statement) -> str:
    left = name_latex(statement.name)
    if statement.is_step:
        left += "(t + 1)"
    elif statement.is_rate:
        left = rf"\frac{{d{left}}}{{dt}}"
    elif statement.arguments:
        left += f"({', '.join(map(name_latex, statement.arguments))})"
    return rf"\formula{{{_math(f'{left} = {formula_latex(statement.body)}')}}}"


def _tables(scenario: Scenario) -> Iterator[str]:
    """Tabulate the variables with their starts, and the parameters with their values."""
    model = scenario.model
    groups = {
        "Variable & Meaning & Start &": [
            (one.name, one.meaning, scenario.start[one.name], "") for one in model.species
        ],
        "Parameter & Meaning & Value & Unit": [
            (one.name, one.meaning, scenario.parameters[one.name], one.unit)
            for one in model.parameters
        ],
    }
    if not any(parameter.unit for parameter in model.parameters):
        groups = {heading.removesuffix("Unit"): rows for heading, rows in groups.items()}
    widths = "".join(rf"{_COLUMN}{{{share}\linewidth}}" for share in (0.2, 0.38, 0.17, 0.15))
    lines = [rf"\begin{{longtable}}{{@{{}}{widths}@{{}}}}"]
    for heading, rows in groups.items():
        if rows:
            lines.append(rf"\toprule {heading} \\ \midrule")
        for name, meaning, value, unit in rows:
            shown = f"${name_latex(name)}$" if len(name) < 14 else _long_name(name)
            cells = [shown, words_latex(meaning), f"${number_latex(value, 7)}$", words_latex(unit)]
            lines.append(" & ".join(cells) + r" \\")
    yield "\n".join([*lines, r"\bottomrule", r"\end{longtable}"])


def _long_name(name: str) -> str:
    return r"\allowbreak{}".join(map(words_latex, name))


def _section(section: Section) -> Iterator[str]:
    command = "subsection" if section.verdict else "section"
    yield rf"\{command}{{{words_latex(section.title)}}}"
    for line in section.lines:
        yield _line(line, section)
    if section.verdict:
        yield rf"\emph{{At the values in the table:}} {words_latex(section.verdict)}."


def _reading(reading: Reading) -> str:
    text = reading_text(reading)
    if reading.holds is not None and text != "no value":
        left, sign, right = text.split()
        text = f"${number_latex(float(left), 15)} {sign} {number_latex(float(right), 15)}$"
    return f"{reading.verdict}: {text}"


def _part(part: str | Names | Relation, section: Section) -> str:
    if isinstance(part, Relation):
        return _math(relation_latex(part, section.starred))
    if isinstance(part, Names):
        return ", ".join(f"${name_latex(name)}$" for name in part.names) + part.ending
    return words_latex(part)


def _line(line: Line, section: Section) -> str:
    text = line.join([_part(part, section) for part in line.parts], r"\quad ")
    if not line.is_formula:
        return text if text.endswith(".") else rf"{text}\nopagebreak"
    here = rf"\here{{{'; '.join(map(_reading, line.readings))}}}" if line.readings else ""
    return rf"\formula{{{text}{here}}}"
