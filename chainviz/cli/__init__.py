"""The command line. Each command is a module with `add_arguments` and `run`."""

import argparse
import codecs
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from chainviz.model.errors import InputError
from chainviz.model.names import in_ascii
from chainviz.settings import SettingError
from chainviz.version import VERSION

_NAMES = (
    "serve models run equilibria analyse sweep continue risk sensitivity "
    "data fit export draw figures"
)
# Each command's module has its name, but for one that is a keyword of Python's.
COMMANDS = {name: name for name in _NAMES.split()} | {"continue": "continuation"}
BAD_INPUT, INTERRUPTED = 2, 130
RESUMING = ("sweep", "continue", "risk", "sensitivity")
RESUMES = " Finished work is cached, so the same command resumes."
OUT_OF_MEMORY = (
    "This computer ran out of memory. Ask for fewer cells, rows or workers, or a shorter time."
)

_SIGNS = str.maketrans({"−": "-", "⁻": "-", "′": "'", "→": "->", "≤": "<=", "≥": ">=", "≈": "~"})


class _CommandParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def _parser(wanted: str) -> argparse.ArgumentParser:
    """Build the parser, for the `wanted` command alone if it is one, as each is slow to load."""
    description = "Explore food-chain dynamics. With no command, open the dashboard in a browser."
    parser = _CommandParser(prog="chainviz", description=description, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"chainviz {VERSION}")
    if wanted not in COMMANDS:
        parser.set_defaults(run=import_module("chainviz.cli.serve").open_in_browser)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in [wanted] if wanted in COMMANDS else COMMANDS:
        module = import_module(f"chainviz.cli.{COMMANDS[name]}")
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run, resumes=name in RESUMING)
    return parser


def _spell_in_ascii(error: UnicodeError) -> tuple[str, int]:
    """Spell in ASCII what a console's code page lacks: E₁ as E1, and α as alpha."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end].translate(_SIGNS)
    spelled = (
        in_ascii(char) or char.encode("ascii", "backslashreplace").decode() for char in lacking
    )
    return "".join(spelled), error.end


def main(arguments: Sequence[str] | None = None) -> int:
    codecs.register_error("spelled", _spell_in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="spelled")
    options = argparse.Namespace()
    try:
        words = sys.argv[1:] if arguments is None else arguments
        options = _parser(words[0] if words else "").parse_args(words)
        options.warnings = []  # Held back, so that bad input still gets a single line.
        options.run(options)
        sys.stdout.flush()
        for warning in options.warnings:
            print("chainviz: warning:", warning, file=sys.stderr)
    except (InputError, SettingError) as error:
        print("chainviz:", " ".join(str(error).split()), file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        advice = RESUMES if getattr(options, "resumes", False) else ""
        print(f"chainviz: stopped.{advice}", file=sys.stderr)
        return INTERRUPTED
    except MemoryError:
        print(f"chainviz: {OUT_OF_MEMORY}", file=sys.stderr)
        return BAD_INPUT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def command() -> int:
    """Run `main` as a whole process, which starts and ends sooner with few garbage collections."""
    gc.set_threshold(100_000)
    try:
        return main()
    finally:
        gc.freeze()
