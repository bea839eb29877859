"""The arguments that describe a scenario."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from typing import Any

from chainviz.library.catalogue import find_model
from chainviz.library.linked_models import fields_in, is_link, linked_scenario
from chainviz.model.errors import InputError, in_quotes
from chainviz.model.pulses import read_pulses
from chainviz.model.scenario import Scenario


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print strict JSON")


def add_scenario(parser: ArgumentParser) -> None:
    parser.add_argument(
        "model",
        metavar="MODEL",
        help="a built-in model's id, a model file, an R, Python or MATLAB script, or a link",
    )
    add_values(parser)


def add_values(parser: ArgumentParser) -> None:
    parser.add_argument("--choice", metavar="N", type=int, help="which of a script's runs to read")
    parser.add_argument("--preset", metavar="NAME", help="start from one of the model's presets")
    parser.add_argument(
        "--set", metavar="NAME=VALUE", action="append", default=[], help="set a parameter"
    )
    parser.add_argument(
        "--start", metavar="SPECIES=VALUE", action="append", default=[], help="set a start value"
    )
    add_json(parser)


def add_solver(parser: ArgumentParser) -> None:
    parser.add_argument("--time", metavar="T", help="the time span")
    parser.add_argument("--solver", help="auto (the default), LSODA, Radau or DOP853")
    parser.add_argument(
        "--extinct-below", metavar="X", help="remove a species that falls below this"
    )
    add_pulses(parser)


def add_pulses(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--pulse",
        metavar="TIME:SPECIES:AMOUNT",
        action="append",
        help="release (0.5) or harvest (-30%%)",
    )


def pairs(texts: Iterable[str], form: str) -> dict[str, Any]:
    """Split each NAME=VALUE. `form` shows the right way to write it, for the error message."""
    found = {}
    for text in texts:
        name, sign, value = text.partition("=")
        if not sign:
            raise InputError(f"{in_quotes(text)} has no '='. Write it as {form}.")
        found[name.strip()] = value
    return found


def read_scenario(options: Namespace) -> Scenario:
    parameters = pairs(options.set, "--set NAME=VALUE")
    start = pairs(options.start, "--start SPECIES=VALUE")
    if is_link(options.model):
        base = linked_scenario(fields_in(options.model))
    else:
        base = Scenario(find_model(options.model, options.choice, parameters | start))
    model = base.model
    if options.preset:
        base = Scenario.from_preset(model, options.preset)
    solving = {name: getattr(options, name, None) for name in ("time", "solver", "extinct_below")}
    given = {name: value for name, value in solving.items() if value is not None}
    if pulses := getattr(options, "pulse", None):
        given["pulses"] = read_pulses(";".join(pulses), model.equations.species)
    scenario = base.changed(parameters=parameters, start=start, **given)
    preset = model.preset(options.preset).parameters if options.preset else {}
    options.warnings += scenario.model.warnings_given({*parameters, *preset})
    return scenario
