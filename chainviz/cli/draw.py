"""Draw links' panels or models' time series as one figure for print: a PDF, SVG or PNG."""

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import fields
from pathlib import Path

from chainviz.api.dashboard import write_link
from chainviz.api.drawing import pair_with_panels, save_figure
from chainviz.cli.arguments import add_solver, add_values, read_scenario
from chainviz.cli.output import print_json
from chainviz.figures.printing.options import ONE_COLUMN, TWO_COLUMNS, PrintOptions
from chainviz.formats.link import scenario_fields, write_fragment
from chainviz.library.linked_models import fields_in, is_link

_VALUES = ("preset", "set", "start", "time", "solver", "extinct_below", "pulse")


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("sources", metavar="LINK|MODEL", nargs="+", help="each becomes a lettered panel")
    add("--out", metavar="FILE", type=Path, required=True, help="ending in .pdf, .svg or .png")
    add(
        "--panel",
        metavar="NAME",
        action="append",
        default=[],
        help="such as series, portrait, regions, maps or branches: one for all links, one for "
        "each, or several of one",
    )
    usual = f"{ONE_COLUMN} for one column of panels, and {TWO_COLUMNS} for more"
    add("--width", metavar="MM", type=float, help=f"in millimetres (usually {usual})")
    add("--height", metavar="MM", type=float, help="in millimetres (usually to suit the panels)")
    add("--columns", metavar="N", type=int, help="how many panels stand side by side")
    add("--font-size", metavar="PT", type=float, default=PrintOptions.font_size, help="in points")
    add("--dpi", type=float, default=PrintOptions.dpi, help="of a PNG, and of dense maps")
    add("--grey", action="store_true", help="use greys, dashes and hatching in place of colours")
    add_values(parser)
    add_solver(parser)


def print_options(options: Namespace) -> PrintOptions:
    return PrintOptions(**{one.name: getattr(options, one.name) for one in fields(PrintOptions)})


def run(options: Namespace) -> None:
    printing = print_options(options)
    links = [_link_to(source, options) for source in options.sources]
    pairs = pair_with_panels(links, options.panel)
    save_figure(pairs, options.out, printing, progress=sys.stderr.isatty())
    if options.json:
        print_json({"file": str(options.out)})


def _link_to(source: str, options: Namespace) -> str:
    """Return the link to a model or to another link, at the values that the command sets."""
    if is_link(source) and not any(getattr(options, name) for name in _VALUES):
        return source
    scenario = read_scenario(Namespace(**vars(options), model=source))
    if is_link(source):
        return f"#{write_fragment({**fields_in(source), **scenario_fields(scenario)})}"
    return write_link(scenario)
