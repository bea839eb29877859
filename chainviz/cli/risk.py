"""Estimate the chance that each species is lost, from random runs."""

import sys
from argparse import ArgumentParser, Namespace

from chainviz.api.risk import assess_risk
from chainviz.cli.arguments import add_pulses, add_scenario, pairs, read_scenario
from chainviz.cli.output import print_json, print_table


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    add = parser.add_argument
    add("--individuals", metavar="N", help="how many one unit of density stands for")
    add(
        "--noise",
        metavar="SPECIES=SIGMA",
        action="extend",
        nargs="+",
        default=[],
        help="add sigma*x*dW to a rate",
    )
    add("--extinct-below", metavar="X", help="count a species as lost below this density")
    add("--time", metavar="T", help="the time span")
    add("--runs", metavar="N", default=1000, help="how many runs (1000)")
    add("--seed", metavar="S", default=1, help="the same seed gives the same result (1)")
    add("--vary", metavar="NAME=LO:HI:N", help="repeat it along a parameter")
    add("--workers", metavar="N", type=int, help="how many cores to use")
    add_pulses(parser)


def run(options: Namespace) -> None:
    varied = pairs([options.vary] if options.vary else [], "--vary NAME=LO:HI:N")
    risk = assess_risk(
        read_scenario(options),
        individuals=options.individuals,
        noise=pairs(options.noise, "--noise SPECIES=SIGMA"),
        runs=options.runs,
        seed=options.seed,
        vary={name: text.split(":") for name, text in varied.items()},
        workers=options.workers,
        progress=sys.stderr.isatty(),
    )
    if options.json:
        print_json(risk)
        return
    print(*risk.sentences, "", sep="\n")
    rows = [
        (name, share, *risk.intervals[name], risk.median_time[name])
        for name, share in risk.extinct.items()
    ]
    print_table([("species", "chance of loss", "from", "to", "median time"), *rows])
    if risk.along:
        print()
        along = [(value, *result.extinct.values()) for value, result in risk.along.items()]
        print_table([(*varied, *(f"loss of {name}" for name in risk.extinct)), *along])
    if risk.events:
        print("\nThe events that were read from the equations:", *risk.events, sep="\n  ")
