"""MATLAB's solvers and their options, and Octave's `lsode`, which gives the state first."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from chainviz.formats.scripts.matlab.matrices import (
    Begun,
    is_empty,
    is_structure,
    matrix_of,
    require_fit,
)
from chainviz.formats.scripts.matlab.variables import ANY, Variables
from chainviz.formats.scripts.operations import choice, replaced
from chainviz.formats.scripts.runs import Rates, lagged, record, record_alone, with_past
from chainviz.formats.scripts.values import (
    FaultKind,
    Function,
    Key,
    Numbers,
    Record,
    Unknown,
    Value,
    scalar,
    vector,
)
from chainviz.model.errors import in_quotes
from chainviz.model.expression import ZERO, Expr, apply, walk

# These options change how the equations are solved, but not their solution.
_HARMLESS = (
    "RelTol AbsTol NormControl OutputFcn OutputSel Refine Stats InitialStep MaxStep MinStep "
    "Jacobian JPattern JConstant Vectorized BDF MaxOrder InitialSlope MStateDependence MvPattern "
    "MassSingular Jumps"
)
_EVENTS = "The script watches for events, at which it may stop. This model does not."
_OPTIONS = ["Mass", "Events", "NonNegative", "InitialY", *_HARMLESS.split()]
_KEEP_SIGN = ("number", "symbol", "add", "mul", "div", "pow", "exp")


def _option(name: Key) -> str:
    """Return an option's full name. Its case does not matter, and its first letters will do."""
    found = [option for option in _OPTIONS if option.lower().startswith(str(name).lower())]
    return found[0] if len(found) == 1 or str(name).lower() == "mass" else str(name)


def _odeset(_: Variables, *given: Value) -> Value:
    """Return the options. An empty one in a later structure does not replace an earlier one."""
    fields: dict[Key, Value] = {}
    rest = [*given]
    while rest and not isinstance(rest[0], str):
        old = rest.pop(0)
        if is_structure(old):
            fields |= {name: value for name, value in old.fields.items() if not is_empty(value)}
        elif not is_empty(old):
            fields[ANY] = old
    names = [_option(name) for name in rest[::2] if isinstance(name, str)]
    require_fit(2 * len(names) == len(rest), "odeset needs pairs of a name and a value")
    return Record(fields | dict(zip(names, rest[1::2], strict=True)), is_list=False)


def _refusal(names: Sequence[str]) -> str:
    if ANY in names:
        return "the solver's options are not known, and they may change the equations"
    if "Mass" in names:
        return "a mass matrix is not understood. Solve for the rates"
    others = [name for name in names if name not in _OPTIONS]
    return f"the solver's option {in_quotes(others[0])} is not understood" if others else ""


def _rates(
    reader: Variables,
    function: Value,
    others: Sequence[Value],
    is_time_first: bool,
    time: Numbers,
    state: Numbers,
) -> tuple[Value, dict[str, Value]]:
    column = Numbers(state.items[:, None].copy())
    first = [time, column] if is_time_first else [column, time]
    result = reader.apply(function, *first, *others)
    return result if isinstance(result, Unknown) else Numbers(matrix_of(reader, result)), {}


def _held_at_zero(
    reader: Variables, rates: Rates, places: Value, time: Numbers, state: Numbers
) -> tuple[Value, dict[str, Value]]:
    """Return the rates under NonNegative, by which the variables at these places stop at zero."""
    result, outputs = rates(time, state)
    if not isinstance(result, Numbers) or result.items.size != state.items.size:
        return result, outputs
    formulas = [*result.items.ravel("F")]
    for place, (variable, rate) in enumerate(zip(state.items, formulas, strict=True)):
        parts = walk([replaced([rate], {variable: ZERO})[rate]])
        may_fall = any(
            part.op not in _KEEP_SIGN or (reader.quantities.value_of(part) or 0) < 0
            for part in parts
        )
        if may_fall and place + 1 in reader.arrays.wholes(places):
            formulas[place] = choice(apply("less", ZERO, variable), rate, apply("max", rate, ZERO))
    return vector(formulas), outputs


def _resolve(reader: Variables, function: Value) -> Value:
    """Return the function that a solver is given. A name in quotes is first sought as a file."""
    if not isinstance(function, str):
        return function
    file = reader.file(function)
    return file if isinstance(file, Function) else reader.function_named(function)


def _span(reader: Variables, times: Value) -> Value:
    """Return the times, with as much as is known of the first. Rates that read time need it."""
    if not isinstance(times, Unknown):
        return times
    if times.kind is FaultKind.NO_VALUE:  # The script leaves them to its user.
        return None
    last = reader.quantities.symbol_of(times)
    return vector([(times.first if isinstance(times, Begun) else None) or last, last])


