"""MATLAB's statements and calls. Round brackets index a variable, and call anything else."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import ClassVar

from chainviz.formats.scripts.calls import UNCOUNTED
from chainviz.formats.scripts.control import Jump
from chainviz.formats.scripts.matlab import effects, library, matrices, operators, solvers
from chainviz.formats.scripts.matlab.matrices import cell_row, is_several
from chainviz.formats.scripts.matlab.parts import Parts
from chainviz.formats.scripts.matlab.variables import ANY, GLOBAL, Workspace, held, is_function_file
from chainviz.formats.scripts.operations import PI
from chainviz.formats.scripts.syntax import Kind, Node
from chainviz.formats.scripts.values import (
    Arguments,
    FaultKind,
    Function,
    Imported,
    Key,
    Numbers,
    Record,
    Scope,
    Steps,
    Unknown,
    UnreadError,
    Value,
    is_function,
    scalar,
)
from chainviz.model.errors import in_quotes
from chainviz.model.expression import ZERO, Expr, number


class _Uncounted(Unknown):
    """What c{:} stands for in a list, when it is not known how many cells there are."""


def _picks_many(index: Node) -> bool:
    return index.kind in (Kind.SLICE, Kind.MATRIX) or index.text == ":"


class MatlabInterpreter(Parts):
    LIBRARY: ClassVar = library.FUNCTIONS | solvers.SOLVERS | effects.COMMANDS
    CONSTANTS: ClassVar = {"pi": PI, "true": True, "false": False, "eps": number(2.0**-52)}
    CONSTANTS |= dict.fromkeys(["Inf", "inf"], number(math.inf))

    def solve_alone(self, function: Function) -> None:
        solvers.solve_alone(self, function)

    def run_script(self, script: Node) -> None:
        """Follow the script, or call a function file's first function if it needs no arguments."""
        with suppress(Jump, UnreadError):
            self.follow_script(script)
            if is_function_file(script):
                main = self.functions[script.parts[0]]
                if not main.parameters or "nargin" in self.names_in(main.node):
                    self.called(main, [], 0)
        # The script's functions may be tried next, but a run that was missed saw earlier values.
        reason = "a value changes after a run that could not be followed"
        for scope, name in [*self.set_since_run]:
            if scope.fields.get(name) is not GLOBAL:
                self.write(scope, name, self.control.unknown(reason, is_askable=False))

    def results(self, node: Node, count: int) -> list[Value]:
        """Return all the values that the node stands for, when `count` are asked of a call."""
        self.wanted = count
        value = super().evaluate(node)
        return value.values if is_several(value) else [value]

    def evaluate(self, node: Node) -> Value:
        return self._first(self.results(node, 1))

    def _first(self, values: Sequence[Value]) -> Value:
        return values[0] if values else self.control.unknown("this gives no value")

    def listed(self, nodes: Sequence[Node]) -> list[Value]:
        """Return the values in a list, where c{:} stands for all the cells of c."""
        found: list[Value] = []
        for node in nodes:
            values = self.results(node, 1)
            is_spread = node.kind is Kind.INDEX and any(map(_picks_many, node.parts[1:]))
            if is_spread and len(values) == 1 and isinstance(values[0], Unknown):
                values = [_Uncounted(values[0].line, values[0].reason, False, holds=(values[0],))]
            found += values
        return found

    def evaluated(self, node: Node) -> Value:
        parts, text, count = node.parts, node.text, self.wanted
        match node.kind:
            case Kind.NAME if self._is_call(text, count):
                return self.called(self.function_named(text), [], count, node)
            case Kind.CALL | Kind.INDEX | Kind.MEMBER:
                return self._applied(node, count)
            case Kind.IMPORT:
                return self.function_named(text)
            case Kind.FUNCTION if text:  # In Octave, a script may define a function again.
                if not self.calls:
                    self.write(self.workspace.functions, text, self.functions.get(node))
                return None
            case Kind.FUNCTION:
                return self._anonymous(node)
            case Kind.MATRIX:
                return self._matrix([self.listed(row.parts) for row in parts], text)
            case Kind.GLOBAL:
                for name in parts:
                    self._declare(name.text, text)
                return None
            case Kind.UNREAD if text == "try":
                return self.control.attempt(*(partial(self.evaluate, part) for part in parts))
            case Kind.UNREAD if text == "repeatable":
                with self.control.journal.trial() as written:
                    value = self.evaluate(parts[0])
                reason = "a change that is made inside this expression is not understood"
                self.control.lose(written, Unknown(node.line, reason, is_askable=False))
                return value
            case Kind.JUMP if text == "return" and self.calls and self.calls[-1].node.text:
                raise Jump(text, self._outputs(self.calls[-1]))
        return super().evaluated(node)

    def _matrix(self, rows: list[list[Value]], bracket: str) -> Value:
        for row in rows:
            for value in row:
                if isinstance(value, _Uncounted):
                    raise value.error
        if bracket == "{":
            rows = [[cell_row(row)] for row in rows or [[]]]
        return matrices.concatenate(self, rows)

    def _declare(self, name: str, word: str) -> None:
        if word == "global":
            self.declare_global(name)
        else:
            unknown = self.control.not_understood("a persistent variable", is_askable=False)
            self.write(self.scope, name, unknown)

    def _is_call(self, name: str, count: int) -> bool:
        """Tell whether a name alone is a call. Otherwise it is a variable, perhaps never set."""
        if self.is_variable(name) or name in self.CONSTANTS:
            return bool(self.file(name)) and not self.is_variable(name)
        return not count or self._is_known_function(name) or bool(effects.VARYING.fullmatch(name))

    def _is_known_function(self, name: str) -> bool:
        is_own = isinstance(self.function_named(name), Function) or bool(self.file(name))
        return is_own or name in self.LIBRARY

    def _anonymous(self, node: Node) -> Function:
        """Return a function that keeps the values which its names have now."""
        names = [name for name in self.names_in(node) if self.is_variable(name)]
        kept: dict[Key, Value] = {name: self.lookup(name) for name in names}
        kept[ANY] = held(self.scope, ANY)
        closure = Workspace(None, kept, functions=self.workspace.functions)
        return self.define(Function(node, closure))

    def _applied(self, node: Node, count: int) -> Value:
        head, name = node.parts[0], node.parts[0].text
        is_named = node.kind is Kind.CALL and head.kind is Kind.NAME and not self.is_variable(name)
        if is_named and count and self.variable(name) is not None:  # It may have been loaded.
            is_named = self._is_known_function(name) or effects.is_built_in(name)
        owner = self.function_named(name) if is_named else self.evaluate(head)
        if node.kind is Kind.CALL and is_function(owner):
            return self.called(owner, self.listed(node.parts[1:]), count, node)
        return self.indexed(owner, node)

    def call(self, function: Value, arguments: Arguments, place: Node | None = None) -> Value:
        found = self.called(function, [value for _, value in arguments], 1, place)
        return self._first(found.values) if is_several(found) else found

    def called(
        self, function: Value, values: Sequence[Value], count: int, place: Node | None = None
    ) -> Value:
        self.control.line = place.line if place else self.control.line
        function = self.function_named(function) if isinstance(function, str) else function
        name = function.path if isinstance(function, Imported) else ""
        if name and isinstance(script := self.file(name), Node) and not values:
            self.follow_script(script)
            return None
        if name and (self.file(name) or name not in self.LIBRARY):
            return effects.call_unread(self, name, values, count)
        self.wanted = count
        arguments = [(UNCOUNTED if type(value) is _Uncounted else "", value) for value in values]
        try:
            found = super().call(function, arguments, place)
        except UnreadError as error:
            if error.kind is FaultKind.NO_VALUE:  # Such as zeros(n), which is not just one number.
                error.kind = FaultKind.UNCLEAR_SIZE
            raise
        if isinstance(function, Function) and function.node.text and is_several(found):
            return Record.of(found.values[: max(count, 1)])
        return found

    def missing(self, function: Function, skipped: int = 0) -> Arguments:
        found = super().missing(function, skipped)
        return [
            (name, replace(value, kind=FaultKind.NO_VALUE))
            for name, value in found
            if isinstance(value, Unknown)
        ]

    def matched(self, function: Function, arguments: Arguments) -> dict[Key, Value]:
        names = function.parameters
        if names[-1:] == ["varargin"]:
            rest = cell_row(value for _, value in arguments[len(names) - 1 :])
            arguments = [*arguments[: len(names) - 1], ("varargin", rest)]
        return super().matched(function, arguments)

    def body(self, function: Function, count: int) -> Value:
        node, wanted = function.node, self.wanted
        assert isinstance(function.scope, Workspace)
        self.scope = workspace = Workspace(
            function.scope,
            self.scope.fields,
            functions=Scope(function.scope.functions),
            declared=frozenset(name.text for names in node.parts[::2] for name in names.parts)
            | {"nargin", "nargout"},
            mentioned=self.names_in(node) if node.text else frozenset(),
        )
        workspace.fields |= {"nargin": scalar(count), "nargout": scalar(wanted)}
        self.active.append(workspace)
        try:
            if not node.text:
                return Record.of(self.results(node.parts[1], wanted))
            self.define_all(node.parts[1], workspace)
            self.evaluate(node.parts[1])
            return self._outputs(function)
        finally:
            self.active.pop()

    def _outputs(self, function: Function) -> Value:
        values: list[Value] = []
        for output in function.node.parts[-1].parts:
            value = None if output.text == "varargout" else self.variable(output.text)
            reason = f"the function does not set its result {in_quotes(output.text)} in a known way"
            values.append(Unknown(self.control.line, reason, False) if value is None else value)
        return Record.of(values)

    def assignment(self, node: Node) -> Value:
        target, source = node.parts
        if target.kind is not Kind.MATRIX:
            super().assignment(node)
            return None
        targets = [place for row in target.parts for place in row.parts]
        values = self.results(source, len(targets))
        if len(values) == 1 and isinstance(values[0], Unknown):
            values = [values[0].part(position + 1) for position in range(len(targets))]
        if values and not targets and self.is_variable("ans"):
            self.write(self.home("ans"), "ans", self.control.not_understood("this use of 'ans'"))
        for place in targets:
            value = values.pop(0) if values else self.control.not_understood("this result")
            self.name(value, place)
            self.assign(place, value)
            if place.parts and isinstance(self.evaluate(place), Unknown):
                values = []  # Such as c{:}, which may have taken any number of them.
        return None

    def loop(self, node: Node) -> None:
        """Follow a loop. With no turns, MATLAB and Octave empty its variable in different ways."""
        target = node.parts[0]
        before = self.variable(target.text) if node.kind is Kind.FOR else None
        super().loop(node)
        if before is not None and self.variable(target.text) is before:
            self.assign(target, self.control.unknown("this loop has no turns", is_askable=False))

    def condition(self, value: Value) -> Expr:
        """Return whether all the elements are true. An empty array is false."""
        if isinstance(value, Numbers) and value.items.size != 1:
            return self.arrays.reduced("&", value.items).only if value.items.size else ZERO
        if isinstance(value, Record | Steps):
            value = self.control.not_understood("this test", is_askable=False)
        return super().condition(value)

    def operated(self, sign: str, operands: list[Value], line: int) -> Value:
        self.control.line = line
        return self.operator(sign, operands)

    def operator(self, sign: str, operands: list[Value]) -> Value:
        return operators.operate(self, sign, operands)
