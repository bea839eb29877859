"""SciPy's solvers. `odeint` gives the state first, and `solve_ivp` the time."""

from collections.abc import Callable
from functools import partial

from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.operations import replaced
from chainviz.formats.scripts.python.objects import Tuple
from chainviz.formats.scripts.runs import record, record_alone
from chainviz.formats.scripts.values import (
    Arguments,
    Function,
    Imported,
    Numbers,
    Unknown,
    UnreadError,
    Value,
)
from chainviz.model.expression import ZERO, Expr, number, walk

SIZES = (1e-6, 1e-2, 1, 1e2, 1e6, 1e12)  # Of a population, at which a clamp must do nothing.

_ODEINT_OPTIONS = (
    "Dfun col_deriv full_output ml mu rtol atol tcrit h0 hmax hmin ixpr mxstep mxhnil mxordn "
    "mxords printmessg tfirst"
)
_IVP_OPTIONS = (
    "method t_eval dense_output events vectorized args rtol atol first_step max_step min_step jac "
    "jac_sparsity lband uband"
)


def _rates(
    reader: Interpreter,
    function: Value,
    others: Value | Arguments,
    is_time_first: bool,
    time: Numbers,
    state: Numbers,
) -> tuple[Value, dict[str, Value]]:
    before = state.items.ravel().tolist()
    first: Arguments = [("", time), ("", state)] if is_time_first else [("", state), ("", time)]
    if isinstance(others, Unknown):
        if not isinstance(function, Function):
            raise others.error
        names = function.parameters[2:]
        others = [(name, others.part(name)) for name in names if name not in ("*", "**")]
    rest = others if isinstance(others, list) else reader.spread(others, "*") if others else []
    result = reader.call(function, [*first, *rest])
    rates = reader.arrays.numbers(result).items.ravel()
    faults = map(reader.quantities.unknowns.get, walk(rates))
    if any(fault and not fault.is_askable for fault in faults):
        return result, {}
    for old, new, rate in zip(before, state.items.flat, rates, strict=False):
        if new is not old and not _is_idle_clamp(reader, old, new, rate):
            raise UnreadError(
                "the rates write into the state, which changes the solver's own. Copy it first"
            )
    return result, {}


def _is_idle_clamp(reader: Interpreter, old: Expr, new: Expr, rate: Expr) -> bool:
    """Tell whether a variable is only kept from going below zero, which it never does anyway."""
    quantities = reader.quantities
    symbols = (part for part in walk([rate]) if part.op == "symbol")
    others = [part for part in symbols if quantities.value_of(part) is None]
    for size in SIZES:
        kept = quantities.value_of(replaced([new], {old: number(size)})[new])
        point = dict.fromkeys(others, number(size)) | {old: ZERO}
        if kept != size or (quantities.value_of(replaced([rate], point)[rate]) or 0) < 0:
            return False
    return True


def _options(names: str, plain: tuple[Value, ...], named: dict[str, Value]) -> dict[str, Value]:
    return dict(zip(names.split(), plain, strict=False)) | named


def _solve(
    reader: Interpreter,
    function: Value,
    start: Value,
    times: Value,
    options: dict[str, Value],
    known: str,
) -> Value:
    """Record the run. `known` are the options that the solver has."""
    strange = sorted(options.keys() - {"args", *known.split()})
    refusal = f"the solver's option {strange[0]} is not understood" if strange else ""
    if not isinstance(options.get("method"), str | Imported | None):
        refusal = "only SciPy's own methods are understood"
    is_time_first, is_column = (
        options.get(name) is not None and reader.arrays.whole(options[name]) != 0
        for name in ("tfirst", "vectorized")
    )
    # The solver calls these too, so whatever they write is unknown to the rates.
    callbacks = [options.get(name) for name in ("events", "jac", "Dfun")]
    written = reader.control.unknown("a function that the solver calls sets this", is_askable=False)
    for callback in callbacks:
        listed = callback.values if isinstance(callback, Tuple) else reader.reachable(callback)
        reader.poison([item for item in (callback, *listed) if isinstance(item, Function)], written)

    def rates(time: Numbers, state: Numbers) -> tuple[Value, dict[str, Value]]:
        shaped = Numbers(state.items[:, None]) if is_column else state
        is_first = is_time_first or known == _IVP_OPTIONS
        return _rates(reader, function, options.get("args"), is_first, time, shaped)

    watching = "The script watches for events, at which it may stop. This model does not."
    notes = [watching] if options.get("events") else []
    return record(reader, function, rates, start, times, refusal=refusal, notes=notes)


def _odeint(
    reader: Interpreter, func: Value, y0: Value, t: Value, *plain: Value, **named: Value
) -> Value:
    options = _options(f"args {_ODEINT_OPTIONS}", plain, named)
    return _solve(reader, func, y0, t, options, _ODEINT_OPTIONS)


def _solve_ivp(
    reader: Interpreter, fun: Value, t_span: Value, y0: Value, *plain: Value, **named: Value
) -> Value:
    return _solve(reader, fun, y0, t_span, _options(_IVP_OPTIONS, plain, named), _IVP_OPTIONS)


def solve_alone(reader: Interpreter, function: Function) -> None:
    record_alone(reader, function, partial(_rates, reader, function, reader.missing(function, 2)))


SOLVERS: dict[str, Callable[..., Value]] = {
    "np.odeint": partial(_odeint),
    "np.solve_ivp": partial(_solve_ivp),
}
