"""R's functions that take their arguments as code, such as `with`, `switch` and `source`."""

import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from chainviz.formats.scripts.control import Jump
from chainviz.formats.scripts.r.arguments import match_arguments
from chainviz.formats.scripts.r.environments import spoil, spoil_data
from chainviz.formats.scripts.r.indexing import frame
from chainviz.formats.scripts.r.vectors import (
    Frame,
    count,
    entries,
    is_on,
    is_text,
    listed,
    string,
    sure_entries,
    unnamed_unknown,
)
from chainviz.formats.scripts.syntax import Kind, Node, walk_tree
from chainviz.formats.scripts.values import (
    Function,
    NotUnderstoodError,
    Scope,
    Unknown,
    UnreadError,
    Value,
    scalar,
)
from chainviz.model.errors import in_quotes

if TYPE_CHECKING:
    from chainviz.formats.scripts.r.interpreter import RInterpreter

Code = list[tuple[str, Node]]  # The arguments as they are written, each with its name.
Form = Callable[["RInterpreter", Code], Value]


def _needed(signature: str, code: Code) -> list[Node]:
    given, _ = match_arguments(signature.split(), code)
    if len(given) < len(signature.split()):
        raise UnreadError("an argument is missing here")
    return [given[name] for name in signature.split()]


def _scope_of(reader: "RInterpreter", data: Value) -> Scope:
    if isinstance(data, Scope):
        return data
    if isinstance(data, Unknown):
        return Scope(reader.scope, hidden=data)
    fields = listed(sure_entries(reader, data)).fields
    return Scope(reader.scope, fields, hidden=unnamed_unknown(reader, data))


def _with(reader: "RInterpreter", code: Code) -> Value:
    data, body = _needed("data expr", code)
    return reader.enclosed(_scope_of(reader, reader.evaluate(data)), body)


def _local(reader: "RInterpreter", code: Code) -> Value:
    return reader.enclosed(Scope(reader.scope), *_needed("expr", code))


def _within(reader: "RInterpreter", code: Code) -> Value:
    source, body = _needed("data expr", code)
    data = reader.evaluate(source)
    old, scope = dict(entries(reader, data)), _scope_of(reader, data)
    reader.enclosed(scope, body)
    if "" in old:
        raise NotUnderstoodError("a list with items that have no name")
    new = [str(name) for name in reversed(scope.fields) if name not in old]
    items = [(name, scope.fields[name]) for name in (*old, *new) if name in scope.fields]
    if isinstance(data, Frame):
        return frame(reader, [item for item in items if item[1] is not None], data.rows)
    return listed(items)


def _masked(reader: "RInterpreter", code: Code, first: int = 1) -> Value:
    """Follow a call such as dplyr's mutate, in whose code any name may be a column.

    The arguments before the `first` are evaluated as usual.
    """
    unknown = reader.control.not_understood("a name that may be a column here", is_askable=False)
    for position, (_, node) in enumerate(code):
        scope = Scope(reader.scope, hidden=unknown) if position >= first else reader.scope
        reader.call_unknown("this call", [("", reader.enclosed(scope, node))])
    return reader.control.not_understood("this work on a table")


def _switch(reader: "RInterpreter", code: Code) -> Value:
    subject, cases = reader.evaluate(code[0][1]) if code else None, code[1:]
    if is_text(subject):
        names = [name for name, _ in cases]
        wanted = string(subject) if string(subject) in names else ""
        rest = cases[names.index(wanted) :] if wanted in names else []
    else:
        number = count(reader, subject)
        rest = cases[number - 1 : number]
    bodies = (body for _, body in rest if body.kind is not Kind.SLICE)
    return next(map(reader.evaluate, bodies), None)


