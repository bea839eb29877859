"""The solvers of the package deSolve."""

import re
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from chainviz.formats.scripts import runs
from chainviz.formats.scripts.interpreter import Arguments, Interpreter
from chainviz.formats.scripts.r import fixed_steps
from chainviz.formats.scripts.r.arguments import Builtin, match_arguments, taking
from chainviz.formats.scripts.r.environments import spoil
from chainviz.formats.scripts.r.vectors import (
    combined,
    entries,
    flattened,
    is_list,
    is_on,
    numeric,
)
from chainviz.formats.scripts.syntax import Kind, Node, walk_tree
from chainviz.formats.scripts.values import (
    UNSURE,
    FaultKind,
    Function,
    Imported,
    Numbers,
    SizeError,
    Steps,
    Unknown,
    UnreadError,
    Value,
    vector,
)
from chainviz.model.arrays import Array
from chainviz.model.errors import in_quotes

if TYPE_CHECKING:
    from chainviz.formats.scripts.r.interpreter import RInterpreter

# Each solver has some options of its own. It passes any other argument on to the rates.
_COMMON = (
    "verbose ynames dllname initfunc initpar rpar ipar nout outnames forcings initforc fcontrol"
)
_ADAPTIVE = f"{_COMMON} tcrit hmin hmax hini maxsteps events"
_IMPLICIT = f"{_ADAPTIVE} jacfunc jactype rootfunc nroot bandup banddown lags"
_OPTIONS = {
    "lsoda": f"rtol atol {_IMPLICIT} maxordn maxords",
    "lsodar": f"rtol atol {_IMPLICIT} maxordn maxords",
    "lsode": f"rtol atol {_IMPLICIT} mf maxord",
    "vode": f"rtol atol {_IMPLICIT} mf maxord",
    "lsodes": f"rtol atol {_ADAPTIVE} jacvec sparsetype nnz inz rootfunc nroot maxord lrw liw lags",
    "radau": f"nind rtol atol {_IMPLICIT} mass massup massdown",
    "rk": f"rtol atol {_ADAPTIVE} method",
    "rk4": _COMMON,
    "euler": _COMMON,
}
_SOLVER_OF = {
    **{name: name for name in ("lsoda", "lsode", "lsodes", "lsodar", "vode", "radau")},
    **dict.fromkeys(["bdf", "bdf_d", "adams", "impAdams", "impAdams_d"], "lsode"),
    **dict.fromkeys(["euler", "rk4", "ode23", "ode45", "iteration"], "rk"),
    "daspk": "radau",  # Their options are alike.
}
_CHOOSES_ITS_STEPS = re.compile(r"ode23|ode45|rk(23|34|45|78)\w*")
_COMPILED = "the rates are compiled code, which is not in this script"
_REFUSED = {
    "events": "events are not read from a script. Remove them, and add them in the editor",
    "forcings": "forcings of compiled code are not understood. Use approxfun in the rates",
    "dllname": _COMPILED,
    "mass": "a mass matrix is not understood. Solve for the rates",
}
_RATE = re.compile(r"d[._]?(.+?)(?:[._]?d[tT])?|(.+?)[._]?(?:dot|prime)")


def _rates(
    reader: "RInterpreter",
    function: Value,
    others: Arguments,
    has_names: bool,
    has_past: bool,
    time: Numbers,
    state: Numbers,
) -> tuple[Value, dict[str, Value]]:
    """Return the rates, and the further results of the function as outputs."""
    given = state if has_names else Numbers(state.items)
    reader.past_size = state.items.size if has_past else 0
    result = reader.call(function, [("", time), ("", given), *others])
    if isinstance(result, Unknown) and result.first_item is not None:
        return result.first_item, _lost_outputs(reader, result)
    if isinstance(result, Unknown):
        return result, {}
    if not is_list(result) or not entries(reader, result):
        raise UnreadError("the function must return list(c(…)), with the rates first")
    (_, rates), *rest = entries(reader, result)
    outputs: Arguments = []
    for name, value in rest:
        output = flattened(reader, value)
        if isinstance(output, Numbers):
            # Its own name outranks those that arithmetic carried along.
            outputs.append((name, Numbers(output.items) if name else output))
        elif isinstance(output, Unknown):
            outputs.append((name, output))
    named = enumerate(entries(reader, combined(reader, outputs)))
    return numeric(reader, flattened(reader, rates)), {
        name if name and UNSURE not in name else f"#{position}": output
        for position, (name, output) in named
    }


