"""Give a model's Jacobian, equilibria and conditions in symbols, or save them as LaTeX."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from chainviz.analysis.symbolic.outline import Line, Relation, reading_text
from chainviz.analysis.symbolic.report import relation_text
from chainviz.api.symbolic import analyse
from chainviz.cli.arguments import add_scenario, read_scenario
from chainviz.cli.output import print_json, write_lines
from chainviz.model.errors import InputError, in_quotes


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument("--out", metavar="FILE.tex", type=Path, help="save a LaTeX document")


def run(options: Namespace) -> None:
    if options.out and options.out.suffix.lower() != ".tex":
        better = in_quotes(f"{options.out.stem or 'analysis'}.tex")
        raise InputError(f"This command writes LaTeX. Name the file {better}.")
    found = analyse(read_scenario(options))
    if options.out:
        write_lines(options.out, [found.latex])
    if options.json:
        print_json({name: getattr(found, name) for name in ("jacobian", "equilibria", "notes")})
        return
    lines = [*found.notes]
    for section in found._sections:
        heading = f"{section.title}: {section.verdict}" if section.verdict else section.title
        if not options.out:
            lines += ["", heading, *map(_line_text, section.lines)]
        elif section.verdict:
            lines.append(heading)
    for line in lines:
        print("".join(filter(str.isprintable, line)))


def _line_text(line: Line) -> str:
    parts = [
        relation_text(part) if isinstance(part, Relation) else str(part) for part in line.parts
    ]
    text = line.join(parts, "  ")
    if not line.is_formula:
        return f"  {text}"
    readings = (f"   [{reading.verdict}: {reading_text(reading)}]" for reading in line.readings)
    return f"      {text}{''.join(readings)}"
