"""Print a data file as it was understood, as CSV."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from chainviz.api.files import read_data
from chainviz.cli.arguments import pairs
from chainviz.formats.data.replicates import find_replicates, replicates_in_words
from chainviz.formats.data.series import Data, open_groups
from chainviz.model.errors import in_quotes, join_names

_CHOICES = ("time_column", "names_from", "decimal", "dates", "sheet", "times")


def add_reading(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="CSV, TSV or xlsx")
    options = {
        "--time-column": ("COLUMN", "the column of times"),
        "--names-from": ("COLUMN", "the column that names each row's species, none, or replicates"),
        "--decimal": ("MARK", "point or comma"),
        "--dates": ("READING", "day-first, month-first, year-first, months, seasons or numbers"),
        "--times": ("WAY", "down a column, or across a row"),
        "--sheet": ("NAME", "a workbook's sheet"),
    }
    for flag, (metavar, words) in options.items():
        parser.add_argument(flag, metavar=metavar, help=words)
    repeatable = {
        "--where": ("COLUMN=LEVEL", "pick a treatment or replicate; the level all pools them"),
        "--missing": ("TEXT", "a further text that stands for no value"),
    }
    for flag, (metavar, words) in repeatable.items():
        parser.add_argument(flag, metavar=metavar, help=words, action="append", default=[])


def add_arguments(parser: ArgumentParser) -> None:
    add_reading(parser)
    parser.add_argument("--json", action="store_true", help="no effect: the table is always CSV")


def data_from(options: Namespace) -> Data:
    where = pairs(options.where, "--where COLUMN=LEVEL")
    choices = {name: getattr(options, name) for name in (*_CHOICES, "missing")}
    return read_data(options.file, where=where, **choices)


def report(data: Data, each: Sequence[str] = (), left_out: str = "") -> None:
    """Say how the data were read, on standard error so that the output stays clean."""
    notes = [f"The time is {in_quotes(data.time_column)}.", *data.notes]
    if data.names_from:
        series = join_names(map(in_quotes, data.columns))
        notes.append(f"{in_quotes(data.names_from)} names the series: {series}.")
    elif sets := find_replicates(data.columns):
        notes.append(
            f"These may be replicates: {replicates_in_words(sets)}. To fit them together, "
            "observe that name."
        )
    if unsettled := open_groups(data, each):
        for name in unsettled:
            levels = join_names(map(in_quotes, data.groups[name]))
            notes.append(f"{in_quotes(name)} tells apart {levels}.")
        notes.append("Pick one with --where, or fit all with --each.")
    print("chainviz:", *filter(None, [*notes, left_out]), file=sys.stderr)


def run(options: Namespace) -> None:
    data = data_from(options)
    report(data)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    sys.stdout.writelines(data._table.as_csv(data._rows))


def reading_flags(options: Namespace) -> list[str]:
    """Write the arguments that read the same file in the same way."""
    flags = [Path(options.file).name]
    for name in (*_CHOICES, "each", "where", "missing"):
        given = getattr(options, name) or []
        for value in given if isinstance(given, list) else [given]:
            flags += [f"--{name.replace('_', '-')}", value]
    return flags
