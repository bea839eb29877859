"""Reading back a script that chainviz wrote, whose variables are logarithms.

Only its driver is taken on trust, and only if that is unchanged. Values and rates are read from
the code like any other's, so they may have been edited.
"""

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import inf, isclose

import numpy as np

from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.operations import ELEMENTWISE, rebuilt
from chainviz.formats.scripts.runs import Run, evaluated, lagged, with_past
from chainviz.formats.scripts.syntax import Kind, Node
from chainviz.formats.scripts.values import (
    Function,
    Numbers,
    SizeError,
    UnreadError,
    Value,
    scalar,
    vector,
)
from chainviz.formats.scripts.writing import KINDS, RESPELLED, template_for
from chainviz.model.errors import InputError
from chainviz.model.events import Event, Trigger
from chainviz.model.expression import ONE, ZERO, Expr, apply, evaluate_at, names_in, number, walk


def _bare_code(text: str) -> str:
    """Return a script without its comments and its spaces."""
    return "".join(re.sub(r'(?m)(?:^|\s)[#%] .*|^""".*', "", text).split())


def _is_unchanged(text: str, suffix: str, kind: str) -> bool:
    """Say whether the template's code is all there, in its order."""
    template = re.sub(r"(?<!\$)\$(\w+)", "\0", template_for(suffix, kind)).replace("$$", "$")
    code, position = _bare_code(text), 0
    for piece in _bare_code(template).split("\0"):
        if (position := code.find(piece, position)) < 0:
            return False
        position += len(piece)
    return position == len(code)


def own_run(reader: Interpreter, tree: Node, text: str, suffix: str) -> Run | None:
    """Return the run of a script that chainviz wrote, or None for any other script."""
    if "Written by chainviz" not in text[:80]:
        return None
    kind = next((kind for kind in KINDS if _is_unchanged(text, suffix, kind)), None)
    if kind is None:
        return None
    last = "DELAYS" if kind != "export" else "ABSENT" if suffix == ".m" else "outputs"
    body = tree.parts[0].parts[1] if suffix == ".m" else tree
    for node in (*tree.parts[1:], *body.parts) if suffix == ".m" else body.parts:
        if node.kind is Kind.FUNCTION:
            reader.top.fields[node.text] = Function(node, reader.top)
        elif node.kind in (Kind.ASSIGN, Kind.BLOCK) and not reader.scope.holder(last):
            reader.evaluate(node)
    if suffix == ".m":  # The script's own only keeps the time within the table.
        reader.top.fields["lookup_in"] = reader.arrays.interpolated
        reader.top.fields["choose"] = partial(reader.arrays.elementwise, "if")
    reader.top.fields["exprel"] = partial(reader.arrays.elementwise, "exprel")
    try:
        return _with_own_names(_run(reader, kind), text)
    except UnreadError:
        raise InputError(
            "This script of chainviz's has been changed past recognition. Open its model file."
        ) from None


def _with_own_names(run: Run, text: str) -> Run:
    """Give back the names that the script's language did not allow."""
    names = dict(re.findall(RESPELLED.format(spelling=r"(\w+)", name=r"(\w+)"), text))
    return replace(
        run,
        labels={part: (rank, names.get(name, name)) for part, (rank, name) in run.labels.items()},
        outputs={names.get(name, name): formula for name, formula in run.outputs.items()},
    )


def _require_sizes(do_fit: bool) -> None:
    if not do_fit:
        raise SizeError


def _as_typed(reader: Interpreter, formula: Expr) -> Expr:
    """Return a plain number for a parameter that only the template's own names have made one."""
    quantities = reader.quantities
    _, label = quantities.labels.get(formula, (0, ""))
    is_number = formula in quantities.parameters and label.startswith(("DELAYS", "result"))
    return number(quantities.parameters[formula]) if is_number else formula


def _delayed(reader: Interpreter, time: Expr, size: int) -> list[tuple[int, Expr]]:
    """Return the delayed values that follow the variables in u, each with its variable's place."""
    places, delays = (
        [*reader.each_of(reader.lookup(name) or vector([]))] for name in ("LAGGED", "DELAYS")
    )
    _require_sizes(len(places) == len(delays))
    delayed = []
    for given, delay in zip(places, delays, strict=True):
        place = reader.arrays.whole(given) - reader.FIRST_INDEX
        moment = time - _as_typed(reader, reader.arrays.numbers(delay).only)
        pasts = reader.arrays.numbers(reader.apply(reader.lookup("past"), scalar(moment), None))
        _require_sizes(0 <= place < size == pasts.items.size)
        past = _as_typed(reader, pasts.items.flat[place])
        delayed.append((place, with_past(lagged(place, moment), past, ZERO)))
    return delayed


