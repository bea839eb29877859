"""How R matches the arguments of a call: by whole name, by the start of a name, then in order."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from chainviz.formats.scripts.interpreter import Arguments
from chainviz.formats.scripts.values import NotUnderstoodError, UnreadError, Value
from chainviz.model.errors import in_quotes

DOTS = "..."

Builtin = Callable[[Any, Arguments], Value]  # It is given the interpreter and the arguments.
T = TypeVar("T")


def match_arguments(
    formals: Sequence[str], arguments: Sequence[tuple[str, T]]
) -> tuple[dict[str, T], list[tuple[str, T]]]:
    """Return the arguments by their formal names, and those that are left for `...`."""
    leading = formals[: formals.index(DOTS)] if DOTS in formals else formals
    given = {name: value for name, value in arguments if name in formals}
    if len(given) < sum(name in formals for name, _ in arguments):
        raise UnreadError("an argument is given twice")
    rest = []
    for name, value in arguments:
        begun = [formal for formal in leading if formal.startswith(name) and formal not in given]
        if name and name not in formals and len(begun) == 1:
            given[begun[0]] = value
        elif name not in formals:
            rest.append((name, value))
    vacant, others = [formal for formal in leading if formal not in given], []
    for name, value in rest:
        if vacant and not name:
            given[vacant.pop(0)] = value
        elif DOTS in formals:
            others.append((name, value))
        else:
            raise NotUnderstoodError(f"the argument {in_quotes(name)}" if name else "an argument")
    # An empty argument, as in matrix(x, , 2), only holds a place.
    return (
        {name: value for name, value in given.items() if not isinstance(value, slice)},
        [(name, value) for name, value in others if not isinstance(value, slice)],
    )


def taking(signature: str, function: Callable[..., Value]) -> Builtin:
    """Return a function of R's that takes these arguments, and refuses any other.

    `function` gets them in order, with None for one that is not given and a list for `...`.
    """
    formals = signature.split()

    def call(reader: Any, arguments: Arguments) -> Value:
        given, others = match_arguments(formals, arguments)
        return function(reader, *(others if name == DOTS else given.get(name) for name in formals))

    return call
