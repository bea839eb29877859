"""R's environments, and what a call that is not followed may have changed in them.

R passes everything else by value. So such a call can reach only the environments that it is given,
and whatever the functions that it is given assign outside themselves.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from chainviz.formats.scripts.interpreter import Arguments, Interpreter
from chainviz.formats.scripts.r.arguments import Builtin, taking
from chainviz.formats.scripts.r.vectors import string, sure_entries, unnamed_unknown
from chainviz.formats.scripts.syntax import Kind, Node
from chainviz.formats.scripts.values import (
    Function,
    NotUnderstoodError,
    Record,
    Scope,
    Value,
    is_function,
)

# These show, save or fetch something, and change none of the script's variables.
HARMLESS = re.compile(
    r"library|require|cat|message|warning|stopifnot|str|summary|head|tail|View|ls|options|setwd|"
    r"sprintf|paste0?|format|round|set\.seed|Sys\.time|(proc|system)\.time|(read|write)[._]\w+|"
    r"(mat|gg|q)?plot|(mat)?(lines|points)|abline|legend|title|axis|m?text|grid|par|layout|pdf|png|"
    r"dev\.off|graphics\.off|aes|labs|[xy]lab|gg\w+|(geom|scale|theme|facet|element)_\w+|theme|"
    r"melt|gather|pivot_longer|is\.\w+|install\.packages|save|(save|read)RDS|sample|"
    r"windows|[xX]11|quartz|dev\.new|jpeg|tiff|svg|brewer\.pal|rainbow|rgb|colorRampPalette|here"
)
_FINDS_ENVIRONMENT = r"parent\.(frame|env)|sys\.frame|as\.environment|topenv"
# What these make is shared, and not copied, so a change to it may show anywhere.
MAKES_REFERENCES = re.compile(rf"setRefClass|R6Class|proto|new\.env|list2env|{_FINDS_ENVIRONMENT}")
SETS_ANYTHING = re.compile(
    r"(sys\.)?source|load|eval(q|\.parent)?|foreach|assign|delayedAssign|attach|setDT|setattr|"
    rf"makeActiveBinding|remove|rm|<?<-|=|{_FINDS_ENVIRONMENT}"
)
# These may also define names that were not there, and replace functions.
DEFINES_ANYTHING = ("list2env", "parse")


def variable_of(target: Node) -> Node:
    """Return the variable that an assignment changes, such as p in names(p$rates)[1]."""
    while target.parts:
        is_setter = target.kind is Kind.CALL and len(target.parts) > 1
        target = target.parts[1 if is_setter else 0]
    return target


def spoil(reader: Interpreter, scope: Scope, names: Iterable[object], reason: str) -> None:
    """Make these variables unknown."""
    for name in [*map(str, names)]:
        unknown = reader.control.unknown(reason)
        unknown.name = name
        reader.write(scope, name, unknown)


def spoil_data(reader: Interpreter, scopes: Iterable[Scope], reason: str) -> None:
    """Make every variable in these environments unknown, except for functions."""
    waiting, seen = [*scopes], set()
    while waiting:
        if (scope := waiting.pop()) not in seen:
            seen.add(scope)
            reader.control.spend(len(scope.fields) // 8)
            waiting += [value for value in scope.fields.values() if isinstance(value, Scope)]
            data = [
                name
                for name, value in scope.fields.items()
                if not is_function(value) and not isinstance(value, Scope)
            ]
            spoil(reader, scope, data, reason)


def scopes_in(values: Iterable[Value]) -> Iterator[Scope]:
    """Yield the environments among these values, or in the lists among them."""
    for value in values:
        if isinstance(value, Scope):
            yield value
        elif isinstance(value, Record):
            yield from scopes_in(value.values)


def spoil_all(reader: Interpreter, reason: str) -> None:
    """Make every name that is in sight unknown, whether it has been set or not."""
    for scope in reader.scope.chain():
        spoil(reader, scope, scope.fields, reason)
    reader.scope.hidden = reader.top.hidden = reader.control.unknown(reason)


def spoil_assigned(reader: Interpreter, call: Node, name: str) -> None:
    """Make unknown what a call's unfollowed arguments assign, and whether they jump."""
    waiting = [*call.parts[1:]]
    for node in waiting:
        if node.kind is Kind.ASSIGN:
            variable = variable_of(node.parts[0]).text
            home = reader.home(variable, is_outer=node.text == "<<-")
            spoil(reader, home, [variable], f"{name} may or may not set this")
        if node.kind is not Kind.FUNCTION:
            waiting += node.parts
    jumps = tuple(replace(node, parts=()) for node in waiting if node.kind is Kind.JUMP)
    reader.evaluate(Node(Kind.UNREAD, call.line, f"this use of {name}", jumps))


def _environment(reader: Interpreter, value: Value) -> Scope:
    if value is not None and not isinstance(value, Scope):
        raise NotUnderstoodError("this environment")
    return value or reader.scope


def _assign(reader: Interpreter, name: Value, value: Value, pos: Value, envir: Value) -> Value:
    reader.write(_environment(reader, envir or pos), string(name), value)
    return value


def _environment_of(reader: Interpreter, function: Value) -> Value:
    return function.scope if isinstance(function, Function) else _environment(reader, function)


def _attach(reader: Interpreter, data: Value, *_: Value) -> Value:
    """Put variables behind the script's own."""
    if hidden := unnamed_unknown(reader, data):
        raise hidden.error
    for name, value in sure_entries(reader, data):
        reader.write(reader.top.parent or reader.top, name, value)
    return None


def _detach(reader: Interpreter, arguments: Arguments) -> Value:
    """Make all that was attached unknown, since what the detached list hid is not kept."""
    attached = reader.top.parent
    if attached and not any(isinstance(value, str) and ":" in value for _, value in arguments):
        spoil_data(reader, [attached], "this was detached")
    return None


FUNCTIONS: dict[str, Builtin] = {
    "new.env": taking("", lambda reader: Scope(reader.scope)),
    "globalenv": taking("", lambda reader: reader.top),
    "environment": taking("fun", _environment_of),
    "assign": taking("x value pos envir", _assign),
    "attach": taking("what warn.conflicts name", _attach),
    "detach": _detach,
}