def _run(reader: Interpreter, kind: str) -> Run:
    arrays, value = reader.arrays, reader.lookup
    names = [*map(str, reader.each_of(value("NAMES")))]
    is_log, starts = (
        np.ravel(arrays.wholes(value("IS_LOG"))),
        arrays.numbers(value("START")).items.ravel(),
    )
    _require_sizes(len(is_log) == len(starts) <= len(names))
    results: dict[str, list[Expr]] = {}

    def without_log(state: Expr, side: Expr) -> Expr:
        is_next = kind == "steps"
        return _plain(reader, apply("exp", side)) if is_next else state * _plain(reader, side)

    def rates(time: Numbers, state: Numbers) -> tuple[Value, dict[str, Value]]:
        plain = state.items.tolist()
        delayed = [] if kind == "export" else _delayed(reader, time.only, len(plain))
        held = [*enumerate(plain), *delayed]
        logs = vector(apply("log", x) if is_log[place] else x for place, x in held)
        for name in ("rates", "outputs", "conditions", "settings"):
            found = reader.apply(value(name), time, logs) if reader.scope.holder(name) else None
            results[name] = [] if found is None else [*arrays.numbers(found).items.ravel()]
        _require_sizes(len(results["rates"]) == len(plain))
        _require_sizes(len(results["outputs"]) == len(names) - len(plain))
        slopes = (
            without_log(x, rate) if flag else _plain(reader, rate)
            for x, rate, flag in zip(plain, results["rates"], is_log, strict=True)
        )
        return vector(slopes), {
            name: scalar(_plain(reader, output))
            for name, output in zip(names[len(plain) :], results["outputs"], strict=True)
        }

    threshold = (
        reader.quantities.value_of(arrays.numbers(value("THRESHOLD")).only)
        if reader.scope.holder("THRESHOLD")
        else 0
    )
    span = ZERO, arrays.numbers(value("END")).only
    run = Run(1, "", span=span, extinct_below=threshold or None, is_discrete=kind == "steps")
    run = evaluated(reader, run, rates, Numbers(starts, tuple(names[: len(starts)])))
    if run.fault:
        return run
    settings, events = results["settings"], []
    for index, entry in enumerate(map(reader.each_of, reader.each_of(value("EVENTS")))):
        _require_sizes(len(entry) == 3)
        first, interval = (arrays.numbers(part).only for part in entry[:2])
        places = np.ravel(arrays.wholes(entry[2])).astype(int) - reader.FIRST_INDEX
        _require_sizes(len(places) <= len(settings))
        _require_sizes(all(0 <= place < len(starts) for place in places))
        changes = tuple(
            (str(place), _plain(reader, apply("exp", new) if is_log[place] else new))
            for place, new in zip(places, settings, strict=False)
        )
        settings = settings[len(places) :]
        if first.value == inf:
            _require_sizes(index < len(results["conditions"]))
            events.append(
                Event(
                    Trigger.WHEN,
                    apply("less", 0, _plain(reader, results["conditions"][index])),
                    ZERO,
                    changes,
                )
            )
        else:
            events.append(
                Event(Trigger.AT, first, first, changes)
                if interval.value == inf
                else Event(Trigger.EVERY, interval, first, changes)
            )
    return replace(
        run,
        events=tuple(events),
        labels={
            key: label
            for key, label in run.labels.items()
            if not label[1].startswith(("part", "DELAYS"))
        },
    )


def _plain(reader: Interpreter, formula: Expr) -> Expr:
    """Undo a formula's logarithms, and drop a ratio's common factor if that keeps its value."""
    exact, short = (_without_logs(formula, keeps_factors=flag) for flag in (True, False))
    with suppress(KeyError):  # NumPy is not told of calls, and then the long form stays.
        values = {name: 1.3 + 0.17 * index for index, name in enumerate(names_in([exact]))}
        if isclose(*evaluate_at([exact, short], values), rel_tol=1e-12):
            return short
    return exact


def _without_logs(root: Expr, *, keeps_factors: bool) -> Expr:
    new: dict[Expr, Expr] = {}
    raised: dict[Expr, Expr] = {}  # The exponential of each part that has a logarithm in it.

    def power(part: Expr) -> Expr:
        return raised.get(part) or apply("exp", new[part])

    for part in walk([root]):
        args, op = part.args, part.op
        new[part] = (
            power(args[0])
            if op == "exp"
            else rebuilt(part, [new[arg] for arg in args])
            if args
            else part
        )
        if op == "log":
            raised[part] = new[args[0]]
        elif not raised.keys().isdisjoint(args):
            if op in ("add", "sub"):
                raised[part] = apply("mul" if op == "add" else "div", *map(power, args))
            elif op == "neg":
                raised[part] = ONE / power(args[0])
            elif op == "max":
                raised[part] = apply(op, *map(power, args)) if keeps_factors else ONE
            elif op == "mul":
                base, exponent = args if args[0] in raised else args[::-1]
                raised[part] = ELEMENTWISE["^"](power(base), new[exponent])
    return new[root]
