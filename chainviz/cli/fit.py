"""Fit a model to measured series."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from chainviz.analysis.fitting.diagnosis import words_for
from chainviz.analysis.fitting.estimates import STOPPED, Fit
from chainviz.analysis.fitting.report import UNSOUND, fit_table, misfit_words
from chainviz.api.fitting import fit
from chainviz.api.observing import find_observed
from chainviz.cli.arguments import add_pulses, add_scenario, pairs, read_scenario
from chainviz.cli.data import add_reading, data_from, reading_flags, report
from chainviz.cli.output import as_json, check_csv_path, print_json, print_table, write_lines
from chainviz.formats.data.omissions import left_out_in_words, rows_left_out


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    add_reading(parser)
    add_pulses(parser)
    parser.add_argument(
        "--observe",
        metavar="SPECIES=COLUMN",
        action="append",
        required=True,
        help="a measured species or output; "
        "for replicates, the name that their columns share, or the columns with commas between",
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
    parser.add_argument(
        "--each",
        metavar="COLUMN",
        action="append",
        help="give each level of this column its own start",
    )
    parser.add_argument(
        "--differ",
        metavar="NAME",
        action="append",
        default=[],
        help="a parameter that differs by level",
    )
    parser.add_argument(
        "--errors",
        metavar="KIND",
        help="lognormal (the default), normal, poisson or negative-binomial",
    )
    parser.add_argument(
        "--profile", action="store_true", help="find intervals by profile likelihood"
    )
    parser.add_argument(
        "--after-events",
        action="store_true",
        help="match a count at the very time of an event to the state after it (default: before)",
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
        check_csv_path(options.out)
    scenario, data = read_scenario(options), data_from(options)
    wanted = (text.partition("=") for text in options.free or ())
    free = {name.strip(): ends.split(":") if sign else None for name, sign, ends in wanted}
    observed = pairs(options.observe, "--observe SPECIES=COLUMN")
    if not any("," in column for column in data.columns):  # Commas then separate replicates.
        observed = {name: text.split(",") for name, text in observed.items()}
    data, columns, each = find_observed(data, observed, options.each)
    result = fit(
        scenario,
        data,
        columns,
        errors=options.errors,
        each=each,
        differ=options.differ,
        profile=options.profile,
        after_events=options.after_events,
        free=free or None,
        scales=pairs(options.scale, "--scale SPECIES=FACTOR"),
        on_logs=not options.plain,
        zeros=options.zeros,
        origin=options.origin,
        progress=sys.stderr.isatty(),
    )
    used = [name for names in columns.values() for name in names]
    report(data, each, left_out_in_words(rows_left_out(data), data.columns, used))
    estimated = {name.partition("[")[0] for name in result.intervals} & {*result.parameters}
    options.warnings[:] = scenario.model.warnings_given({*estimated, *pairs(options.set, "")})
    if options.out:
        write_lines(options.out, fit_table(result, reading_flags(options)))
    if options.json:
        print_json({key: value for key, value in as_json(result).items() if key != "scenario"})
    else:
        _print_fit(result)
    if STOPPED in result.sentences:
        raise KeyboardInterrupt


def _print_fit(result: Fit) -> None:
    rows = [
        (words_for(result.scenario, name), result.estimate(name), *(interval or (None, None)))
        for name, interval in result.intervals.items()
    ]
    print_table([("name", "estimate", "95% from", "to"), *rows])
    print("", misfit_words(result), f"AIC {result.aic:.5g}.", sep="\n")
    sentences = result.sentences if result.success else [UNSOUND, *result.sentences]
    print(*filter(None, [*sentences, result.outlook]), sep="\n")
