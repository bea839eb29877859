"""XPPAUT's `global` and `aux` lines, as events and outputs."""

import re
from collections.abc import Collection
from typing import NamedTuple

from chainviz.formats.ode.formulas import OdeScope, read_formula
from chainviz.formats.ode.lines import Line
from chainviz.model.building import MAX_OUTPUTS
from chainviz.model.errors import InputError, in_quotes
from chainviz.model.events import Trigger, TypedEvent
from chainviz.model.expression import Expr, substitute_as_typed, symbol
from chainviz.model.names import free_name
from chainviz.model.printing import Dialect, as_text

_FLAG = re.compile(r"([-+]?\d)\s++(?:\{([^{}]*+)\}|([^{}]++))\s*+\{([^{}]*+)\}.*")


class Flag(NamedTuple):
    """An XPPAUT event. It fires where `position` crosses zero in the direction of `sign`."""

    sign: int
    position: str
    settings: list[tuple[str, str]]
    line: Line


def read_flag(text: str, line: Line) -> Flag:
    if not (found := _FLAG.fullmatch(text)):
        raise line.mistake("write an event as global 1 {x-1} {x=0}.")
    if int(found[1]) not in (-1, 1):
        raise line.refusal("an event that needs an exact zero (global 0)")
    parts = (setting.partition("=") for setting in found[4].split(";") if setting.strip())
    return Flag(int(found[1]), found[2] or found[3], [(a.strip(), b) for a, _, b in parts], line)


def as_typed_event(flag: Flag, scope: OdeScope, species: Collection[str]) -> TypedEvent:
    """Convert a flag. Its settings are made in turn, whereas ours all read the old state."""
    new: dict[Expr, Expr] = {}
    for key, text in flag.settings:
        if (name := scope.spellings.get(key.lower(), "")) not in species:
            raise flag.line.refusal(f"an event that sets {in_quotes(key)}")
        new[symbol(name)] = substitute_as_typed(read_formula(text, flag.line, scope), new)
    position = as_text(read_formula(flag.position, flag.line, scope), Dialect(), {})
    settings = tuple(
        (variable.name, as_text(formula, Dialect(), {})) for variable, formula in new.items()
    )
    return TypedEvent(Trigger.WHEN, f"{position} {'>' if flag.sign > 0 else '<'} 0", "", settings)


def read_outputs(
    lines: list[tuple[str, Line]], scope: OdeScope
) -> tuple[dict[str, str], list[str]]:
    """Return the `aux` formulas by name, and the names of those that cannot be read."""
    outputs: dict[str, str] = {}
    unread = []
    for text, line in lines:
        left, _, formula = text.partition("=")
        name = "_".join(re.findall(r"[^\W_]+", left))
        name = name if name[:1].isalpha() else f"aux{name}"
        name = free_name(name, {*scope.spellings.values(), *outputs})
        try:
            written_out = as_text(read_formula(formula, line, scope), Dialect(), {})
        except InputError:
            written_out = ""
        if written_out and len(outputs) < MAX_OUTPUTS:
            outputs[name] = written_out
        else:
            unread.append(left.strip())
    return outputs, unread
