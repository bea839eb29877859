"""Save a scenario as a model file, an XPPAUT file, or a Python, R or MATLAB script."""

import re
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from chainviz.api import files
from chainviz.cli.arguments import add_scenario, add_solver, read_scenario
from chainviz.cli.output import print_json, write_lines
from chainviz.formats.file_formats import FORMATS, endings_in_words
from chainviz.formats.scripts.writing import MATLAB, runnable_name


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
    if options.out.suffix == MATLAB.suffix and not re.fullmatch(
        r"[A-Za-z]\w{,62}", options.out.stem, re.ASCII
    ):
        better = runnable_name(options.out.stem)
        print(f"MATLAB cannot run a file of this name. Rename it {better}.m.", file=sys.stderr)
    if options.json:
        print_json({"file": str(options.out)})
