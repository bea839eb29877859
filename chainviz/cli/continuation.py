"""Follow equilibria and cycles along a parameter, and list the bifurcations."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from chainviz.analysis.reports import curves_outline, curves_table, diagram_table
from chainviz.api import analyses
from chainviz.cli.arguments import add_scenario, pairs, read_scenario
from chainviz.cli.output import check_csv_path, print_json, print_table, write_lines
from chainviz.model.errors import InputError

_FORM = "--vary NAME=LO:HI"


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument(
        "--vary",
        metavar="NAME=LO:HI",
        action="append",
        required=True,
        help="the parameter and its range; give two to follow curves through their plane",
    )
    parser.add_argument("--no-cycles", action="store_true", help="follow equilibria only")
    parser.add_argument("--out", metavar="FILE.csv", type=Path, help="write every point as CSV")


def run(options: Namespace) -> None:
    scenario = read_scenario(options)
    vary = {name: tuple(text.split(":")) for name, text in pairs(options.vary, _FORM).items()}
    if len(options.vary) > min(2, len(vary)) or any(len(ends) != 2 for ends in vary.values()):
        raise InputError(f"Vary one parameter, or two different ones, each as {_FORM}.")
    if options.out:
        check_csv_path(options.out)
    choices = {"cycles": not options.no_cycles, "progress": sys.stderr.isatty()}
    rows: list[tuple[object, ...]]
    if len(vary) == 1:
        diagram = analyses.continue_branches(scenario, vary, **choices)
        lines = diagram_table(diagram)
        rows = [(point.value, point.kind, point.branch, point.sentence) for point in diagram.points]
        header = (*vary, "kind", "branch", "")
        notes = [*diagram.notes]
        for branch in diagram.branches:
            if not branch.is_finished:
                notes.append(f"{branch.name}: {' '.join(dict.fromkeys(branch.ends))}")
    else:
        plane = analyses.continue_curves(scenario, vary, **choices)
        lines = curves_table([*vary], plane)
        rows = [(*point.values.values(), point.kind) for point in plane.points]
        header = (*vary, "kind")
        kinds = ", ".join(curve.kind for curve in plane.curves)
        notes = [f"Curves found: {kinds or 'none'}.", *plane.notes]
        for number, curve in enumerate(plane.curves, 1):
            if not curve.is_finished:
                notes.append(f"Curve {number} could not be followed to its end.")
        if plane.curves and not options.out:
            notes.append("For every point of the curves, add --out FILE.csv.")
    if options.out:
        write_lines(options.out, lines)
    if options.json:
        print_json(diagram if len(vary) == 1 else plane)
        return
    if len(vary) == 2 and plane.curves:
        print_table(curves_outline([*vary], plane))
        print()
    print_table([header, *rows] if rows else [["No special point was found in this range."]])
    for note in notes:
        print(note)
