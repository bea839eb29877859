"""SciPy's solvers. `odeint` gives the state first, and `solve_ivp` the time."""

from collections.abc import Callable
from functools import partial

from chainviz.formats.scripts.interpreter import Arguments, Interpreter
from chainviz.formats.scripts.runs import record, record_alone
from chainviz.formats.scripts.values import Function, Numbers, Unknown, Value


def _rates(
    reader: Interpreter,
    function: Value,
    others: Value | Arguments,
    is_time_first: bool,
    time: Numbers,
    state: Numbers,
) -> tuple[Value, dict[str, Value]]:
    first: Arguments = [("", time), ("", state)] if is_time_first else [("", state), ("", time)]
    if isinstance(others, Unknown):
        if not isinstance(function, Function):
            raise others.error
        others = [(name, others.part(name)) for name, _ in reader.missing(function, 2)]
    rest = others if isinstance(others, list) else reader.spread(others, "*") if others else []
    return reader.call(function, [*first, *rest]), {}


def _odeint(
    reader: Interpreter,
    func: Value,
    y0: Value,
    t: Value,
    args: Value = None,
    *_: Value,
    tfirst: Value = None,
    **__: Value,
) -> Value:
    is_time_first = tfirst is not None and bool(reader.arrays.whole(tfirst))
    return record(reader, func, partial(_rates, reader, func, args, is_time_first), y0, t)


def _solve_ivp(
    reader: Interpreter, fun: Value, t_span: Value, y0: Value, *plain: Value, **named: Value
) -> Value:
    names = ("method", "t_eval", "dense_output", "events", "vectorized", "args")
    given = dict(zip(names, plain, strict=False)) | named
    notes = ["The script watches for events, at which it may stop. This model does not."]
    rates = partial(_rates, reader, fun, given.get("args"), True)
    return record(reader, fun, rates, y0, t_span, notes=notes * bool(given.get("events")))


def solve_alone(reader: Interpreter, function: Function) -> None:
    record_alone(reader, function, partial(_rates, reader, function, reader.missing(function, 2)))


SOLVERS: dict[str, Callable[..., Value]] = {"np.odeint": _odeint, "np.solve_ivp": _solve_ivp}
