"""Draw a study, or links and models as one figure, for print: a PDF, SVG, PNG or zip."""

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
from chainviz.formats.study import MAX_BYTES, Study, is_study, read_study
from chainviz.formats.text import read_file
from chainviz.library.linked_models import fields_in, is_link
from chainviz.model.errors import InputError

_VALUES = ("preset", "set", "start", "time", "solver", "extinct_below", "pulse")


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "sources",
        metavar="STUDY|LINK|MODEL",
        nargs="+",
        help="a study's file, or else a panel each",
    )
    add("--out", metavar="FILE", type=Path, required=True, help="a .pdf, .svg, .png or .zip")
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
    add("--font-size", metavar="PT", type=float, help="in points")
    add("--dpi", type=float, help="of a PNG, and of dense maps")
    add(
        "--grey",
        action="store_true",
        default=None,
        help="use greys, dashes and hatching in place of colours",
    )
    add_values(parser)
    add_solver(parser)


def run(options: Namespace) -> None:
    named = {one.name: getattr(options, one.name) for one in fields(PrintOptions)}
    given = {name: value for name, value in named.items() if value is not None}
    printing, study = PrintOptions(**given), _given_study(options)
    links = [] if study else [_link_to(source, options) for source in options.sources]
    pairs, files = pair_with_panels(links, options.panel), [options.out]
    if study or options.out.suffix.lower() == ".zip":
        from chainviz.cli import studies  # noqa: PLC0415 (it loads the page's code, which is slow)

        study = studies.with_options(study or studies.study_of_links(pairs), given)
        files = studies.save_study(study, options.out)
    else:
        save_figure(pairs, options.out, printing, progress=sys.stderr.isatty())
    if options.json:
        several = {"files": [*map(str, files)]} if files[1:] else {}
        print_json({"file": str(files[0]), **several})
    elif files[1:]:
        print(*files, sep="\n")


def _given_study(options: Namespace) -> Study | None:
    """Return the study in the file that was named, or None if there are only links and models."""
    for source in options.sources:
        if is_link(source) or not source.lower().endswith(".toml"):
            continue
        text = read_file(Path(source), MAX_BYTES)
        if not is_study(text):
            continue
        if len(options.sources) > 1:
            raise InputError("Draw a study by itself. To join several, drop them on the page.")
        if options.panel or any(getattr(options, name) for name in _VALUES):
            raise InputError("A study has its own values and panels. Change them in its file.")
        return read_study(text)
    return None


def _link_to(source: str, options: Namespace) -> str:
    """Return the link to a model or to another link, at the values that the command sets."""
    if is_link(source) and not any(getattr(options, name) for name in _VALUES):
        return source
    scenario = read_scenario(Namespace(**vars(options), model=source))
    if is_link(source):
        return f"#{write_fragment({**fields_in(source), **scenario_fields(scenario)})}"
    return write_link(scenario)
