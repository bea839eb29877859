"""List the papers' figures, each with the link that opens it."""

from argparse import Namespace

from chainviz.cli.arguments import add_json
from chainviz.cli.output import print_json
from chainviz.library.papers import figures_of, paper_studies
from chainviz.settings import Settings

add_arguments = add_json


def run(options: Namespace) -> None:
    address = f"http://127.0.0.1:{Settings.from_environment().port}/"
    listed = [
        {
            "paper": figure.paper,
            "number": figure.number,
            "title": figure.content.title,
            "link": address + figure.link_to(),
        }
        for paper in paper_studies()
        for figure in figures_of(paper)
    ]
    if options.json:
        print_json(listed)
    else:
        for entry in listed:
            print("{paper}, figure {number}: {title}\n    {link}".format(**entry))
