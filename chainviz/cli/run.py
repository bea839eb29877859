"""Run a model, and say what it settles into."""

import math
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from chainviz.analysis.reports import run_table
from chainviz.analysis.runs.verdict import exponent_text, judge
from chainviz.analysis.sweeps.grid import reset_time_span
from chainviz.api.running import cached_result
from chainviz.classification.outcomes import Regime
from chainviz.cli.arguments import add_scenario, add_solver, read_scenario
from chainviz.cli.output import as_json, check_csv_path, print_json, print_table, write_lines
from chainviz.solver.simulate import simulate


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    add_solver(parser)
    parser.add_argument("--out", metavar="FILE.csv", type=Path, help="write the run as CSV")


def run(options: Namespace) -> None:
    scenario = read_scenario(options)
    if options.out:
        check_csv_path(options.out)
    trajectory = cached_result(simulate, scenario)
    verdict = cached_result(judge, reset_time_span(scenario))
    if options.out:
        write_lines(options.out, run_table(scenario, trajectory))
    for notice in (scenario.notice, trajectory.reason):
        if notice and notice != verdict.reason:
            print(f"chainviz: {notice}", file=sys.stderr)
    end = float(trajectory.times[-1])
    if options.json:
        final = {
            name: None if math.isnan(value) else value for name, value in trajectory.final.items()
        }
        print_json({**as_json(verdict), "final": final, "final_time": end})
        return
    print(*dict.fromkeys(filter(None, [verdict.sentence, verdict.reason])), "", sep="\n")
    facts = {
        "regime": verdict.regime,
        "region": verdict.region,
        "period": verdict.period,
        "Lyapunov exponent": exponent_text(verdict),
        **{f"yield of {name}": value for name, value in verdict.yields.items()},
        **{f"lag of {name}, in periods": lag for name, lag in (verdict.lags or {}).items()},
    }
    print_table([(name, value) for name, value in facts.items() if value is not None])
    print()
    columns = (trajectory.final, verdict.min, verdict.mean, verdict.max)
    rows = [(name, *(column[name] for column in columns)) for name in verdict.mean]
    headings = ("long-run min", "mean", "max")
    if verdict.regime is Regime.UNSETTLED:
        headings = ("min seen", "mean seen", "max seen")
    print_table([("species", f"at t = {end:g}", *headings), *rows])
