"""Python's statements, names and calls."""

import builtins
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import ClassVar

from chainviz.formats.scripts.operations import PI
from chainviz.formats.scripts.python import effects, library, modules, objects, operators, solvers
from chainviz.formats.scripts.python.objects import Class, Instance, Stream, Tuple
from chainviz.formats.scripts.python.references import References
from chainviz.formats.scripts.syntax import Kind, Node, walk_tree
from chainviz.formats.scripts.values import (
    Arguments,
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
    require_room,
    scalar,
)
from chainviz.model.errors import in_quotes
from chainviz.model.expression import ONE, ZERO, Expr, number

# A pasted piece of a script may have lost its imports.
_USUAL = {name: name for name in ("numpy", "math", "scipy", "plt", "object", "str")}
_USUAL |= {"np": "numpy", "integrate": "scipy.integrate"}
_STORING = ("append", "extend", "update", "add", "insert")
# Given one number, these make an array of no dimension.
_BOXING = re.compile(r"(.*\.)?((as)?array|(zeros|ones|empty|full)(_like)?|where|reshape|copy)")
_PLAIN_BASES = (Imported("object"), Imported("abc.ABC"), Imported("typing.NamedTuple"))
_HOOKS = ("__new__", "__setattr__", "__getattr__", "__getattribute__", "__get__", "__set__")
_HOOKS_OF_COPIES = ("__init_subclass__", "__copy__", "__deepcopy__", "__array__")


def _compiled(reader: "PythonInterpreter", function: Value = None, /, **_: Value) -> Value:
    """Return the function as Numba compiles it, which keeps the globals of its first call."""
    if not isinstance(function, Function):
        return partial(_compiled, reader)
    reader.uncompiled.add(scope := Scope(function.scope))
    return replace(function, scope=scope)


