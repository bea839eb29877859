"""Symbolic evaluation of a script. Only what the language's library lists is ever carried out.

What is not understood becomes an `Unknown`, which spreads to whatever is made from it, and to
whatever it could have changed. Anything unknown that reaches the rates is refused by its line.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar, Literal

from chainviz.formats.scripts.calls import UNCOUNTED, Caller
from chainviz.formats.scripts.control import Jump
from chainviz.formats.scripts.journal import Contents
from chainviz.formats.scripts.operations import negation
from chainviz.formats.scripts.syntax import Kind, Node
from chainviz.formats.scripts.values import (
    LOST,
    Arguments,
    FaultKind,
    Function,
    Imported,
    Numbers,
    Record,
    Scope,
    Unknown,
    UnreadError,
    Value,
    scalar,
)
from chainviz.model.expression import Expr

__all__ = ["Arguments", "Interpreter"]

_SIZES = ("length", "len", "numel", "size", "nrow", "ncol", "dim", "shape")


class Interpreter(Caller):
    """A language fills in its rules for operators, indices and calls."""

    ORDER: ClassVar[Literal["C", "F"]] = "F"  # Of a matrix's elements: by rows, or by columns.

    def __init__(self, beside: Mapping[str, Node]) -> None:
        super().__init__()
        self.beside = beside  # The parsed files that came with the script, by their names.
        self.runs: list[Any] = []
        self.has_more_runs = False  # Than were kept.
        self.at_missed_run: Contents | None = None  # The memory at the first that was not followed.

    @abstractmethod
    def operator(self, sign: str, operands: list[Value]) -> Value: ...

    @abstractmethod
    def index(self, owner: Value, indices: list[Value], bracket: str) -> Value: ...

    @abstractmethod
    def with_index(self, owner: Value, indices: list[Value], value: Value, bracket: str) -> Value:
        """Return the owner, with the value at that place."""

    @abstractmethod
    def member(self, owner: Value, name: str) -> Value: ...

    @abstractmethod
    def solve_alone(self, function: Function) -> None:
        """Record a run of a function that no solver is given, if it looks like rates."""

    def run_script(self, script: Node) -> None:
        for statement in script.parts:
            with suppress(Jump):
                self.evaluate(statement)

    def evaluate(self, node: Node) -> Value:
        control = self.control
        control.line = node.line
        control.spend(1)
        try:
            value = self.evaluated(node)
        except UnreadError as error:
            control.line = node.line
            return control.unknown(str(error), error.kind)
        return value.fields.get(LOST, value) if isinstance(value, Record) else value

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
                if isinstance(owner, Unknown):
                    return owner.part(text)
                return self.seen(self.member(owner, text), text)
            case Kind.LIST:
                items = self.arguments(parts)
                return dict(items).get(UNCOUNTED) or Record.of(value for _, value in items)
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
                then, otherwise = (partial(self.evaluate, part) for part in parts[1:])
                return self.control.branch(self.condition(self.evaluate(parts[0])), then, otherwise)
            case Kind.FOR | Kind.WHILE:
                self.loop(node)
                return None
            case Kind.JUMP:
                raise Jump(text, self.evaluate(parts[0]) if parts else None)
        return self._unread(text or "this", parts)

    def _unread(self, what: str, parts: Sequence[Node]) -> Unknown:
        """Make unknown all that these parts may change, since any or none may be carried out."""
        unread = self.control.not_understood(what)
        values: list[Value] = []

        def follow(part: Node) -> None:
            values.append(self.evaluate(part))

        lost = unread.consequence(is_askable=False)
        leaves = [self.control.lose_effects(partial(follow, part), lost) for part in parts]
        if any(leaves) and not self.control.is_in_lost_loop:
            raise Jump("lost")
        return unread.holding(*values)

    def inside(self, scope: Scope, body: Node) -> Scope:
        before, self.scope = self.scope, scope
        try:
            self.evaluate(body)
        finally:
            self.scope = before
        return scope

    def operated(self, sign: str, operands: list[Value], line: int) -> Value:
        self.control.line = line
        unknown = next((value for value in operands if isinstance(value, Unknown)), None)
        if unknown and not (self.control.is_in_rates and unknown.is_askable):
            return unknown.consequence(unknown.is_askable)
        return self.operator(sign, operands)

    def short_circuit(self, sign: str, left: Node, right: Node) -> Value:
        first = scalar(self.condition(self.evaluate(left)))
        if first.only.op == "number" and bool(first.only.value) == (sign == "||"):
            return scalar(sign == "||")
        second = self.second_operand(sign, first.only, right)
        return self.arrays.elementwise(sign[0], first, scalar(self.condition(second)))

    def second_operand(self, sign: str, first: Expr, right: Node) -> Value:
        """Evaluate the right of && or ||, whose effects happen only if the left leaves it open."""
        found: list[Value] = []
        is_open = negation(first) if sign == "||" else first
        self.control.branch(is_open, lambda: found.append(self.evaluate(right)), lambda: None)
        return found[0] if found else scalar(False)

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
        is_outside = not self.control.is_in_rates
        if unknown := next((index for index in indices if isinstance(index, Unknown)), None):
            return unknown.consequence(unknown.is_askable and is_outside).holding(owner)
        key = indices[0] if len(indices) == 1 else None
        if isinstance(owner, Unknown):
            if isinstance(key, str) or (isinstance(key, Numbers) and key.items.size == 1):
                return owner.part(self.arrays.key(key), self.FIRST_INDEX)
            return owner.consequence(owner.is_askable and is_outside).holding(owner)
        value = self.index(owner, indices, node.text)
        return self.seen(value, key) if isinstance(key, str) else value

    def arguments(self, nodes: Sequence[Node]) -> Arguments:
        found: Arguments = []
        for node in nodes:
            if node.kind is Kind.STAR:
                value = self.evaluate(node.parts[0])
                try:
                    found += self.spread(value, node.text)
                except UnreadError as error:
                    unknown = self.control.unknown(str(error), error.kind)
                    found.append((UNCOUNTED, unknown.holding(value)))
            elif node.kind is Kind.KEYWORD:
                found.append((node.text, self.evaluate(node.parts[0])))
            else:
                found.append(("", self.evaluate(node)))
        return found

    def spread(self, value: Value, sign: str) -> Arguments:
        if isinstance(value, Record):
            return [
                (key if isinstance(key, str) else "", item) for key, item in value.fields.items()
            ]
        return [("", item) for item in self.each_of(value)]

    def each_of(self, value: Value) -> list[Value]:
        if isinstance(value, Unknown):
            raise value.error
        if isinstance(value, Record):
            return value.values
        return [*map(scalar, self.arrays.numbers(value).items.ravel("F"))]

    def turns_of(self, values: Value) -> Iterator[Value]:
        """Yield the values that a `for` takes."""
        yield from self.each_of(values)

    def loop(self, node: Node) -> None:
        *head, body = node.parts
        values = self.evaluate(head[1]) if node.kind is Kind.FOR else None

        def turn(value: Value) -> Value:
            if node.kind is Kind.FOR:
                if not self.control.is_in_rates:
                    self.name(value, head[0])
                self.assign(head[0], value)
            elif isinstance(value, Unknown):  # The test may have effects of its own.
                self.evaluate(head[0])
            return self.evaluate(body)

        def turns() -> Iterator[Callable[[], Value]]:
            if node.kind is Kind.FOR:
                yield from (partial(turn, value) for value in self.turns_of(values))
            while node.kind is Kind.WHILE and self.quantities.fix(
                self.condition(self.evaluate(head[0]))
            ):
                yield partial(turn, None)

        self.control.line = node.line
        reason, kind = "this loop's values are not known", FaultKind.NOT_UNDERSTOOD
        self.control.loop(turns(), lambda: turn(self.control.unknown(reason, kind).holding(values)))

    def assignment(self, node: Node) -> Value:
        target, source = node.parts
        if node.text in ("", "<<-"):
            value = self.evaluate(source)
        else:
            value = self.updated(node, self.evaluate(target), self.evaluate(source))
        called = source.parts[0].text if source.kind in (Kind.CALL, Kind.INDEX) else source.text
        if not (called in _SIZES and source.kind is not Kind.NAME):
            self.name(value, target)
        self.assign(target, value, is_outer=node.text == "<<-")
        return value

    def updated(self, node: Node, old: Value, change: Value) -> Value:
        """Return the result of an assignment such as +=."""
        try:
            return self.operated(node.text, [old, change], node.line)
        except UnreadError:
            return self.control.not_understood(f"this {node.text}=")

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
        except UnreadError as error:
            self.control.line = target.line
            unknown = self.control.unknown(str(error), error.kind, is_askable=False)
            changed = self.spoiled(owner, unknown.holding(value))
        if changed is not owner:
            self.assign(owner_node, changed, is_outer=is_outer)

    def owner_of(self, target: Node) -> Node:
        return target.parts[0]

    def changed(self, owner: Value, target: Node, value: Value) -> Value:
        if target.kind is Kind.MEMBER:
            return self.with_index(owner, [target.text], value, ".")
        return self.with_index(owner, self.indices(owner, target), value, target.text)

    def spoiled(self, owner: Value, unknown: Unknown) -> Value:
        """Return what stands for a value that was changed in a way that is not understood."""
        return unknown