def _lost_outputs(reader: Interpreter, result: Unknown) -> dict[str, Value]:
    """Return as unknowns the outputs of a result whose branches do not all give the same ones."""
    outputs: dict[str, Value] = {}
    for side in result.holds:
        if isinstance(side, Unknown):
            outputs |= _lost_outputs(reader, side)
        for name, _ in entries(reader, side)[1:] if is_list(side) else []:
            outputs[name or "output"] = result.consequence(is_askable=False)
    return outputs


def _method_name(method: Value) -> str:
    """Return the name of a method that is given as text, as a solver or by rkMethod."""
    if isinstance(method, Imported):
        return method.path
    if isinstance(method, Unknown) and method.kind is FaultKind.NO_VALUE:
        return method.name
    if not isinstance(method, str):
        return "this method"
    begun = [name for name in _SOLVER_OF if name.startswith(method)]
    return begun[0] if len(begun) == 1 else method


def _step_lengths(reader: Interpreter, times: Value, first_step: Value) -> Array:
    """Return the steps of a method that does not choose its own. NaN stands for one not known."""
    if isinstance(times, Steps):
        formulas = [times.step]
    else:
        formulas = [*np.diff(times.items.ravel())] if isinstance(times, Numbers) else []
    gaps = np.array([*map(reader.quantities.value_of, formulas)] or [None], float)
    if first_step is None:
        return gaps
    is_one_number = isinstance(first_step, Numbers) and first_step.items.size == 1
    wanted = (
        reader.quantities.value_of(reader.arrays.numbers(first_step).only)
        if is_one_number
        else None
    )
    if wanted is None:
        return gaps * np.nan
    return np.append(np.minimum(gaps, wanted), gaps[gaps % wanted > 0] % wanted) if wanted else gaps


def _with_fixed_steps(reader: Interpreter, run: runs.Run, method: str, steps: Array) -> runs.Run:
    """Return the run as a map if its steps are 1, as it is if they are fine, or else refused."""
    if method in ("iteration", "euler") and (steps == 1).all():
        return fixed_steps.as_map(run, method)
    if method == "iteration":
        reason = "this iterates a map in steps that are not 1. Give it times such as 0:100"
    elif fixed_steps.is_fine(reader, run, method, steps.max()):
        return run
    else:
        reason = (
            f"the method {in_quotes(method)} takes fixed steps, which may be too long to give "
            f'the answer of the differential equations. To open those, use "lsoda"'
        )
    return replace(run, fault=Unknown(run.line, reason, is_askable=False))


def solve(
    solver: str,
    reader: "RInterpreter",
    start: Value,
    times: Value,
    function: Value,
    parameters: Value,
    others: Arguments,
    method: str = "",
) -> Value:
    """Record the run that a call of one of deSolve's solvers makes."""
    options, passed = match_arguments([*_OPTIONS[solver].split(), "..."], others)
    options = {name: value for name, value in options.items() if value is not None}
    method = method or _method_name(options.get("method", "ode45" if solver == "rk" else solver))
    refusal = next((words for name, words in _REFUSED.items() if name in options), "")
    is_adaptive = _SOLVER_OF.get(method, "rk") != "rk" or _CHOOSES_ITS_STEPS.fullmatch(method)
    if not is_adaptive and method not in (*fixed_steps.METHODS, "iteration"):
        refusal = f"the method {in_quotes(method)} may take fixed steps, and is not understood"
    elif sum(not name for name, _ in others) > 2:
        refusal = "so many options with no names are not understood. Name them"
    notes = []
    if "rootfunc" in options:
        notes.append("The script stops its run at a root, and this model does not.")
    has_names = is_on(reader, options.get("ynames"), True)
    rates = partial(
        _rates, reader, function, [("", parameters), *passed], has_names, "lags" in options
    )
    known, reader.written = len(reader.runs), set()
    start = flattened(reader, start)
    result = runs.record(reader, function, rates, start, times, refusal=refusal, notes=notes)
    for scope, name in [*reader.written]:
        spoil(reader, scope, [name], "the rates of an earlier run changed this")
    if len(reader.runs) == known or refusal:  # It was not followed, but may set variables.
        reader.has_missed_run = True
        reader.call_unknown(solver, [("", function), *others, ("", parameters)])
    elif not is_adaptive and not reader.runs[-1].fault:
        steps = _step_lengths(reader, times, options.get("hini"))
        reader.runs[-1] = _with_fixed_steps(reader, reader.runs[-1], method, steps)
    return result


