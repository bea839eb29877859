"""Find what happens in every cell of a grid of parameters or start values."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import numpy as np

from chainviz.analysis.reports import sweep_table
from chainviz.api import analyses
from chainviz.cli.arguments import add_scenario, add_solver, pairs, read_scenario
from chainviz.cli.output import check_csv_path, print_json, print_table, write_lines
from chainviz.model.errors import InputError, in_quotes

_FORM = "--vary NAME=LO:HI:N"


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    add_solver(parser)
    parser.add_argument(
        "--vary",
        metavar="NAME=LO:HI:N",
        action="append",
        required=True,
        help="an axis: N values of a parameter or a start value, both ends included",
    )
    parser.add_argument(
        "--out", metavar="FILE.csv", type=Path, required=True, help="a row for each cell"
    )
    parser.add_argument("--workers", metavar="N", type=int, help="cores to use (default: all)")


def _axis(text: str) -> Any:
    parts = text.split(":")
    if len(parts) != 3 or not parts[2].strip().isdecimal() or len(parts[2]) > 20:
        raise InputError(f"{in_quotes(text)} is not a range and a count. Write it as {_FORM}.")
    return parts[0], parts[1], int(parts[2])


def run(options: Namespace) -> None:
    scenario = read_scenario(options)
    vary = {name: _axis(text) for name, text in pairs(options.vary, _FORM).items()}
    if len(vary) < len(options.vary):
        raise InputError("A name is varied twice. Give each only one --vary.")
    check_csv_path(options.out)
    sweep = analyses.sweep(scenario, vary, workers=options.workers, progress=sys.stderr.isatty())
    write_lines(options.out, sweep_table(sweep))
    names, totals = np.unique(sweep.regime, return_counts=True)
    counts = {str(name): int(count) for name, count in zip(names, totals, strict=True)}
    if options.json:
        print_json({"cells": sweep.regime.size, "regimes": counts})
    else:
        print_table([("regime", "cells"), *counts.items()])
    if sweep.is_stopped:
        raise KeyboardInterrupt