class PythonInterpreter(References):
    LIBRARY = {**library.FUNCTIONS, **solvers.SOLVERS}  # noqa: RUF012 (the base class declares it)
    LIBRARY |= dict.fromkeys(["numba.njit", "numba.jit"], _compiled)
    CONSTANTS: ClassVar = {"pi": PI, "inf": number(math.inf)}
    FIRST_INDEX, ORDER = 0, "C"

    def __init__(self, beside: Mapping[str, Node]) -> None:
        super().__init__(beside)
        self.uncompiled: set[Scope] = set()
        self._modules = modules.Modules(self)
        self._collected: list[Record] = []  # By the comprehensions that are under way.
        self._class_bodies: set[Scope] = set()

    def solve_alone(self, function: Function) -> None:
        solvers.solve_alone(self, function)

    def library(self, path: str) -> Callable[..., Value] | None:
        return self.LIBRARY.get(path) or self.LIBRARY.get(modules.library_path(path))

    def predefined(self, name: str) -> Value:
        if name == "__name__":
            return "__main__"
        starred = self._modules.starred_name(name)
        if isinstance(starred, Numbers) or (starred and name in ("sum", "any", "all")):
            return starred
        if name in self.LIBRARY or name in _USUAL:
            return Imported(_USUAL.get(name, name))
        return super().predefined(name)

    def evaluated(self, node: Node) -> Value:
        parts, text = node.parts, node.text
        match node.kind:
            case Kind.NUMBER:
                return replace(scalar(float(text)), is_whole=text.isdigit())
            case Kind.LIST if text == "(":
                items = super().evaluated(node)
                return Tuple(items.fields) if isinstance(items, Record) else items
            case Kind.MEMBER if text == "update" and parts[0].text == "__dict__" and parts[0].parts:
                owner = self.evaluate(parts[0].parts[0])
                if isinstance(owner, Instance):  # No other use of __dict__ is understood.
                    return partial(library.update, self, owner)
                return self.control.not_understood("__dict__").holding(owner)
            case Kind.MEMBER if text in _STORING:
                owner = self.evaluate(parts[0])
                if isinstance(owner, Unknown):
                    return partial(self.store, owner)
                return self.member(owner, text)
            case Kind.FUNCTION:
                return self._function(node)
            case Kind.IMPORT:
                return self._modules.load(text)
            case Kind.DICT:
                return self._dictionary(parts)
            case Kind.GLOBAL:
                for name in parts:
                    outer = self.home(name.text, is_outer=True)
                    outermost = [*self.scope.chain()][-1]
                    self.scope.elsewhere[name.text] = outermost if text == "global" else outer
                return None
            case Kind.TRY:
                body, handler = (partial(self.evaluate, part) for part in parts)
                return self.control.attempt(body, handler)
            case Kind.CLASS:
                return self._class(node)
            case Kind.COMPREHENSION:
                return self._comprehension(node)
            case Kind.ITEM:
                self._collect(*map(self.evaluate, parts))
                return None
        return super().evaluated(node)

    def _function(self, node: Node) -> Value:
        defaults = {
            parameter.text: self.evaluate(parameter.parts[0])
            for parameter in node.parts[0].parts
            if parameter.kind is Kind.KEYWORD and parameter.parts
        }
        outer = self.scope.parent if self.scope in self._class_bodies else None
        return self.define(Function(node, outer or self.scope, defaults))

    def _dictionary(self, parts: tuple[Node, ...]) -> Value:
        values = [*map(self.evaluate, parts)]
        fields: dict[Key, Value] = {}
        try:
            for mark, key, value in zip(parts[::2], values[::2], values[1::2], strict=True):
                is_spread = mark.kind is Kind.KEYWORD
                fields |= objects.fields_of(value) if is_spread else {self.arrays.key(key): value}
        except UnreadError as error:
            return self.control.unknown(str(error), error.kind).holding(*values)
        return Record(fields, is_list=False)

    def _comprehension(self, node: Node) -> Value:
        scope = Scope(self.scope)
        if self.scope in self._class_bodies and (outer := self.scope.parent):
            names = {part.text for part in walk_tree(node)} & self.scope.fields.keys()
            if any(map(outer.holder, names)):
                raise UnreadError("a name here means two things, inside the class and outside")
        self._collected.append(Record({}, is_list=node.text == "["))
        try:
            self.inside(scope, node.parts[0])
            return self._collected[-1]
        finally:
            self._collected.pop()

    def _collect(self, *key_and_value: Value) -> None:
        *keys, value = key_and_value
        record = self._collected[-1]
        try:
            require_room(len(record.fields))
            self.write(record, self.arrays.key(keys[0]) if keys else len(record.fields), value)
        except UnreadError as error:
            self.control.wipe(record, self.control.unknown(str(error), error.kind).holding(value))

    def _class(self, node: Node) -> Value:
        body, *heads = node.parts
        bases = [*map(self.evaluate, heads)]
        ancestors = [kind for base in bases if isinstance(base, Class) for kind in base.lineage]
        declared = tuple(part.text for part in body.parts if part.kind is Kind.KEYWORD)
        kind = Class({}, is_list=False, ancestors=tuple(ancestors), declared=declared)
        scope = Scope(Scope(self.scope, {"__class__": kind}))
        self._class_bodies.add(scope)
        kind.fields = dict(self.inside(scope, body).fields)
        are_known = all(isinstance(base, Class) or base in _PLAIN_BASES for base in bases)
        has_hooks = kind.fields.keys() & (*_HOOKS, *_HOOKS_OF_COPIES)
        if has_hooks or not are_known or len({*ancestors}) < len(ancestors):
            return self.control.not_understood(f"the class {node.text}").holding(kind, *bases)
        kind.is_tuple = Imported("typing.NamedTuple") in bases
        return objects.declare_fields(self, kind) if kind.is_tuple else kind

    def call(self, function: Value, arguments: Arguments, place: Node | None = None) -> Value:
        if isinstance(function, Unknown) and self._undefined.parts.get(function.name) is function:
            is_numeric = f"np.{function.name}" in self.LIBRARY
            usual = Imported(f"numpy.{function.name}") if is_numeric else function
            is_built_in = function.name in dir(builtins) and not is_numeric
            starred = None if is_built_in else self._modules.undefined_function(function.name)
            function = starred or usual
        elif isinstance(function, Class):
            function = partial(objects.construct, self, function)
        elif isinstance(function, Instance):
            function = self.member(function, "__call__")
        name = function.path if isinstance(function, Imported) else getattr(function, "name", "")
        try:
            self._check_star_import(function, arguments)
            result = super().call(function, arguments, place)
            if not (isinstance(function, Unknown) and isinstance(result, Unknown)):
                return self.boxed(result) if _BOXING.fullmatch(name) else result
        except UnreadError as error:
            result = self.control.unknown(str(error), error.kind)
            if isinstance(function, Imported) and (file := modules.missing_file(name)):
                result = self.control.unknown(
                    f"{in_quotes(name.rpartition('.')[2])} is from {file}, which is not here. If "
                    f"that is a file of yours, bring it with the script"
                )
        return effects.result_of(name, function, [value for _, value in arguments], result)

    def _check_star_import(self, function: Value, arguments: Arguments) -> None:
        """Refuse max(x, 0) where that may be NumPy's, which takes the 0 for an axis."""
        is_extreme = function in (Imported("max"), Imported("min")) and len(arguments) == 2
        if is_extreme and "numpy" in self._modules.starred:
            axis = arguments[1][1]
            is_axis = isinstance(axis, Numbers) and axis.is_whole and not axis.items.ndim
            if is_axis and self.quantities.value_of(self.arrays.numbers(axis).only) in (0, -1):
                raise UnreadError("after a star import, max and min may be NumPy's. Write 0.0")

    def call_unknown(self, name: str, arguments: Arguments) -> None:
        effects.suffer_call(self, name, arguments)

    def matched(self, function: Function, arguments: Arguments) -> dict[Key, Value]:
        given = super().matched(function, arguments)
        for parameter in function.node.parts[0].parts:
            if parameter.text == "*" and isinstance(rest := given[parameter.parts[0].text], Record):
                given[parameter.parts[0].text] = Tuple(rest.fields)
            elif parameter.kind is Kind.KEYWORD and parameter.text not in given:
                raise UnreadError(f"the argument {in_quotes(parameter.text)} is given no value")
        return given

    def body(self, function: Function, count: int) -> Value:
        if function.scope in self.uncompiled:
            self.uncompiled.remove(function.scope)
            for scope in reversed([*function.scope.chain()]):
                for name, value in [*scope.fields.items()]:
                    if isinstance(value, Numbers):
                        function.scope.fields[name] = replace(value, items=value.items.copy())
        for name, value in function.defaults.items():
            self.quantities.name(value, name, function.node, with_zero=True)
        return super().body(function, count)

    def condition(self, value: Value) -> Expr:
        lineage = value.kind.lineage if isinstance(value, Instance) else ()
        has_test = any(objects.definer_of(lineage, name) for name in ("__bool__", "__len__"))
        if has_test or isinstance(value, Steps | Stream):
            return super().condition(self.control.not_understood("this test"))
        if type(value) in (Record, Tuple) and isinstance(value, Record):
            return ONE if value.fields else ZERO
        if value is None or isinstance(value, str | Record | Function):
            return ONE if value else ZERO
        return super().condition(value)

    def short_circuit(self, sign: str, left: Node, right: Node) -> Value:
        """Return one of the operands, as `and` and `or` do."""
        first = self.evaluate(left)
        test = self.condition(first)
        if test.op == "number":
            return first if bool(test.value) == (sign == "||") else self.evaluate(right)
        second = self.second_operand(sign, test, right)
        if all(isinstance(side, Numbers) and side.is_logical for side in (first, second)):
            return self.arrays.elementwise(sign[0], first, second)
        then, otherwise = (first, second) if sign == "||" else (second, first)
        return self.control.branch(test, lambda: then, lambda: otherwise)

    def operator(self, sign: str, operands: list[Value]) -> Value:
        return operators.operate(self, sign, operands)
