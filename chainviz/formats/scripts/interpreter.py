"""Symbolic evaluation of a script. Only what the language's library lists is ever carried out.

What is not understood becomes an `Unknown`, which spreads to whatever is made from it. So a plot
is skipped, and anything that reaches the rates is refused by its line.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar, Literal

from chainviz.formats.scripts.arrays import Arrays
from chainviz.formats.scripts.control import Jump
from chainviz.formats.scripts.quantities import Labels, Rank
from chainviz.formats.scripts.syntax import Kind, Node
from chainviz.formats.scripts.values import (
    FaultKind,
    Function,
    Imported,
    Key,
    NotUnderstoodError,
    Numbers,
    Record,
    Scope,
    Steps,
    Unknown,
    UnreadError,
    Value,
    scalar,
)
from chainviz.model.errors import in_quotes
from chainviz.model.expression import Expr, symbol

STATE = symbol("#state")  # With a number after it, a variable.
MAX_CALLS = 12  # Inside one another.

Arguments = list[tuple[str, Value]]  # One with no name has "".
Library = Mapping[str, Callable[..., Value]]

_GENERIC = re.compile(r"(?i)p|par(a?m(eter)?)?s?|args|state|init")
_SIZES = ("length", "len", "numel", "size", "nrow", "ncol", "dim", "shape")


class Interpreter(ABC):
    """A language fills in its rules for operators, indices and calls."""

    LIBRARY: ClassVar[Library]
    CONSTANTS: ClassVar[Mapping[str, Expr | bool]]
    FIRST_INDEX: ClassVar[int] = 1
    ORDER: ClassVar[Literal["C", "F"]] = "F"  # Of a matrix's elements: by rows, or by columns.

    def __init__(self, beside: Mapping[str, Node]) -> None:
        self.beside = beside  # The parsed files that came with the script, by their names.
        self.arrays = Arrays()
        self.control, self.quantities = self.arrays.control, self.arrays.quantities
        self.top = self.scope = self.globals = Scope()
        self.calls: list[Function] = []
        self.functions: dict[Node, Function] = {}  # All that the script has defined.
        self.runs: list[Any] = []
        self.has_more_runs = False  # Than were kept.
        self.used: Labels = {}  # The names under which the rates read their values.
        self._undefined = Unknown(0, "", is_askable=True)

    @abstractmethod
    def operator(self, sign: str, operands: list[Value]) -> Value: ...

    @abstractmethod
    def index(self, owner: Value, indices: list[Value], bracket: str) -> Value: ...

    @abstractmethod
    def with_index(self, owner: Value, indices: list[Value], value: Value, bracket: str) -> Value:
        """The owner, with the value at that place."""

    @abstractmethod
    def member(self, owner: Value, name: str) -> Value: ...

    @abstractmethod
    def call_unknown(self, name: str, arguments: Arguments) -> None:
        """Make unknown whatever a function that is not understood may have changed."""

    @abstractmethod
    def solve_alone(self, function: Function) -> None:
        """Record a run of a function that no solver is given, if it looks like rates."""

    def missing(self, function: Function, skipped: int = 0) -> Arguments:
        """Unknowns for the arguments that have no default."""
        needed = function.node.parts[0].parts[len(function.bound) + skipped :]
        line = function.node.line
        return [
            (
                each.text * (each.text != "~"),
                Unknown(line, f"{in_quotes(each.text)} is given no value", True, each.text),
            )
            for each in needed
            if each.kind is Kind.KEYWORD and not each.parts
        ]

    def name_of(self, function: Value) -> str:
        named = (
            key
            for scope in self.scope.chain()
            for key, each in scope.fields.items()
            if each is function
        )
        return str(next(named, function.node.text if isinstance(function, Function) else ""))

    def run_script(self, script: Node) -> None:
        for statement in script.parts:
            with suppress(Jump):
                self.evaluate(statement)

    def evaluate(self, node: Node) -> Value:
        control = self.control
        control.line = node.line
        control.spend(1)
        try:
            return self.evaluated(node)
        except UnreadError as error:
            reason, kind = str(error), error.kind
        except (ValueError, IndexError, KeyError, TypeError, AttributeError, ArithmeticError):
            reason = "the sizes or kinds of the values here do not go together"
            kind = FaultKind.UNCLEAR_SIZE
        control.line = node.line
        return control.unknown(reason, kind)

    def evaluated(self, node: Node) -> Value:
        parts, text = node.parts, node.text
        match node.kind:
            case Kind.NUMBER:
                return scalar(float(text))
            case Kind.TRUTH:
                return scalar(text == "1")
            case Kind.STRING:
                return text
            case Kind.NOTHING | Kind.KEYWORD:
                return None
            case Kind.NAME:
                return self.seen(self.lookup(text), text)
            case Kind.IMPORT:
                return Imported(text)
            case Kind.OPERATOR if text in ("&&", "||"):
                return self.short_circuit(text, *parts)
            case Kind.OPERATOR:
                return self.operated(text, [*map(self.evaluate, parts)], node.line)
            case Kind.SLICE:
                return slice(*map(self.evaluate, parts)) if parts else slice(None)
            case Kind.INDEX:
                return self.indexed(self.evaluate(parts[0]), node)
            case Kind.MEMBER:
                owner = self.evaluate(parts[0])
                return (
                    owner.part(text)
                    if isinstance(owner, Unknown)
                    else self.seen(self.member(owner, text), text)
                )
            case Kind.LIST:
                return Record.of(value for _, value in self.arguments(parts))
            case Kind.CALL:
                function, arguments = self.evaluate(parts[0]), self.arguments(parts[1:])
                return self.call(function, arguments, node)
            case Kind.FUNCTION:
                return self.define(Function(node, self.scope))
            case Kind.ASSIGN:
                return self.assignment(node)
            case Kind.BLOCK:
                return [None, *map(self.evaluate, parts)][-1]
            case Kind.IF:
                then, otherwise = (partial(self.evaluate, each) for each in parts[1:])
                return self.control.branch(self.condition(self.evaluate(parts[0])), then, otherwise)
            case Kind.FOR | Kind.WHILE:
                self.loop(node)
                return None
            case Kind.JUMP:
                raise Jump(text, self.evaluate(parts[0]) if parts else None)
        unread = self.control.not_understood(f"{text or 'this'}")
        for part in parts:
            self.control.branch(
                self.quantities.symbol_of(unread), partial(self.evaluate, part), lambda: None
            )
        return unread

    def define(self, function: Function) -> Function:
        self.functions[function.node] = function
        return function

    def inside(self, scope: Scope, body: Node) -> Scope:
        before, self.scope = self.scope, scope
        try:
            self.evaluate(body)
        finally:
            self.scope = before
        return scope

    def lookup(self, name: str) -> Value:
        holder = self.scope.holder(name)
        for scope in self.scope.chain():
            if scope is holder:
                break
            if scope.hidden and name != "pi":
                return scope.hidden.part(name)
        return holder.fields[name] if holder else self.predefined(name)

    def predefined(self, name: str) -> Value:
        if name in self.CONSTANTS:
            return scalar(self.CONSTANTS[name])
        reason = f"{in_quotes(name)} has no value"
        undefined = Unknown(self.control.line, reason, True, name, FaultKind.NO_VALUE)
        return self._undefined.parts.setdefault(name, undefined)

    def seen(self, value: Value, name: str) -> Value:
        if self.control.is_in_rates and isinstance(value, Numbers | Unknown):
            formulas = self.arrays.numbers(value).items
            is_argument = any(name in each.parameters for each in self.calls)
            if formulas.size == 1 and name not in self.CONSTANTS:
                rank = Rank.ARGUMENT if is_argument else Rank.USED
                rank = Rank.MADE_UP if is_argument and _GENERIC.fullmatch(name) else rank
                self.quantities.label(formulas.flat[0], name, rank, self.used)
            elif formulas.size and formulas.flat[0].name.startswith(STATE.name):
                self.quantities.label(
                    STATE, name, Rank.USED if len(name) < 3 else Rank.MADE_UP, self.used
                )
        return value

    def operated(self, sign: str, operands: list[Value], line: int) -> Value:
        self.control.line = line
        unknown = next((each for each in operands if isinstance(each, Unknown)), None)
        if unknown and not (self.control.is_in_rates and unknown.is_askable):
            return unknown.consequence(unknown.is_askable)
        return self.operator(sign, operands)

    def short_circuit(self, sign: str, left: Node, right: Node) -> Value:
        first = scalar(self.condition(self.evaluate(left)))
        if first.only.op == "number" and bool(first.only.value) == (sign == "||"):
            return scalar(sign == "||")
        return self.arrays.elementwise(sign[0], first, scalar(self.condition(self.evaluate(right))))

    def condition(self, value: Value) -> Expr:
        try:
            return self.arrays.numbers(value).only
        except UnreadError as error:
            unknown = self.control.unknown(str(error), error.kind, is_askable=False)
            return self.quantities.symbol_of(unknown)

    def indices(self, owner: Value, node: Node) -> list[Value]:
        return [value for name, value in self.arguments(node.parts[1:]) if name != "drop"]

    def indexed(self, owner: Value, node: Node) -> Value:
        indices = self.indices(owner, node)
        self.control.line = node.line
        if unknown := next((each for each in indices if isinstance(each, Unknown)), None):
            return unknown.consequence(unknown.is_askable and not self.control.is_in_rates)
        key = indices[0] if len(indices) == 1 else None
        if isinstance(owner, Unknown):
            if isinstance(key, str | Numbers):
                return owner.part(self.arrays.key(key), self.FIRST_INDEX)
            return owner.consequence(owner.is_askable and not self.control.is_in_rates)
        value = self.index(owner, indices, node.text)
        return self.seen(value, key) if isinstance(key, str) else value

    def arguments(self, nodes: Sequence[Node]) -> Arguments:
        found: Arguments = []
        for node in nodes:
            if node.kind is Kind.STAR:
                found += self.spread(self.evaluate(node.parts[0]), node.text)
            elif node.kind is Kind.KEYWORD:
                found.append((node.text, self.evaluate(node.parts[0])))
            else:
                found.append(("", self.evaluate(node)))
        return found

    def spread(self, value: Value, sign: str) -> Arguments:
        if isinstance(value, Record):
            return [
                (key if isinstance(key, str) else "", each) for key, each in value.fields.items()
            ]
        return [("", each) for each in self.each_of(value)]

    def each_of(self, value: Value) -> list[Value]:
        if isinstance(value, Unknown):
            raise value.error
        if isinstance(value, Record):
            return value.values
        return [*map(scalar, self.arrays.numbers(value).items.ravel("F"))]

    def loop(self, node: Node) -> None:
        *head, body = node.parts
        values = self.evaluate(head[1]) if node.kind is Kind.FOR else None

        def turn(value: Value) -> Value:
            if node.kind is Kind.FOR:
                if not self.control.is_in_rates:
                    self.name(value, head[0])
                self.assign(head[0], value)
            return self.evaluate(body)

        def turns() -> Iterator[Callable[[], Value]]:
            if node.kind is Kind.FOR:
                yield from (partial(turn, each) for each in self.each_of(values))
            while node.kind is Kind.WHILE and self.quantities.fix(
                self.condition(self.evaluate(head[0]))
            ):
                yield partial(turn, None)

        self.control.line = node.line
        reason, kind = "this loop's values are not known", FaultKind.NOT_UNDERSTOOD
        self.control.loop(turns(), lambda: turn(self.control.unknown(reason, kind)))

    def assignment(self, node: Node) -> Value:
        target, source = node.parts
        value = self.evaluate(source)
        if node.text not in ("", "<<-"):
            value = self.updated(node, self.evaluate(target), value)
        called = source.parts[0].text if source.kind in (Kind.CALL, Kind.INDEX) else source.text
        if not (called in _SIZES and source.kind is not Kind.NAME):
            self.name(value, target)
        self.assign(target, value, is_outer=node.text == "<<-")
        return value

    def updated(self, node: Node, old: Value, change: Value) -> Value:
        """As by +=."""
        try:
            return self.operated(node.text, [old, change], node.line)
        except (UnreadError, ValueError):
            return self.control.not_understood(f"this {node.text}=")

    def name(self, value: Value, target: Node) -> None:
        is_in_rates, name = self.control.is_in_rates, target.text
        if self.control.is_conditional:
            return
        if target.kind in (Kind.LIST, Kind.MATRIX):
            return
        if target.kind in (Kind.INDEX, Kind.CALL):
            if target.parts[-1].kind is Kind.STRING:
                name = target.parts[-1].text
            elif (
                is_in_rates
                or target.parts[0].kind is not Kind.NAME
                or not all(each.kind is Kind.NUMBER for each in target.parts[1:])
            ):
                return
            else:
                name = target.parts[0].text + "".join(
                    str(int(float(each.text)) + 1 - self.FIRST_INDEX) for each in target.parts[1:]
                )
        self.quantities.name(value, name, target, with_zero=not is_in_rates)

    def home(self, name: str, *, is_outer: bool = False) -> Scope:
        """Where an assignment to this name goes."""
        if is_outer:
            return (self.scope.parent and self.scope.parent.holder(name)) or self.top
        return self.scope.elsewhere.get(name, self.scope)

    def write(self, container: Scope | Record, key: Key, value: Value) -> None:
        self.control.journal.will_change(container)
        container.fields[key] = value

    def assign(self, target: Node, value: Value, *, is_outer: bool = False) -> None:
        if target.kind in (Kind.NAME, Kind.STRING):
            self.write(self.home(target.text, is_outer=is_outer), target.text, value)
            return
        if not target.parts:
            return
        owner_node = self.owner_of(target)
        owner = self.evaluate(owner_node)
        try:
            changed = self.changed(owner, target, value)
        except (UnreadError, ValueError, IndexError, KeyError, TypeError) as error:
            self.control.line = target.line
            reason, kind = "this assignment is not understood", FaultKind.NOT_UNDERSTOOD
            if isinstance(error, UnreadError):
                reason, kind = str(error), error.kind
            changed = self.spoiled(owner, self.control.unknown(reason, kind, is_askable=False))
        if changed is not owner:
            self.assign(owner_node, changed, is_outer=is_outer)

    def owner_of(self, target: Node) -> Node:
        return target.parts[0]

    def changed(self, owner: Value, target: Node, value: Value) -> Value:
        if target.kind is Kind.MEMBER:
            return self.with_index(owner, [target.text], value, ".")
        return self.with_index(owner, self.indices(owner, target), value, target.text)

    def spoiled(self, owner: Value, unknown: Unknown) -> Value:
        """What stands for a value that was changed in a way that is not understood."""
        return unknown

    def forget_numbers(self, name: str) -> None:
        """After a line that may have set any variable, as by loading a file."""
        reason = f"{name} may change any value that was set before it"
        for scope in {self.scope, self.top, self.globals}:
            for key, value in [*scope.fields.items()]:
                if isinstance(value, Numbers | Record | Steps):
                    self.write(
                        scope,
                        key,
                        Unknown(self.control.line, reason, not self.control.is_in_rates, str(key)),
                    )

    def call(self, function: Value, arguments: Arguments, place: Node | None = None) -> Value:
        self.control.line = place.line if place else self.control.line
        if isinstance(function, Function):
            return self.call_own(function, arguments, place or function.node)
        name = function.path if isinstance(function, Imported) else getattr(function, "name", "")
        known = (
            function
            if callable(function)
            else partial(own, self)
            if isinstance(function, Imported) and (own := self.library(name))
            else None
        )
        if known is None:
            self.call_unknown(name, arguments)
            if isinstance(function, Unknown) and function.kind is not FaultKind.NO_VALUE:
                return function.consequence(not self.control.is_in_rates)
            raise NotUnderstoodError(f"the function {in_quotes(name.rpartition('.')[2] or 'here')}")
        try:
            return known(
                *(value for key, value in arguments if not key),
                **{key: value for key, value in arguments if key},
            )
        except TypeError:
            self.call_unknown(name, arguments)
            raise NotUnderstoodError(f"this use of {in_quotes(name or 'a function')}") from None

    def library(self, path: str) -> Callable[..., Value] | None:
        return self.LIBRARY.get(path)

    def apply(self, function: Value, *values: Value) -> Value:
        return self.call(function, [("", each) for each in values])

    def call_own(self, function: Function, arguments: Arguments, place: Node) -> Value:
        if len(self.calls) >= MAX_CALLS:
            raise UnreadError(f"functions call one another more than {MAX_CALLS} deep")
        given = self.matched(function, [*(("", each) for each in function.bound), *arguments])
        for name, value in given.items():
            if not self.control.is_conditional:
                self.quantities.name(value, str(name), place, with_zero=True)
        before = self.scope, self.control.returns
        self.scope, self.control.returns = Scope(function.scope, given), []
        self.calls.append(function)
        try:
            return self.control.result(self._returned(function, len(arguments)))
        finally:
            self.calls.pop()
            self.scope, self.control.returns = before

    def _returned(self, function: Function, count: int) -> Value:
        try:
            return self.body(function, count)
        except Jump as jump:
            if jump.word == "return":
                return jump.value
            if jump.word == "stop" and (
                self.control.is_conditional or self.control.is_hypothetical
            ):
                raise
            return self.control.unknown("the script stops with an error here", is_askable=False)

    def body(self, function: Function, count: int) -> Value:
        """`count` is the number of arguments."""
        return self.evaluate(function.node.parts[1])

    def matched(self, function: Function, arguments: Arguments) -> dict[Key, Value]:
        """By name, and then in order."""
        parameters = function.node.parts[0].parts
        names = [each.text for each in parameters if each.kind is Kind.KEYWORD]
        given: dict[Key, Value] = {key: value for key, value in arguments if key in names}
        plain = [value for key, value in arguments if not key]
        others: dict[Key, Value] = {
            key: value for key, value in arguments if key and key not in names
        }
        for each in parameters:
            if each.kind is Kind.STAR:
                rest = each.parts[0].text
                is_named, is_plain = each.text == "**" or rest == "...", each.text == "*"
                fields: dict[Key, Value] = {
                    **dict(enumerate(plain * is_plain)),
                    **(others if is_named else {}),
                }
                given[rest], plain, others = (
                    Record(fields, is_plain),
                    plain * (not is_plain),
                    {} if is_named else others,
                )
            elif plain and (each.text not in given or each.text == "~"):
                given[each.text] = plain.pop(0)
        if plain or others:
            raise UnreadError("a function is given more arguments than it takes")
        return dict([*function.defaults.items(), *given.items()])
