"""List the built-in models."""

from argparse import Namespace

from chainviz.cli.arguments import add_json
from chainviz.cli.output import print_json, print_table
from chainviz.library.catalogue import built_in_models

add_arguments = add_json


def run(options: Namespace) -> None:
    models = built_in_models().values()
    if not options.json:
        rows = [(model.id, ", ".join(model.equations.species), model.name) for model in models]
        print_table([("id", "species", "name"), *rows])
        return
    print_json(
        [
            {
                "id": model.id,
                "name": model.name,
                "citation": model.citation,
                "species": model.equations.species,
                "parameters": {parameter.name: parameter.value for parameter in model.parameters},
                "presets": [preset.name for preset in model.presets],
            }
            for model in models
        ]
    )
