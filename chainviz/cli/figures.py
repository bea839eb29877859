"""List the papers' figures, each with the link that opens it."""

from argparse import Namespace

from chainviz.cli.arguments import add_json
from chainviz.cli.output import print_json
from chainviz.library.papers import paper_figures
from chainviz.settings import Settings

add_arguments = add_json


def run(options: Namespace) -> None:
    address = f"http://127.0.0.1:{Settings.from_environment().port}/"
    listed = [
        {
            "paper": figure.paper,
            "number": figure.number,
            "title": figure.title,
            "link": address + figure.parts[0].link,
        }
        for figures in paper_figures().values()
        for figure in figures
    ]
    if options.json:
        print_json(listed)
    else:
        for entry in listed:
            print("{paper}, figure {number}: {title}\n    {link}".format(**entry))
