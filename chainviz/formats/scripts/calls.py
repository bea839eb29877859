"""Calls. One is carried out as its language would, or all that it could change becomes unknown."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import lru_cache, partial
from inspect import signature
from typing import ClassVar

from chainviz.formats.scripts.control import Jump
from chainviz.formats.scripts.environment import Environment
from chainviz.formats.scripts.syntax import Kind, Node
from chainviz.formats.scripts.values import (
    Arguments,
    FaultKind,
    Function,
    Imported,
    Key,
    NotUnderstoodError,
    Numbers,
    Record,
    Scope,
    Unknown,
    UnreadError,
    Value,
)
from chainviz.model.errors import in_quotes

MAX_CALLS = 12  # Inside one another.
UNCOUNTED = "#*"  # The name of an unknown that stands for any number of arguments.

Library = Mapping[str, Callable[..., Value]]


@lru_cache(maxsize=1024)
def _accepts(function: Callable[..., Value], count: int, names: tuple[str, ...]) -> bool:
    try:
        signature(function).bind(*range(count), **dict.fromkeys(names))
    except TypeError:
        return False
    return len({*names}) == len(names)


class Caller(Environment, ABC):
    """The layer of an `Interpreter` that calls functions."""

    LIBRARY: ClassVar[Library]
    # The functions that change nothing, and call no function that they are given.
    HARMLESS: ClassVar[re.Pattern[str]] = re.compile("(?!)")

    def __init__(self) -> None:
        super().__init__()
        self.functions: dict[Node, Function] = {}  # All that the script has defined.
        self._unseen: set[Node] = set()  # Functions that may not be called with their defaults.
        self._probed: list[Node] = []
        self.probe_results: dict[Node, Value] = {}  # What each probed function gave.

    @abstractmethod
    def evaluate(self, node: Node) -> Value: ...

    def define(self, function: Function) -> Function:
        if not self._probed:
            self.functions[function.node] = function
        return function

    def library(self, path: str) -> Callable[..., Value] | None:
        return self.LIBRARY.get(path)

    def apply(self, function: Value, *values: Value) -> Value:
        return self.call(function, [("", value) for value in values])

    def call(self, function: Value, arguments: Arguments, place: Node | None = None) -> Value:
        self.control.line = line = place.line if place else self.control.line
        name = function.path if isinstance(function, Imported) else getattr(function, "name", "")
        try:
            for key, value in arguments:
                if key == UNCOUNTED and isinstance(value, Unknown):
                    raise value.error
            if isinstance(function, Function):
                return self.call_own(function, arguments, place or function.node)
            return self._call_library(function, name, arguments)
        except UnreadError:
            self.control.line = line
            self.call_unknown(name, [*arguments, ("", function)])
            if isinstance(function, Unknown) and function.kind is not FaultKind.NO_VALUE:
                self.control.faults += 1
                return function.consequence(function.is_askable and not self.control.is_in_rates)
            raise

    def _call_library(self, function: Value, name: str, arguments: Arguments) -> Value:
        known = self.library(name) if isinstance(function, Imported) else function
        if not callable(known):
            raise NotUnderstoodError(f"the function {in_quotes(name.rpartition('.')[2] or 'here')}")
        plain: list[object] = [self] if isinstance(function, Imported) else []
        plain += [value for key, value in arguments if not key]
        # Only the library's own functions last long enough to be worth remembering.
        accepts = _accepts if isinstance(function, Imported) else _accepts.__wrapped__
        if not accepts(known, len(plain), tuple(key for key, _ in arguments if key)):
            raise NotUnderstoodError(f"this use of {in_quotes(name or 'a function')}")
        return known(*plain, **{key: value for key, value in arguments if key})

    def call_unknown(self, name: str, arguments: Arguments) -> None:
        """Make unknown what a call that was not followed may have changed.

        The last of the arguments is the function itself, which holds its receiver.
        """
        if not self.HARMLESS.fullmatch(name):
            reason = f"{name or 'this call'} may change a value that the rates use"
            unknown = self.control.unknown(reason, is_askable=False)
            self.poison([value for _, value in arguments], unknown)

    def poison(self, values: Iterable[Value], unknown: Unknown) -> None:
        """Make unknown all that could be changed through these values, or by calling them."""
        found, seen = [*values], set()
        for value in found:
            if id(value) not in seen:
                seen.add(id(value))
                found += self.reachable(value)
        self.control.spend(len(found) // 4)
        distinct = {id(value): value for value in found}.values()
        for value in distinct:
            if isinstance(value, Function) and value.node not in self._probed:
                self._probe(value, unknown)
        for value in distinct:
            if isinstance(value, Numbers | Record) and self.is_shared(value):
                container = value.items if isinstance(value, Numbers) else value
                self.control.will_write(container)
                self.control.wipe(container, unknown)

    def reachable(self, value: Value) -> list[Value]:
        """Return the values that whoever has this one can get from it directly."""
        if isinstance(value, partial):
            return [*value.args, *value.keywords.values()]
        if isinstance(value, Unknown):
            return [*value.holds]
        return value.values if isinstance(value, Record) else []

    def is_shared(self, value: Numbers | Record) -> bool:
        """Tell whether a function that is given this value can change it for its caller."""
        return False

    def _probe(self, function: Function, unknown: Unknown) -> None:
        """Follow the function with unknown arguments, and make unknown whatever it writes."""
        control, fixed = self.control, {*self.quantities.fixed}
        before = control.line, control.is_hypothetical, control.is_conditional
        control.is_hypothetical = control.is_conditional = True

        def call() -> None:
            given: dict[Key, Value] = {}
            for parameter in function.node.parts[0].parts:
                name = parameter.parts[0].text if parameter.kind is Kind.STAR else parameter.text
                given[name] = unknown.holding(function.defaults.get(name))
            given |= zip([*given], function.bound, strict=False)
            with suppress(UnreadError):
                self.probe_results[function.node] = self._enter(function, given, len(given))

        self._probed.append(function.node)
        try:
            control.lose_effects(call, unknown)
        finally:
            self._probed.pop()
            self.quantities.fixed = fixed
            control.line, control.is_hypothetical, control.is_conditional = before

    def missing(self, function: Function, skipped: int = 0) -> Arguments:
        """Return unknowns for the arguments that have no default, or may not be left at it."""
        found: Arguments = []
        for parameter in function.node.parts[0].parts[len(function.bound) + skipped :]:
            is_open = not parameter.parts or function.node in self._unseen
            if parameter.kind is Kind.KEYWORD and is_open:
                name = parameter.text
                reason = f"{in_quotes(name)} is given no value"
                unknown = Unknown(function.node.line, reason, True, name)
                found.append(("" if name == "~" else name, unknown))
        return found

    def call_own(self, function: Function, arguments: Arguments, place: Node) -> Value:
        given = self.matched(function, [*(("", value) for value in function.bound), *arguments])
        if any(given[name] is not default for name, default in function.defaults.items()):
            self._unseen.add(function.node)
        if not self.control.is_conditional:
            for name, value in given.items():
                self.quantities.name(value, str(name), place, with_zero=True)
        return self._enter(function, given, len(arguments))

    def _enter(self, function: Function, given: dict[Key, Value], count: int) -> Value:
        if len(self.calls) >= MAX_CALLS:
            raise UnreadError(f"functions call one another more than {MAX_CALLS} deep")
        if self._probed:
            self._unseen.add(function.node)
        control, before = self.control, self.scope
        self.scope = Scope(function.scope, given)
        self.calls.append(function)
        try:
            return control.frame("return", partial(self.body, function, count))
        except Jump as jump:
            if jump.word == "stop" and (control.is_conditional or control.is_hypothetical):
                raise
            return control.unknown("the script stops with an error here", is_askable=False)
        finally:
            self.calls.pop()
            self.scope = before

    def body(self, function: Function, count: int) -> Value:
        """Follow the function's statements. It was given `count` arguments."""
        return self.evaluate(function.node.parts[1])

    def matched(self, function: Function, arguments: Arguments) -> dict[Key, Value]:
        """Return each parameter's value. Arguments are matched by name, and then in order."""
        parameters = function.node.parts[0].parts
        names = [parameter.text for parameter in parameters if parameter.kind is Kind.KEYWORD]
        given: dict[Key, Value] = {key: value for key, value in arguments if key in names}
        plain = [value for key, value in arguments if not key]
        others = {key: value for key, value in arguments if key and key not in names}
        for parameter in parameters:
            if parameter.kind is Kind.STAR:
                rest = Record({}, is_list=parameter.text == "*")
                if rest.is_list:
                    rest.fields.update(enumerate(plain))
                    plain = []
                if not rest.is_list or parameter.parts[0].text == "...":
                    rest.fields.update(others.items())
                    others = {}
                given[parameter.parts[0].text] = rest
            elif plain and (parameter.text not in given or parameter.text == "~"):
                given[parameter.text] = plain.pop(0)
        if plain or others:
            raise UnreadError("a function is given more arguments than it takes")
        return dict([*function.defaults.items(), *given.items()])
