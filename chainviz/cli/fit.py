"""Fit a model to measured series."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from chainviz.analysis.fitting.estimates import words_for
from chainviz.analysis.reports import fit_table
from chainviz.api.fitting import fit
from chainviz.cli.arguments import add_pulses, add_scenario, pairs, read_scenario
from chainviz.cli.data import add_reading, data_from, report
from chainviz.cli.output import as_json, check_writable, print_json, print_table, write_lines


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    add_reading(parser)
    add_pulses(parser)
    parser.add_argument(
        "--observe",
        metavar="SPECIES=COLUMN",
        action="append",
        required=True,
        help="a measured species",
    )
    parser.add_argument(
        "--free",
        metavar="NAME[=LO:HI]",
        action="append",
        help="a parameter or start to fit (default: all of a small model's, and the start)",
    )
    parser.add_argument(
        "--scale",
        metavar="SPECIES=FACTOR",
        action="append",
        default=[],
        help="counts for each unit of the model's, or the word fit",
    )
    parser.add_argument("--plain", action="store_true", help="fit plain values, not logs")
    parser.add_argument(
        "--zeros", default="half", help="on logs: half (the smallest count) or skip"
    )
    parser.add_argument(
        "--origin", metavar="T", help="the data's time that is time 0 (default: the first)"
    )
    parser.add_argument(
        "--out", metavar="FILE.csv", type=Path, help="write estimates and residuals"
    )


def run(options: Namespace) -> None:
    if options.out:
        check_writable(options.out)
    scenario, data = read_scenario(options), data_from(options)
    wanted = (text.partition("=") for text in options.free or ())
    free = {name.strip(): ends.split(":") if sign else None for name, sign, ends in wanted}
    result = fit(
        scenario,
        data,
        pairs(options.observe, "--observe SPECIES=COLUMN"),
        free=free or None,
        scales=pairs(options.scale, "--scale SPECIES=FACTOR"),
        on_logs=not options.plain,
        zeros=options.zeros,
        origin=options.origin,
        progress=sys.stderr.isatty(),
    )
    report(data)
    if options.out:
        write_lines(options.out, fit_table(result))
    if options.json:
        print_json({key: value for key, value in as_json(result).items() if key != "scenario"})
        return
    rows = [
        (words_for(scenario, name), result.estimate(name), *(interval or (None, None)))
        for name, interval in result.intervals.items()
    ]
    print_table([("name", "estimate", "95% from", "to"), *rows])
    scale = "logs" if result.on_logs else "plain values"
    print(
        f"\nSum of squares {result.sum_of_squares:.6g} on {result.count} {scale}; AIC "
        f"{result.aic:.5g}."
    )
    print(*result.sentences, sep="\n", end="\n" * bool(result.sentences))