def _use_options(reader: Variables, options: Value) -> dict[str, Value]:
    """Return the options that are set, and make unknown whatever their functions may change."""
    settings = options.fields if is_structure(options) else {ANY: options}
    used: dict[str, Value] = {
        _option(name): value
        for name, value in settings.items()
        if not (value is None or is_empty(value))
    }
    reason = "a function among the solver's options may change this value"
    reader.poison(used.values(), reader.control.unknown(reason, is_askable=False))
    reader.may_have_missed_run |= reader.control.is_hypothetical
    return used


def _ode(
    reader: Variables,
    given: Value,
    times: Value,
    start: Value,
    options: Value = None,
    *others: Value,
    can_hold: bool = True,
) -> Value:
    function = _resolve(reader, given)
    has_flag = isinstance(function, Function) and len(function.parameters) > 2 + len(others)
    if isinstance(given, str) and others and has_flag:  # MATLAB's old form also passes a flag.
        others = ("", *others)
    used = _use_options(reader, options)
    notes = [_EVENTS] if "Events" in used else []
    rates: Rates = partial(_rates, reader, function, others, True)
    if can_hold and "NonNegative" in used:
        rates = partial(_held_at_zero, reader, rates, used["NonNegative"])
    span, refusal = _span(reader, times), _refusal([*used])
    return record(reader, function, rates, start, span, refusal=refusal, notes=notes)


def _dde23(
    reader: Variables,
    given: Value,
    lags: Value,
    history: Value,
    times: Value,
    options: Value = None,
    *others: Value,
) -> Value:
    function, history = _resolve(reader, given), _resolve(reader, history)
    used, span = _use_options(reader, options), _span(reader, times)
    if not (isinstance(history, Numbers | Function) and isinstance(lags, Numbers) and span):
        reason = "dde23 needs lags, times and a history that are known, and not an earlier solution"
        return _refuse(reason, reader, function)
    first_time, delays = reader.arrays.ends(span)[0], lags.items.ravel("F")

    def past_at(time: Expr) -> Value:
        is_constant = isinstance(history, Numbers)
        return history if is_constant else reader.apply(history, scalar(time), *others)

    def rates(time: Numbers, state: Numbers) -> tuple[Value, dict[str, Value]]:
        delayed = np.empty((state.items.size, delays.size), object)
        for column, delay in enumerate(delays):
            pasts = reader.arrays.numbers(past_at(time.only - delay)).items.ravel("F")
            require_fit(pasts.size == state.items.size, "the history must give every variable")
            for place, past in enumerate(pasts):
                delayed[place, column] = with_past(
                    lagged(place, time.only - delay), past, first_time
                )
        return _rates(reader, function, [Numbers(delayed), *others], True, time, state)

    start = used.pop("InitialY", None) or past_at(first_time)
    notes = [_EVENTS] if "Events" in used else []
    return record(reader, function, rates, start, span, refusal=_refusal([*used]), notes=notes)


def _lsode(reader: Variables, given: Value, start: Value, times: Value, _: Value = None) -> Value:
    function = _resolve(reader, given)
    rates = partial(_rates, reader, function, (), False)
    reader.may_have_missed_run |= reader.control.is_hypothetical
    return record(reader, function, rates, start, _span(reader, times))


def _refuse(reason: str, reader: Variables, function: Value, *_: Value) -> Value:
    return record(reader, function, lambda *_: (None, {}), None, None, refusal=reason)


def solve_alone(reader: Variables, function: Function) -> None:
    others = [value for _, value in reader.missing(function, 2)]
    record_alone(reader, function, partial(_rates, reader, function, others))


_NAMES = ["ode45", "ode23", "ode113", "ode15s", "ode23t", "ode23tb", "ode78", "ode89"]
SOLVERS: dict[str, Callable[..., Value]] = {
    **dict.fromkeys(_NAMES, _ode),
    "ode23s": partial(_ode, can_hold=False),  # It ignores NonNegative.
    "dde23": _dde23,
    "ddesd": partial(_refuse, "the delays of ddesd may vary, which is not supported. Use dde23"),
    "ddensd": partial(_refuse, "the delayed rates of ddensd are not supported"),
    **{
        name: partial(_refuse, f"{name} takes fixed steps, which is another model. Use ode45")
        for name in ("ode1", "ode2", "ode3", "ode4", "ode5")
    },
    "ode15i": partial(_refuse, "implicit equations are not understood. Solve for the rates"),
    "lsode": _lsode,
    "odeset": _odeset,
    "ddeset": _odeset,
}
