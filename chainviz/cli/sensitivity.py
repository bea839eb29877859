"""Vary several values at once, and rank them by their effect on each species' mean."""

import sys
from argparse import ArgumentParser, Namespace

from chainviz.analysis.sensitivity.results import ranked_effects
from chainviz.api.sensitivity import assess_sensitivity
from chainviz.cli.arguments import add_scenario, add_solver, pairs, read_scenario
from chainviz.cli.output import as_json, print_json, print_table
from chainviz.model.errors import InputError, in_quotes

_FORM = "--vary NAME=LO:HI"
_BY_SAMPLE = ("values", "results", "regime")  # These fields are too long to print.


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    add_solver(parser)
    add = parser.add_argument
    add(
        "--vary",
        metavar="NAME=LO:HI",
        action="append",
        required=True,
        help="the range of a parameter or a start value",
    )
    add("--samples", metavar="N", default=1000, help="how many runs (1000)")
    add("--seed", metavar="S", default=1, help="the same seed gives the same result (1)")


def run(options: Namespace) -> None:
    scenario, ranges = read_scenario(options), pairs(options.vary, _FORM)
    if len(ranges) < len(options.vary):
        raise InputError("A name is varied twice. Give each only one --vary.")
    for text in ranges.values():
        if text.count(":") != 1:
            raise InputError(f"{in_quotes(text)} is not a range. Write it as {_FORM}.")
    found = assess_sensitivity(
        scenario,
        {name: text.split(":") for name, text in ranges.items()},
        samples=options.samples,
        seed=options.seed,
        progress=sys.stderr.isatty(),
    )
    if options.json:
        print_json({key: value for key, value in as_json(found).items() if key not in _BY_SAMPLE})
        return
    print(*found.sentences, "", sep="\n")
    print_table([("regime", "share"), *found.shares.items()])
    rows = [
        (name, varied, *(f"{number:+.3f}" for number in numbers))
        for name in found.prcc
        for varied, *numbers in ranked_effects(found, name)
    ]
    if rows:
        print()
        print_table([("mean of", "varied", "PRCC", "95% from", "to"), *rows])
