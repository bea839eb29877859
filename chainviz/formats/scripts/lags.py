"""A script's delayed values as constant delays, and what it uses before its start as their past."""

from collections.abc import Mapping
from dataclasses import replace
from math import isclose

from chainviz.formats.scripts.operations import replaced
from chainviz.formats.scripts.quantities import Quantities
from chainviz.formats.scripts.runs import Run
from chainviz.model.errors import LineError
from chainviz.model.expression import TIME, ZERO, Expr, node, number, walk

_KEPT_TEST = (
    "The script's own test of time stays in the equations, so they count as changing with time."
)


def with_constant_delays(run: Run, quantities: Quantities) -> Run:
    """Turn each `lag` (a variable at a time) into a `delay` (a variable, and how long ago).

    A choice such as `if (t < tau) 5 else lagvalue(t - tau)` gives the variable's past, provided
    that all its delayed values agree on that. Any other choice stays in the rates.
    """
    parts = walk(run.rates)
    lags = {part: _as_delay(part, run) for part in parts if part.op == "lag"}
    if not lags:
        return run
    choices = {part: found for part in parts if (found := _read_choice(part, lags, run))}
    unguarded = {*run.rates, *(arg for part in parts if part not in choices for arg in part.args)}
    new, pasts = dict(lags), {}
    for state, start in zip(run.states, run.starts, strict=True):
        own = {part: found for part, found in choices.items() if found[0].args[0] is state}
        formulas = {past for _, past in own.values()}
        formulas |= {start for lag in lags if lag.args[0] is state and lag in unguarded}
        if len(formulas) == 1:
            new |= {part: lags[lag] for part, (lag, _) in own.items()}
            past = formulas.pop()
            if past is not start and (past.op, past.value) != (
                "number",
                quantities.value_of(start),
            ):
                pasts[state] = past
    has_tests = any(
        part.op == "if" and part not in new and TIME in walk(part.args[:1]) for part in parts
    )
    new = replaced([*run.rates], new)
    return replace(
        run,
        rates=tuple(new[rate] for rate in run.rates),
        pasts=pasts,
        labels={new.get(part, part): label for part, label in run.labels.items()},
        notes=(*run.notes, _KEPT_TEST) if has_tests and not run.is_discrete else run.notes,
        has_clocks_as_time=False,
    )


def _as_delay(lag: Expr, run: Run) -> Expr:
    state, time = lag.args
    if not set(run.states).isdisjoint(walk([time])):
        raise LineError(run.line, "a delay that depends on the state is not supported.")
    if time.op == "max" and run.span and run.span[0] in time.args:  # The past is then the start.
        time = time.args[time.args[0] is run.span[0]]
    if _slope(time) != 1:
        problem = (
            "a delay that changes with time, or is not clearly as in t - tau, is not supported."
        )
        raise LineError(run.line, problem)
    return node("delay", state, -replaced([time], {TIME: ZERO})[time])


def _slope(formula: Expr) -> int | None:
    """Return how often time is added in the formula, or None if it occurs in any other way."""
    slopes: dict[Expr, int | None] = {}
    for part in walk([formula]):
        inner = [slopes[arg] for arg in part.args]
        signs = {"add": (1, 1), "sub": (1, -1), "neg": (-1,)}.get(part.op)
        if signs and None not in inner:
            slopes[part] = sum(
                sign * (slope or 0) for sign, slope in zip(signs, inner, strict=True)
            )
        else:
            slopes[part] = int(part is TIME) if all(slope == 0 for slope in inner) else None
    return slopes[formula]


def _read_choice(part: Expr, lags: Mapping[Expr, Expr], run: Run) -> tuple[Expr, Expr] | None:
    """Return the lag and the past, if the part takes a past just while the lag needs one."""
    if part.op != "if" or part.args[0].op not in ("less", "at_most") or not run.span:
        return None
    test, early, lag = part.args
    gap = test.args[0] - test.args[1]  # It is negative while `early` is taken.
    if early in lags:
        early, lag, gap = lag, early, -gap
    if lag not in lags or not set(run.states).isdisjoint(walk([early, test])):
        return None
    time, delay = lag.args[1], lags[lag].args[1]
    if _slope(gap) != 1 or not _are_equal(gap, time - run.span[0]):
        return None
    return lag, replaced([early], {TIME: TIME + delay, time: TIME})[early]


def _are_equal(first: Expr, second: Expr) -> bool:
    """Tell whether two formulas agree at a point that is special in no way."""
    names = (part for part in walk([first, second]) if part.op == "symbol")
    point = {name: number((place + 2) ** 0.37) for place, name in enumerate(names)}
    values = replaced([first, second], point)
    left, right = values[first], values[second]
    return left.op == right.op == "number" and isclose(left.value, right.value, rel_tol=1e-12)
