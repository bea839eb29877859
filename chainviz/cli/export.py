"""Save a scenario as a model file, an XPPAUT file, or a Python, R or MATLAB script."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from chainviz.api import files
from chainviz.cli.arguments import add_scenario, add_solver, read_scenario
from chainviz.cli.output import print_json, write_lines
from chainviz.formats.file_formats import FORMATS, endings_in_words


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    add_solver(parser)
    parser.add_argument(
        "--out",
        metavar="FILE",
        type=Path,
        required=True,
        help=f"ending in {endings_in_words(FORMATS)}",
    )


def run(options: Namespace) -> None:
    write_lines(options.out, [files.export_scenario(read_scenario(options), options.out.suffix)])
    if options.json:
        print_json({"file": str(options.out)})
