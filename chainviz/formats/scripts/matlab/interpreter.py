"""MATLAB's rules: everything is a matrix, `*` is its product, and brackets index or call."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from chainviz.formats.scripts.control import Jump
from chainviz.formats.scripts.interpreter import Arguments, Interpreter
from chainviz.formats.scripts.matlab import library, solvers
from chainviz.formats.scripts.matlab.library import Several, matrix_of
from chainviz.formats.scripts.operations import PI
from chainviz.formats.scripts.syntax import Kind, Node, walk_tree
from chainviz.formats.scripts.values import (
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
    filled,
    is_function,
    numpy_checks,
    scalar,
)
from chainviz.model.expression import ZERO, Expr, number

_SETS_ANYTHING = ("load", "run", "eval", "evalin", "assignin", "source", "uiopen")
_COMMANDS = re.compile(
    "cl[acf]|clear(vars)?|close|figure|hold|grid|box|tic|toc|pause|drawnow|shg|home|format|more|"
    "colorbar|legend|axis|axes|warning|zoom|rotate3d|nexttile|gc[af]|beep|whos?|echo|diary|snapnow|rng"
)


class MatlabInterpreter(Interpreter):
    LIBRARY = {**library.FUNCTIONS, **solvers.SOLVERS}  # noqa: RUF012 (the base class declares it)
    CONSTANTS: ClassVar = {"pi": PI, "true": True, "false": False, "eps": number(2.0**-52)}
    CONSTANTS |= dict.fromkeys(["Inf", "inf"], number(math.inf))

    def __init__(self, beside: Mapping[str, Node]) -> None:
        super().__init__(beside)
        self._file, self.globals = Scope(), Scope()  # A function sees no variable of the script's.
        self.top.parent = self._file
        self._ends: list[tuple[Value, int, int]] = []  # What is being indexed, where, of how many.
        self._statements: set[Node] = set()
        self._wanted: Node | None = None  # The call of which every result is used.

    def solve_alone(self, function: Function) -> None:
        solvers.solve_alone(self, function)

    def run_script(self, script: Node) -> None:
        blocks = (each for each in walk_tree(script) if each.kind is Kind.BLOCK)
        self._statements = {each for block in blocks for each in block.parts}
        self._define_all(script, self._file)
        super().run_script(script)
        if script.parts and script.parts[0].kind is Kind.FUNCTION:
            main = self.functions[script.parts[0]]
            if not main.parameters:
                self.call(main, [])

    def _define_all(self, block: Node, scope: Scope) -> None:
        for each in block.parts:
            if each.kind is Kind.FUNCTION and each.text:
                scope.fields[each.text] = self.define(Function(each, scope))

    def predefined(self, name: str) -> Value:
        if name == "end" and self._ends:
            owner, at, count = self._ends[-1]
            shape = library.shape_of(self, owner)
            return scalar(math.prod(shape) if count == 1 else shape[at])
        return super().predefined(name)

    def _is_variable(self, name: str) -> bool:
        holder = self.scope.holder(name)
        found = holder and holder.fields[name]
        is_declared = any(name in each.elsewhere for each in self.scope.chain())
        return is_declared or (
            bool(holder) and not (isinstance(found, Function) and found.node.text == name)
        )

    def evaluated(self, node: Node) -> Value:
        parts, text = node.parts, node.text
        match node.kind:
            case Kind.NAME if not self._is_variable(text) and (
                node in self._statements or self.scope.holder(text)
            ):
                return self._command(node)
            case Kind.IMPORT:
                return self.function_named(text)
            case Kind.FUNCTION:  # One with no name keeps the values that it sees now.
                if text:
                    return None
                names = {
                    each.text for each in walk_tree(node) if each.kind in (Kind.NAME, Kind.IMPORT)
                }
                seen: dict[Key, Value] = {
                    name: self.lookup(name) for name in names if self.scope.holder(name)
                }
                return self.define(Function(node, Scope(self._file, seen)))
            case Kind.CALL:
                return self._applied(node)
            case Kind.MATRIX:
                rows = [[value for _, value in self.arguments(row.parts)] for row in parts]
                return (
                    library.concatenated(self, rows)
                    if text == "["
                    else Record.of(each for row in rows for each in row)
                )
            case Kind.GLOBAL:
                for each in parts:
                    if text == "persistent":
                        self.scope.fields[each.text] = self.control.not_understood(
                            "a persistent variable", is_askable=False
                        )
                    else:
                        self.scope.elsewhere[each.text] = self.globals
                return None
            case Kind.JUMP if text == "return" and self.calls:
                raise Jump(text, self._results(self.calls[-1]))
        return super().evaluated(node)

    def function_named(self, name: str) -> Value:
        holder = self.scope.holder(name)
        return (
            holder.fields[name] if holder and is_function(holder.fields[name]) else Imported(name)
        )

    def _command(self, node: Node) -> Value:
        """A name alone may be another script, which may set anything."""
        if self.scope.holder(node.text):
            return self.call(self.function_named(node.text), [], node)
        if not _COMMANDS.fullmatch(node.text):
            self.forget_numbers(node.text)
        return None

    def _applied(self, node: Node) -> Value:
        head = node.parts[0]
        is_named = head.kind is Kind.NAME and not self._is_variable(head.text)
        owner = self.function_named(head.text) if is_named else self.evaluate(head)
        if is_function(owner):
            return self.call(owner, self.arguments(node.parts[1:]), node)
        return self.indexed(owner, node)

    def call(self, function: Value, arguments: Arguments, place: Node | None = None) -> Value:
        return super().call(
            self.function_named(function) if isinstance(function, str) else function,
            arguments,
            place,
        )

    def evaluate(self, node: Node) -> Value:
        value = super().evaluate(node)
        return (
            value.values[0]
            if isinstance(value, Several) and value.fields and node is not self._wanted
            else value
        )

    def _every(self, node: Node) -> Value:
        before, self._wanted = self._wanted, node
        try:
            return self.evaluate(node)
        finally:
            self._wanted = before

    def arguments(self, nodes: Sequence[Node]) -> Arguments:
        """c{:} stands for all its items."""
        found: Arguments = []
        for node in nodes:
            value = self._every(node) if node.kind is Kind.INDEX else None
            found += (
                self.spread(value, "*")
                if isinstance(value, Several)
                else [("", value)]
                if node.kind is Kind.INDEX
                else super().arguments([node])
            )
        return found

    def assignment(self, node: Node) -> Value:
        target, source = node.parts
        if target.kind is not Kind.MATRIX:
            return super().assignment(node)
        value = self._every(source)
        results = value.values if isinstance(value, Several) else [value]
        for at, each in enumerate(target.parts[0].parts):
            rest = (
                value.part(at + 1)
                if isinstance(value, Unknown)
                else self.control.not_understood("this result")
            )
            self.name(
                result := results[at]
                if at < len(results) and not isinstance(value, Unknown)
                else rest,
                each,
            )
            self.assign(each, result)
        return None

    def matched(self, function: Function, arguments: Arguments) -> dict[Key, Value]:
        names = function.parameters
        if names[-1:] == ["varargin"]:
            rest = Record.of(value for _, value in arguments[len(names) - 1 :])
            arguments = [*arguments[: len(names) - 1], ("varargin", rest)]
        return super().matched(function, arguments)

    def body(self, function: Function, count: int) -> Value:
        if not function.node.text:
            return super().body(function, count)
        self.scope.fields["nargin"] = scalar(count)
        self._define_all(function.node.parts[1], self.scope)
        super().body(function, count)
        return self._results(function)

    def _results(self, function: Function) -> Value:
        names = [each.text for each in function.node.parts[-1].parts]
        unset = self.control.unknown("the function does not set its result", is_askable=False)
        values = [self.scope.fields.get(name, unset) for name in names]
        return values[0] if len(values) == 1 else Several.of(values)

    def home(self, name: str, *, is_outer: bool = False) -> Scope:
        """A nested function shares the variables of the one around it."""
        own = self.calls and name in (each.text for each in self.calls[-1].node.parts[-1].parts)
        holder = self.scope.holder(name)
        return holder if holder and holder is not self._file and not own else super().home(name)

    def call_unknown(self, name: str, arguments: Arguments) -> None:
        if name in _SETS_ANYTHING:
            self.forget_numbers(name)

    def condition(self, value: Value) -> Expr:
        if isinstance(value, Numbers) and value.items.size != 1:
            return self.arrays.reduced("&", value.items).only if value.items.size else ZERO
        return super().condition(value)

    def each_of(self, value: Value) -> list[Value]:
        if isinstance(value, Numbers | Steps):
            return [Numbers(column[:, None].copy()) for column in matrix_of(self, value).T]
        return super().each_of(value)

    def operator(self, sign: str, operands: list[Value]) -> Value:
        arrays, first, last = self.arrays, operands[0], operands[-1]
        if sign == "in":
            cases = last.values if isinstance(last, Record) else [last]
            if isinstance(first, str):
                return scalar(first in cases)
            return arrays.reduced("|", arrays.elementwise("==", first, Record.of(cases)).items)
        if sign == "==" and isinstance(first, str) and isinstance(last, str):
            return scalar(first == last)
        if sign == ":":
            return arrays.counted(first, last, operands[1] if len(operands) == 3 else scalar(1))
        if sign == "'":
            return (
                Numbers(matrix_of(self, first).T.copy(), (), arrays.numbers(first).is_logical)
                if not isinstance(first, Steps) or first.count < library.MANY
                else first
            )
        if stepped := arrays.on_steps(sign.removeprefix("."), operands):
            return stepped
        matrices = [
            each if isinstance(each, Unknown) else Numbers(matrix_of(self, each))
            for each in operands
        ]
        are_large = [isinstance(each, Numbers) and each.items.size != 1 for each in matrices]
        if sign == "*" and all(are_large):
            return arrays.product(*(matrix_of(self, each) for each in matrices))
        if (sign == "/" and are_large[1]) or (sign == "^" and any(are_large)) or sign[-1] == "\\":
            reason = f"{sign} on a matrix of this size is not understood"
            raise UnreadError(f"{reason}. For each element, write .{sign}", FaultKind.WRONG_SIZE)
        return arrays.elementwise(sign.removeprefix("."), *matrices)

    def indices(self, owner: Value, node: Node) -> list[Value]:
        found = []
        for at, each in enumerate(node.parts[1:]):
            self._ends.append((owner, at, len(node.parts) - 1))
            try:
                found.append(self.evaluate(each))
            finally:
                self._ends.pop()
        return found

    def _positions(self, index: Value, size: int) -> Any:
        if isinstance(index, slice):
            return np.arange(size)[:, None]
        found = np.atleast_2d(self.arrays.wholes(index))
        if found.dtype != bool and (found < 1).any():
            raise UnreadError("an index must be 1 or more")
        return np.flatnonzero(found.ravel("F"))[:, None] if found.dtype == bool else found - 1

    def index(self, owner: Value, indices: list[Value], bracket: str) -> Value:
        if bracket == ".":
            return self.member(owner, str(indices[0]))
        if isinstance(owner, Record):
            (index,) = indices
            if not owner.is_list:
                return [owner][self.arrays.whole(index) - 1]
            values = [owner.values[at] for at in self._positions(index, len(owner.fields)).ravel()]
            return (
                Record.of(values)
                if not bracket
                else values[0]
                if len(values) == 1
                else Several.of(values)
            )
        if (
            isinstance(owner, Steps)
            and len(indices) == 1
            and isinstance(indices[0], Numbers)
            and indices[0].items.size == 1
        ):
            return scalar(owner.first + owner.step * (self.arrays.whole(indices[0]) - 1))
        items, is_logical = matrix_of(self, owner), self.arrays.numbers(owner).is_logical
        if len(indices) > 1:
            places = (
                self._positions(each, size).ravel("F")
                for each, size in zip(indices, items.shape, strict=True)
            )
            return Numbers(items[np.ix_(*places)], (), is_logical)
        positions = self._positions(indices[0], items.size)
        with numpy_checks():
            picked = items.ravel("F")[positions]
        if (
            items.size > 1
            and 1 in items.shape
            and 1 in picked.shape
            and not isinstance(indices[0], slice)
        ):
            picked = picked.reshape((1, -1) if len(items) == 1 else (-1, 1))
        return Numbers(picked, (), is_logical)

    def member(self, owner: Value, name: str) -> Value:
        if not isinstance(owner, Record):
            raise UnreadError("a structure is needed here")
        if name in owner.fields:
            return owner.fields[name]
        reason = f"the field {name} has no value"
        absent = Unknown(self.control.line, reason, True, name, FaultKind.NO_VALUE)
        return self._undefined.parts.setdefault(f".{name}", absent)

    def assign(self, target: Node, value: Value, *, is_outer: bool = False) -> None:
        """An array or a structure comes to be when a part of it is set."""
        if (
            target.parts
            and (root := target.parts[0]).kind is Kind.NAME
            and not self.scope.holder(root.text)
        ):
            is_record = target.kind is not Kind.CALL
            self.assign(root, Record({}, target.text == "{") if is_record else filled((0, 0), ZERO))
        super().assign(target, value)

    def with_index(self, owner: Value, indices: list[Value], value: Value, bracket: str) -> Value:
        if bracket == "." and isinstance(indices[0], str):
            return Record(
                {**(owner.fields if isinstance(owner, Record) else {}), indices[0]: value},
                is_list=False,
            )
        if isinstance(owner, Record) and bracket == "{":
            (index,) = indices
            gaps: dict[Key, Value] = dict.fromkeys(
                range(min(place := self.arrays.whole(index), 1000))
            )
            return Record(gaps | owner.fields | {place - 1: value})
        if isinstance(owner, Unknown):
            raise owner.error
        items, new = matrix_of(self, owner), self.arrays.numbers(value).items
        if (
            len(indices) == 1
            and (masked := self.arrays.masked(items, indices[0], value)) is not None
        ):
            return Numbers(masked)
        if len(indices) == 1:
            at = self._positions(indices[0], items.size).ravel("F")
            if (size := at.max(initial=-1) + 1) > items.size:
                if min(items.shape) > 1:
                    raise UnreadError("this index is past the matrix's size", FaultKind.WRONG_SIZE)
                items = _grown(items, (size, 1) if len(items) > 1 else (1, size))
            flat = items.flatten("F")
            flat[at] = new.ravel("F")
            return Numbers(flat.reshape(items.shape, order="F"))
        sizes = (size or new.size for size in items.shape)
        places = [
            self._positions(each, size).ravel("F")
            for each, size in zip(indices, sizes, strict=True)
        ]
        items = _grown(
            items,
            tuple(
                max(each.max(initial=-1) + 1, size)
                for each, size in zip(places, items.shape, strict=True)
            ),
        )
        items[np.ix_(*places)] = (
            new.reshape([*map(len, places)], order="F") if new.size != 1 else new.item()
        )
        return Numbers(items)


def _grown(items: Any, shape: tuple[int, ...]) -> Any:
    larger = filled(shape, ZERO).items
    larger[: items.shape[0], : items.shape[1]] = items[: shape[0], : shape[1]]
    return larger
