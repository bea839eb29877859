"""The command line. Each command is a module with `add_arguments` and `run`."""

import argparse
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from chainviz.cli import (
    continuation,
    data,
    equilibria,
    export,
    figures,
    fit,
    models,
    run,
    serve,
    sweep,
)
from chainviz.model.errors import InputError
from chainviz.settings import SettingError
from chainviz.version import VERSION

COMMANDS = {
    "serve": serve,
    "models": models,
    "run": run,
    "equilibria": equilibria,
    "sweep": sweep,
    "continue": continuation,
    "data": data,
    "fit": fit,
    "export": export,
    "figures": figures,
}
BAD_INPUT, INTERRUPTED = 2, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def _parser() -> argparse.ArgumentParser:
    description = "Explore food-chain dynamics. With no command, open the dashboard in a browser."
    parser = _Parser(prog="chainviz", description=description, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"chainviz {VERSION}")
    parser.set_defaults(run=serve.open_in_browser)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, module in COMMANDS.items():
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # An old console has no subscripts.
    try:
        options = _parser().parse_args(arguments)
        options.warnings = []  # Held back, so that bad input still gets a single line.
        options.run(options)
        sys.stdout.flush()
        for warning in options.warnings:
            print("chainviz: warning:", warning, file=sys.stderr)
    except (InputError, SettingError) as error:
        print("chainviz:", " ".join(str(error).split()), file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print(
            "chainviz: stopped. Finished work is cached, so the same command resumes.",
            file=sys.stderr,
        )
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