def _try(reader: "RInterpreter", code: Code) -> Value:
    """Follow code that an error or a warning may end anywhere, so that its effects are unknown."""
    with reader.unsure_effects("try"):
        for _, node in code:
            try:
                reader.call_unknown("try", [("", reader.evaluate(node))])
            except Jump as jump:
                if jump.word != "stop":
                    raise
    return reader.control.not_understood("the result of try")


def _missing(reader: "RInterpreter", code: Code) -> Value:
    (name,) = _needed("x", code)
    holder = reader.scope.holder(name.text)
    if not holder:
        raise NotUnderstoodError("this use of missing")
    value, key = holder.fields[name.text], (holder, name.text)
    if key not in reader.defaults and isinstance(value, Unknown):
        raise value.error
    return scalar(key in reader.defaults and reader.defaults[key] is value)


def _source(reader: "RInterpreter", code: Code) -> Value:
    given, _ = match_arguments(["file", "local", "..."], code)
    nodes = [*walk_tree(given["file"])] if "file" in given else []
    path = reader.evaluate(nodes[0]) if nodes else None
    if not isinstance(path, str):  # The last text in a call such as here("R", "rates.R").
        texts = [node.text for node in nodes if node.kind is Kind.STRING]
        path = texts[-1] if texts else "another file"
    name = re.split(r"[/\\]", path)[-1]
    local = reader.evaluate(given["local"]) if "local" in given else None
    if not isinstance(local, Scope):
        local = reader.scope if is_on(reader, local) else reader.top
    if name in reader.beside:
        if name not in reader.open_files:
            reader.open_files.append(name)
            try:
                reader.enclosed(local, reader.beside[name])
            finally:
                reader.open_files.pop()
        return reader.control.not_understood("the result of source")
    reader.absent_file = f"{in_quotes(name)}, which is not here. Bring that file with the script"
    spoil_data(reader, local.chain(), f"source() may change any value, from {reader.absent_file}")
    return None


def _rm(reader: "RInterpreter", code: Code) -> Value:
    """Remove variables, so that those which they hid are seen again."""
    scope = reader.scope
    names = [node.text for name, node in code if not name]
    options = {name for name, _ in code if name}
    if options - {"list"}:
        raise NotUnderstoodError("this use of rm")
    hidden = {*reader.CONSTANTS, *(name for outer in [*scope.chain()][1:] for name in outer.fields)}
    if options:
        spoil(reader, scope, hidden & scope.fields.keys(), "rm may have removed this")
    reader.control.journal.will_change(scope)
    for name in names:
        scope.fields.pop(name, None)
    return None


def _data(reader: "RInterpreter", code: Code) -> Value:
    spoil(reader, reader.top, (node.text for name, node in code if not name), "data() sets this")
    return None


def _on_exit(reader: "RInterpreter", code: Code) -> Value:
    reader.on_exit.append(deferred(reader, code))
    return None


def deferred(reader: "RInterpreter", code: Code) -> Function:
    """Return code that is not followed here as a function, whose effects can be made unknown."""
    line = reader.control.line
    body = Node(Kind.BLOCK, line, "", tuple(node for _, node in code))
    return Function(Node(Kind.FUNCTION, line, "", (Node(Kind.LIST, line), body)), reader.scope)


def _quote(reader: "RInterpreter", _: Code) -> Value:
    return reader.control.not_understood("a quoted expression")


_MASKING = (
    "mutate transmute summarise summarize reframe do filter subset transform tibble ddply mdply"
)

FORMS: dict[str, Form] = {
    **dict.fromkeys(_MASKING.split(), _masked),
    **dict.fromkeys(["quote", "bquote", "expression", "substitute"], _quote),
    **dict.fromkeys(["try", "tryCatch"], _try),
    **dict.fromkeys(["curve", "manipulate"], partial(_masked, first=0)),
    "with": _with,
    "within": _within,
    "local": _local,
    "switch": _switch,
    "missing": _missing,
    "source": _source,
    "rm": _rm,
    "data": _data,
    "on.exit": _on_exit,
}
