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
        records = [as_json(equilibrium).items() for equilibrium in found]
        print_json(
            [{key: value for key, value in row if key != "ends" or value} for row in records]
        )
        return
    print(f"{len(found)} equilibria, as ({', '.join(scenario.start)})")
    for equilibrium in found:
        points = equilibrium.ends or [equilibrium.state]
        places = " to ".join(point_text(point.values(), 7) for point in points)
        print(f"\n{equilibrium.name}  {places}  {equilibrium.kind}")
        if equilibrium.eigenvalues:
            name = "multipliers" if equilibrium.has_multipliers else "eigenvalues"
            print(f"    {name}:", ", ".join(eigenvalue_texts(equilibrium.eigenvalues, 7)))
        print(f"    {equilibrium.reason}")
        responses = {
            "return rate": equilibrium.return_rate,
            "reactivity": equilibrium.reactivity,
            "largest amplification": equilibrium.amplification,
        }
        known = [f"{words} {value:.7g}" for words, value in responses.items() if value is not None]
        if known:
            print("   ", ", ".join(known))
