"""XPPAUT's `global` and `aux` lines, as events and outputs."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from chainviz.formats.ode.formulas import Scope, read_formula
from chainviz.formats.ode.lines import Line
from chainviz.model.building import MAX_OUTPUTS
from chainviz.model.errors import InputError, quoted
from chainviz.model.events import Trigger, TypedEvent
from chainviz.model.expression import Expr, node, symbol, walk
from chainviz.model.names import unused
from chainviz.model.printing import Dialect, written

_FLAG = re.compile(r"([-+]?\d)\s++(?:\{([^{}]*+)\}|([^{}]++))\s*+\{([^{}]*+)\}.*")


class Flag(NamedTuple):
    """It fires where `position` crosses zero in the direction of `sign`."""

    sign: int
    position: str
    settings: list[tuple[str, str]]
    line: Line


def read_flag(text: str, line: Line) -> Flag:
    if not (found := _FLAG.fullmatch(text)):
        raise line.mistake("write an event as global 1 {x-1} {x=0}.")
    if int(found[1]) not in (-1, 1):
        raise line.refusal("an event that needs an exact zero (global 0)")
    parts = (each.partition("=") for each in found[4].split(";") if each.strip())
    return Flag(int(found[1]), found[2] or found[3], [(a.strip(), b) for a, _, b in parts], line)


def as_typed_event(flag: Flag, scope: Scope, species: Collection[str]) -> TypedEvent:
    """In XPPAUT each setting reads those before it, and here all read the state before the
    event."""
    new: dict[Expr, Expr] = {}
    for key, text in flag.settings:
        if (name := scope.spellings.get(key.lower(), "")) not in species:
            raise flag.line.refusal(f"an event that sets {quoted(key)}")
        new[symbol(name)] = _replaced(read_formula(text, flag.line, scope), new)
    position = written(read_formula(flag.position, flag.line, scope), Dialect(), {})
    settings = tuple((each.name, written(formula, Dialect(), {})) for each, formula in new.items())
    return TypedEvent(Trigger.WHEN, f"{position} {'>' if flag.sign > 0 else '<'} 0", "", settings)


def _replaced(root: Expr, new: Mapping[Expr, Expr]) -> Expr:
    """Unlike `substitute`, this keeps the calls of a formula that is not yet written out."""
    done = dict(new)
    for part in walk([root]):
        if part not in done:
            done[part] = node(
                part.op, *(done[arg] for arg in part.args), name=part.name, value=part.value
            )
    return done[root]


def read_outputs(lines: list[tuple[str, Line]], scope: Scope) -> tuple[dict[str, str], list[str]]:
    """Formulas by name, and the names of those that cannot be had. No rate can depend on one."""
    outputs: dict[str, str] = {}
    unread = []
    for text, line in lines:
        left, _, formula = text.partition("=")
        name = "_".join(re.findall(r"[^\W_]+", left))
        name = unused(
            name if name[:1].isalpha() else f"aux{name}", {*scope.spellings.values(), *outputs}
        )
        try:
            written_out = written(read_formula(formula, line, scope), Dialect(), {})
        except InputError:
            written_out = ""
        if written_out and len(outputs) < MAX_OUTPUTS:
            outputs[name] = written_out
        else:
            unread.append(left.strip())
    return outputs, unread
