"""List a model's equilibria, with their eigenvalues and stability."""

import sys
import warnings
from argparse import Namespace

from chainviz.api import analyses
from chainviz.cli.arguments import add_scenario, read_scenario
from chainviz.cli.output import as_json, print_json
from chainviz.model.numbers import eigenvalue_texts, point_text

add_arguments = add_scenario


def run(options: Namespace) -> None:
    scenario = read_scenario(options)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        found = analyses.find_equilibria(scenario)
    for note in found.notes:
        print(f"chainviz: {note}", file=sys.stderr)
    if options.json:
        print_json(
            [
                {key: value for key, value in as_json(each).items() if key != "ends" or value}
                for each in found
            ]
        )
        return
    print(f"{len(found)} equilibria, as ({', '.join(scenario.start)})")
    for each in found:
        places = " to ".join(point_text(point.values(), 7) for point in each.ends or [each.state])
        print(f"\n{each.name}  {places}  {each.kind}")
        if each.eigenvalues:
            print("    eigenvalues:", ", ".join(eigenvalue_texts(each.eigenvalues, 7)))
        print(f"    {each.reason}")