def ode(
    reader: "RInterpreter",
    start: Value,
    times: Value,
    function: Value,
    parameters: Value,
    method: Value,
    others: Arguments,
) -> Value:
    name = _method_name(method or "lsoda")
    is_solver = not isinstance(method, str) and name in _OPTIONS
    solver = name if is_solver else _SOLVER_OF.get(name, "rk")
    chosen = "" if is_solver else name
    return solve(solver, reader, start, times, function, parameters, others, chosen)


def _ode_in_space(reader: "RInterpreter", arguments: Arguments) -> Value:
    """Record a run of ode.1D or ode.band, whose further options only make it faster."""
    signature = "y times func parms nspec dimens method names bandwidth restructure ..."
    formals = signature.split()
    given, others = match_arguments(formals, arguments)
    start, times, function, parameters = map(given.get, formals[:4])
    return ode(reader, start, times, function, parameters, given.get("method"), others)


def _dede(
    reader: "RInterpreter",
    start: Value,
    times: Value,
    function: Value,
    parameters: Value,
    method: Value,
    _: Value,
    others: Arguments,
) -> Value:
    return ode(reader, start, times, function, parameters, method, [*others, ("lags", "kept")])


def _lagvalue(reader: "RInterpreter", time: Value, wanted: Value) -> Value:
    """Return the variables at an earlier time. They have no names, and the place 0 means all."""
    if not (reader.control.is_in_rates and reader.past_size):
        raise UnreadError("lagvalue works only in the rates that dede is given")
    every = [*range(1, reader.past_size + 1)]
    places = [0] if wanted is None else np.ravel(reader.arrays.wholes(wanted)).tolist()
    places = every if places == [0] else places
    if not set(places) <= set(every):
        raise SizeError
    moment = reader.arrays.numbers(time).only
    return vector(runs.lagged(int(place) - 1, moment) for place in places)


def _lagderiv(*_: object) -> Value:
    raise UnreadError("a delayed rate (lagderiv) is not supported")


def solve_alone(reader: "RInterpreter", function: Function) -> None:
    """Record a run of a function that no solver is given, if it looks like rates."""
    calls = [node for node in walk_tree(function.node) if node.kind is Kind.CALL]
    lists = [call for call in calls if call.parts[0].text == "list" and len(call.parts) > 1]
    if len(function.parameters) < 3 or not lists or not re.match("(?i)t", function.parameters[0]):
        return
    others = reader.missing(function, 1)
    start, parameters = (others.pop(0)[1] if others else None for _ in range(2))
    if isinstance(start, Unknown) and (names := _variables(function.node, lists[-1].parts[1])):
        start = combined(reader, [(name, start.part(name)) for name in names])
    reader.control.line = function.node.line
    rates = partial(_rates, reader, function, [("", parameters), *others], True, True)
    runs.record(reader, function, rates, start, None)


def _variables(function: Node, rates: Node) -> list[str]:
    """Return the variables' names as their rates suggest, unless the state is read by position."""
    nodes, state = [*walk_tree(function)], function.parts[0].parts[1].text
    lookups = (node for node in nodes if node.kind is Kind.INDEX and node.parts[0].text == state)
    if any(lookup.parts[-1].kind is not Kind.STRING for lookup in lookups):
        return []
    items = rates.parts[1:] if rates.kind is Kind.CALL else (rates,)
    plain = (item.parts[0] if item.kind is Kind.KEYWORD else item for item in items)
    names = [found[1] or found[2] for item in plain if (found := _RATE.fullmatch(item.text))]
    used = {node.text for node in nodes if node.kind in (Kind.NAME, Kind.STRING)}
    return names if len(names) == len(items) and used.issuperset(names[:1]) else []


FUNCTIONS: dict[str, Builtin] = {
    **{name: taking("y times func parms ...", partial(solve, name)) for name in _OPTIONS},
    "ode": taking("y times func parms method ...", ode),
    "ode.1D": _ode_in_space,
    "ode.band": _ode_in_space,
    "dede": taking("y times func parms method control ...", _dede),
    "lagvalue": taking("t nr", _lagvalue),
    "lagderiv": _lagderiv,
    "rkMethod": taking("method", lambda _, method: _method_name(method)),
}
