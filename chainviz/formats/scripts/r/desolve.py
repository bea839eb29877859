"""The solvers of the packages deSolve and simecol."""

import re
from collections.abc import Callable
from functools import partial

from chainviz.formats.scripts.interpreter import Arguments, Interpreter
from chainviz.formats.scripts.r.library import taking
from chainviz.formats.scripts.r.vectors import as_record, combined, flattened
from chainviz.formats.scripts.runs import record
from chainviz.formats.scripts.syntax import Kind, Node, walk_tree
from chainviz.formats.scripts.values import (
    Function,
    NotUnderstoodError,
    Numbers,
    Record,
    Unknown,
    UnreadError,
    Value,
)

_SETTINGS = re.compile(
    "[ra]tol|h(min|max|ini)|max(ord.*|steps)|jac.*|verbose|tcrit|ynames|band(up|down)|mf|lrw|liw|"
    "nspec|dimens|names|restructure|sparsetype|nnz|inz|nroot|method"
)
_REFUSED = {
    "events": "events are not read from a script. Remove them, and add them in the editor",
    "forcings": "forcings of compiled code are not understood. Use approxfun in the rates",
    "dllname": "the rates are compiled code, which is not in this script",
    "mass": "a mass matrix is not understood. Solve for the rates",
    "lags": "delays are not supported",
}
_RATE = re.compile(r"d[._]?(.+?)(?:[._]?d[tT])?|(.+?)[._]?(?:dot|prime)")


def _plain(reader: Interpreter, name: str, output: Value) -> Value:
    """One that has a name does without those that R's arithmetic has carried along."""
    output = flattened(reader, output)
    return Numbers(output.items) if name and isinstance(output, Numbers) else output


def _rates(
    reader: Interpreter, function: Value, others: Arguments, time: Numbers, state: Numbers
) -> tuple[Value, dict[str, Value]]:
    result = reader.call(function, [("", time), ("", state), *others])
    if isinstance(result, Unknown):
        return result, {}
    if not (isinstance(result, Record) and result.is_list and result.fields):
        raise UnreadError("the function must return list(c(…)), with the rates first")
    first, *rest = reader.spread(result, "*")
    extras = reader.spread(
        as_record(
            reader, combined(reader, [(name, _plain(reader, name, each)) for name, each in rest])
        ),
        "*",
    )
    return flattened(reader, first[1]), {
        name or f"#{at}": each for at, (name, each) in enumerate(extras)
    }


def _ode(
    reader: Interpreter,
    start: Value,
    times: Value,
    function: Value,
    parameters: Value,
    others: Arguments,
) -> Value:
    given = {name: value for name, value in others if value is not None}
    refusal = next((words for name, words in _REFUSED.items() if name in given), "")
    if given.get("method", given.get("")) == "iteration":
        refusal = "this iterates a map, and only differential equations are supported"
    passed = [
        (name, value)
        for name, value in others
        if name and not _SETTINGS.fullmatch(name) and name not in (*_REFUSED, "rootfun", "rootfunc")
    ]
    notes = ["The script stops its run at a root, and this model does not."] * any(
        name.startswith("rootfun") for name in given
    )
    rates = partial(_rates, reader, function, [("", parameters), *passed])
    return record(
        reader, function, rates, flattened(reader, start), times, refusal=refusal, notes=notes
    )


def _simecol(reader: Interpreter, kind: Value, /, **slots: Value) -> Value:
    if kind != "odeModel" or slots.keys() - {"main", "parms", "times", "init", "solver"}:
        raise NotUnderstoodError("this class")
    times = slots.get("times")
    if isinstance(times, Numbers) and times.names[:2] == ("from", "to"):
        times = Numbers(times.items[:2])
    return _ode(
        reader,
        slots.get("init"),
        times,
        slots.get("main"),
        slots.get("parms"),
        [("method", slots.get("solver"))],
    )


def solve_alone(reader: Interpreter, function: Function) -> None:
    """With no start to name the variables, they are told by the names of their rates."""
    calls = [each for each in walk_tree(function.node) if each.kind is Kind.CALL]
    lists = [each for each in calls if each.parts[0].text == "list" and len(each.parts) > 1]
    if len(function.parameters) < 3 or not lists or not re.match("(?i)t", function.parameters[0]):
        return
    others = reader.missing(function, 1)
    start, parameters = (others.pop(0)[1] if others else None for _ in range(2))
    if isinstance(start, Unknown) and (names := _variables(function.node, lists[-1].parts[1])):
        start = combined(reader, [(name, start.part(name)) for name in names])
    reader.control.line = function.node.line
    _ode(reader, start, None, function, parameters, others)


def _variables(function: Node, rates: Node) -> list[str]:
    """Only if the state is not also read by position, which would then outrank them."""
    nodes, state = [*walk_tree(function)], function.parts[0].parts[1].text
    if any(
        each.kind is Kind.INDEX
        and each.parts[0].text == state
        and each.parts[-1].kind is not Kind.STRING
        for each in nodes
    ):
        return []
    listed = rates.parts[1:] if rates.kind is Kind.CALL else (rates,)
    found = [
        _RATE.fullmatch((each.parts[0] if each.kind is Kind.KEYWORD else each).text)
        for each in listed
    ]
    used = {each.text for each in nodes if each.kind in (Kind.NAME, Kind.STRING)}
    names = [each[1] or each[2] for each in found if each]
    return names if len(names) == len(listed) and used.issuperset(names[:1]) else []


def _delayed(reader: Interpreter, start: Value, times: Value, function: Value, *_: object) -> Value:
    return _ode(reader, start, times, function, None, [("lags", "")])


_NAMES = [
    "ode",
    "lsoda",
    "lsodar",
    "lsode",
    "lsodes",
    "vode",
    "radau",
    "rk",
    "rk4",
    "euler",
    "ode.1D",
    "ode.band",
]
SOLVERS: dict[str, Callable[..., Value]] = {
    **dict.fromkeys(_NAMES, taking("y times func parms ...", _ode)),
    "dede": taking("y times func parms ...", _delayed),
    "new": _simecol,
}
