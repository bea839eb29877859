"""Python's rules: indices from 0, lists that are not arrays, and changes that are seen by all."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from chainviz.formats.scripts.interpreter import Arguments, Interpreter
from chainviz.formats.scripts.operations import PI, choice, truth
from chainviz.formats.scripts.python import library, solvers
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
    as_formulas,
    require_room,
    scalar,
)
from chainviz.model.expression import ONE, ZERO, Expr, number

CLASS = "__class__"

_NUMERIC = re.compile(
    r"(numpy|math|scipy|pylab|matplotlib\.pylab|(jax|autograd)\.numpy)\.((integrate|special|interpolate)\.)?"
)
_USUAL = {
    "np": "numpy",
    "numpy": "numpy",
    "math": "math",
    "scipy": "scipy",
    "integrate": "scipy.integrate",
}
_CHANGES = re.compile(
    r"(.*\.)?(fill_diagonal|put\w*|place|copyto|shuffle|at|setattr|heap\w+|insort\w*)"
)
_HARMLESS = re.compile(
    r"(numpy|math|scipy|pylab|matplotlib|pandas|seaborn|plotly|json|pickle|logging|sympy)\..*|"
    r"print|str|repr|format|type|isinstance|sorted|display|round|join|write\w*|"
    r"plot\w*|scatter|semilog.|loglog|quiver|streamplot|contourf?|imshow|legend|(set_)?[xyz]?(lim|ticks|title|data)"
)
_SETS_ANYTHING = ("exec", "execfile", "eval", "globals", "locals", "vars")


class PythonInterpreter(Interpreter):
    LIBRARY = {**library.FUNCTIONS, **solvers.SOLVERS}  # noqa: RUF012 (the base class declares it)
    CONSTANTS: ClassVar = {"pi": PI, "inf": number(math.inf)}
    FIRST_INDEX, ORDER = 0, "C"

    def __init__(self, beside: Mapping[str, Node]) -> None:
        super().__init__(beside)
        self._has_numpy_names = False
        self._collected: list[Record] = []  # By the comprehensions that are under way.

    def solve_alone(self, function: Function) -> None:
        solvers.solve_alone(self, function)

    def library(self, path: str) -> Callable[..., Value] | None:
        return self.LIBRARY.get(
            _NUMERIC.sub("np.", path, count=1) if _NUMERIC.match(path) else path
        )

    def predefined(self, name: str) -> Value:
        if name == "__name__":
            return "__main__"
        if name in self.LIBRARY or name in _USUAL:
            return Imported(_USUAL.get(name, name))
        if name == "e" and self._has_numpy_names:
            return scalar(math.e)
        return super().predefined(name)

    def call(self, function: Value, arguments: Arguments, place: Node | None = None) -> Value:
        if (
            isinstance(function, Unknown)
            and self._undefined.parts.get(function.name) is function
            and f"np.{function.name}" in self.LIBRARY
        ):
            function = Imported(f"numpy.{function.name}")
        if isinstance(function, Record) and not function.is_list:
            return self._constructed(function, arguments, place)
        return super().call(function, arguments, place)

    def _constructed(self, owner: Record, arguments: Arguments, place: Node | None) -> Value:
        if CLASS in owner.fields:
            return self.call(self.member(owner, "__call__"), arguments, place)
        made = Record({CLASS: owner}, is_list=False)
        if "__init__" in owner.fields:
            self.call(self.member(made, "__init__"), arguments, place)
            return made
        names = [name for name, each in owner.fields.items() if not isinstance(each, Function)]
        for at, (name, value) in enumerate(arguments):
            made.fields[name or names[at]] = value
        return made

    def evaluated(self, node: Node) -> Value:
        parts, text = node.parts, node.text
        match node.kind:
            case Kind.FUNCTION:
                given = (
                    each for each in parts[0].parts if each.kind is Kind.KEYWORD and each.parts
                )
                defaults = {each.text: self.evaluate(each.parts[0]) for each in given}
                outer = (
                    self.scope.parent
                    if CLASS in self.scope.fields and self.scope.parent
                    else self.scope
                )
                return self.define(Function(node, outer, defaults))
            case Kind.IMPORT if text.endswith("*"):
                self._has_numpy_names |= bool(_NUMERIC.match(text))
                if not _HARMLESS.fullmatch(text):
                    self.forget_numbers("this import")
                return None
            case Kind.KEYWORD if CLASS in self.scope.fields:  # A field with no default.
                self.scope.fields[text] = self.control.unknown(f"{text} is given no value")
                return None
            case Kind.DICT:
                values = [*map(self.evaluate, parts)]
                record = Record({}, is_list=False)
                for key, value in zip(values[::2], values[1::2], strict=True):
                    record.fields |= (
                        {self.arrays.key(key): value}
                        if key is not None
                        else library.fields_of(value)
                    )
                return record
            case Kind.GLOBAL:
                for each in parts:
                    self.scope.elsewhere[each.text] = (
                        self.home(each.text, is_outer=True) if text == "nonlocal" else self.top
                    )
                return None
            case Kind.CLASS:
                inherited = {
                    key: value
                    for each in parts[:0:-1]
                    for key, value in library.fields_of(self.evaluate(each)).items()
                }
                scope = self.inside(Scope(self.scope, {**inherited, CLASS: None}), parts[0])
                return Record(
                    {key: each for key, each in scope.fields.items() if key != CLASS}, is_list=False
                )
            case Kind.COMPREHENSION:
                return self._comprehension(node)
            case Kind.ITEM:
                *keys, value = map(self.evaluate, parts)
                record = self._collected[-1]
                require_room(len(record.fields))
                self.write(record, self.arrays.key(keys[0]) if keys else len(record.fields), value)
                return None
        return super().evaluated(node)

    def _comprehension(self, node: Node) -> Value:
        self._collected.append(record := Record({}, node.text == "list"))
        losses = self.control.losses
        try:
            self.inside(Scope(self.scope), node.parts[0])
        finally:
            self._collected.pop()
        if self.control.losses > losses:
            raise UnreadError("the size of this list is not known", FaultKind.UNCLEAR_SIZE)
        return record

    def body(self, function: Function, count: int) -> Value:
        for name, value in function.defaults.items():
            self.quantities.name(value, name, function.node, with_zero=True)
        return super().body(function, count)

    def call_unknown(self, name: str, arguments: Arguments) -> None:
        if name in _SETS_ANYTHING:
            self.forget_numbers(f"{name}()")
        elif _CHANGES.fullmatch(name) or not (
            _HARMLESS.fullmatch(name) or f"np.{name}" in self.LIBRARY
        ):
            unknown = self.control.unknown(
                f"{name or 'this call'} may change a value that the rates use", is_askable=False
            )
            for _, value in arguments[: 1 if _CHANGES.fullmatch(name) else None]:
                self.spoiled(value, unknown)
        for key, value in arguments:
            if key == "out":
                self.spoiled(value, self.control.not_understood("out=", is_askable=False))

    def spoiled(self, owner: Value, unknown: Unknown, depth: int = 2) -> Value:
        if isinstance(owner, Numbers) and owner.items.ndim:
            self.control.journal.will_change(owner.items)
            owner.items[...] = self.quantities.symbol_of(unknown)
        elif isinstance(owner, Record):
            self.control.spend(len(owner.fields))
            for key, each in [*owner.fields.items()]:
                if depth:
                    self.spoiled(each, unknown, depth - 1)
                if key != CLASS:
                    self.write(owner, key, unknown)
        return owner if isinstance(owner, Imported) else unknown

    def condition(self, value: Value) -> Expr:
        if value is None or isinstance(value, str | Record | Function):
            return ONE if (value.fields if isinstance(value, Record) else value) else ZERO
        return super().condition(value)

    def short_circuit(self, sign: str, left: Node, right: Node) -> Value:
        """It gives one of its operands."""
        first = self.evaluate(left)
        if (test := self.condition(first)).op == "number":
            return first if bool(test.value) == (sign == "||") else self.evaluate(right)
        second = self.condition(self.evaluate(right))
        if truth(test) is test and truth(second) is second:
            return self.arrays.elementwise(sign[0], scalar(test), scalar(second))
        return scalar(choice(test, *((test, second) if sign == "||" else (second, test))))

    def operator(self, sign: str, operands: list[Value]) -> Value:
        arrays, first, last = self.arrays, operands[0], operands[-1]
        if sign in ("==", "!=") and any(each is None or isinstance(each, str) for each in operands):
            return scalar((first == last) == (sign == "=="))
        if sign in ("in", "not in") and isinstance(first, str) and isinstance(last, Record):
            return scalar(
                (first in (last.values if last.is_list else last.fields)) == (sign == "in")
            )
        if sign == "!":
            return arrays.elementwise("!", scalar(self.condition(first)))
        if sign in ("~", "&", "|") and not all(
            arrays.numbers(each).is_logical for each in operands
        ):
            raise UnreadError(f"{sign} on numbers works on their bits")
        if sign == "xor":
            raise UnreadError("in Python, ^ is not a power. Write ** for that")
        if sign == "2/":
            return self._old_division(first, last)
        if sign == "@":
            return library.dot(self, first, last)
        is_plain = not any(
            isinstance(each, Steps) or (isinstance(each, Numbers) and each.items.ndim)
            for each in operands
        )
        if is_plain and any(isinstance(each, Record) for each in operands):
            return self._of_lists(sign, first, last)
        return arrays.on_steps(sign, operands) or arrays.elementwise(
            sign.replace("~", "!"), *operands
        )

    def _old_division(self, top: Value, bottom: Value) -> Value:
        quotient = self.arrays.elementwise("/", top, bottom)
        sides = [
            self.quantities.value_of(self.arrays.numbers(each).items.flat[0])
            for each in (top, bottom, quotient)
        ]
        if [each is not None and each % 1 == 0 for each in sides] == [True, True, False]:
            raise UnreadError(
                "Python 2 may round this division down. Write a point in one of its numbers"
            )
        return quotient

    def _of_lists(self, sign: str, first: Value, last: Value) -> Value:
        if sign == "+" and isinstance(first, Record) and isinstance(last, Record):
            return Record.of([*first.values, *last.values])
        items, times = (first, last) if isinstance(first, Record) else (last, first)
        if sign != "*" or not isinstance(items, Record):
            raise UnreadError("this is arithmetic on a list. Make it an array")
        require_room(len(items.fields) * (count := max(self.arrays.whole(times), 0)))
        return Record.of(
            Numbers(each.items.copy(), (), each.is_logical)
            if isinstance(each, Numbers) and not each.items.ndim
            else each
            for each in items.values * count
        )

    def updated(self, node: Node, old: Value, change: Value) -> Value:
        new = super().updated(node, old, change)
        if isinstance(old, Numbers) and old.items.ndim and isinstance(new, Numbers):
            return self.with_index(old, [slice(None)], new, "[")
        if isinstance(old, Record) and isinstance(new, Record):
            self.control.journal.restore(old, new.fields)
            return old
        return self.spoiled(old, new) if isinstance(new, Unknown) else new

    def _place(self, index: Value) -> Any:
        if isinstance(index, slice):
            return slice(
                *(
                    each and self.arrays.whole(each)
                    for each in (index.start, index.stop, index.step)
                )
            )
        if index is None or index == Imported("numpy.newaxis"):
            return None
        return self.arrays.wholes(index)[()]

    def each_of(self, value: Value) -> list[Value]:
        if isinstance(value, Record) and not value.is_list and CLASS not in value.fields:
            return [key if isinstance(key, str) else scalar(key) for key in value.fields]
        if isinstance(value, Record) and CLASS in value.fields:
            names = (
                name
                for name, each in library.fields_of(value.fields[CLASS]).items()
                if not isinstance(each, Function)
            )
            return [self.member(value, str(name)) for name in names]
        if isinstance(value, Numbers):
            return [
                Numbers(as_formulas(each) if isinstance(each, Expr) else each, (), value.is_logical)
                for each in value.items
            ]
        return super().each_of(value)

    def spread(self, value: Value, sign: str) -> Arguments:
        if sign == "**":
            return [(str(key), each) for key, each in library.fields_of(value).items()]
        return [("", each) for each in self.each_of(value)]

    def index(self, owner: Value, indices: list[Value], bracket: str) -> Value:
        if isinstance(owner, Record) and not owner.is_list:
            (key,) = map(self.arrays.key, indices)
            if key not in owner.fields:
                raise UnreadError(f"there is no item {key!r}")
            return owner.fields[key]
        places = tuple(map(self._place, indices))
        if isinstance(owner, Record):
            (place,) = places
            found: Any = owner.values[place]
            return Record.of(found) if isinstance(place, slice) else found
        if isinstance(owner, Steps) and isinstance(places[0], np.integer) and places[0] in (0, -1):
            return scalar(self.arrays.ends(owner)[int(places[0])])
        given = self.arrays.numbers(owner)
        picked = given.items[places]
        return Numbers(
            as_formulas(picked) if isinstance(picked, Expr) else picked, (), given.is_logical
        )

    def member(self, owner: Value, name: str) -> Value:
        if isinstance(owner, Imported):
            constants: dict[str, Expr | float] = {"pi": PI, "e": math.e, "inf": math.inf}
            path = f"{owner.path}.{name}"
            return (
                scalar(constants[name])
                if name in constants and _NUMERIC.match(path)
                else Imported(path)
            )
        if isinstance(owner, Record) and not owner.is_list:
            if name in owner.fields and not (name in library.METHODS and CLASS not in owner.fields):
                return owner.fields[name]
            if isinstance(kind := owner.fields.get(CLASS), Record) and name in kind.fields:
                found = kind.fields[name]
                is_method = isinstance(found, Function) and found.parameters[:1] == ["self"]
                return (
                    replace(found, bound=(owner,))
                    if isinstance(found, Function) and is_method
                    else found
                )
        if name in library.PROPERTIES:
            return library.PROPERTIES[name](self, owner)
        if name in library.METHODS:
            return partial(self._method, library.METHODS[name], owner)
        return (
            partial(self._unknown_method, name, owner)
            if not isinstance(owner, Record) or CLASS not in owner.fields
            else self.control.unknown(f"{name} has no value", FaultKind.NO_VALUE)
        )

    def _method(
        self, method: Callable[..., Value], owner: Value, /, *plain: Value, **named: Value
    ) -> Value:
        return method(self, owner, *plain, **named)

    def _unknown_method(self, name: str, owner: Value, /, *_: Value, **__: Value) -> Value:
        unknown = self.control.not_understood(f"the method {name}", is_askable=False)
        return (
            unknown
            if name in ("index", "count", "std", "round", "argmax", "argmin")
            else self.spoiled(owner, unknown)
        )

    def assign(self, target: Node, value: Value, *, is_outer: bool = False) -> None:
        if target.kind is not Kind.LIST:
            super().assign(target, value)
            return
        count = len(target.parts)
        items: list[Value]
        try:
            items = (
                [value.part(at, 0) for at in range(count)]
                if isinstance(value, Unknown)
                else self.each_of(value)
            )
        except (UnreadError, TypeError):
            items = []
        for at, each in enumerate(target.parts):
            if each.kind is Kind.STAR and len(items) >= count - 1:
                rest = slice(at, len(items) - (count - 1 - at))
                items[rest] = [Record.of(items[rest])]
        if len(items) != count:
            reason = f"{len(items)} values cannot be unpacked into a size of {count}"
            items = [self.control.unknown(reason, FaultKind.WRONG_SIZE, is_askable=False)] * count
        for each, item in zip(target.parts, items, strict=True):
            self.name(item, each)
            self.assign(each.parts[0] if each.kind is Kind.STAR else each, item)

    def with_index(self, owner: Value, indices: list[Value], value: Value, bracket: str) -> Value:
        if isinstance(owner, Unknown) and isinstance(indices[0], str):
            return owner
        if isinstance(owner, Record):
            (index,) = indices
            key: Key = (
                [*owner.fields][self.arrays.whole(index)]
                if owner.is_list
                else self.arrays.key(index)
            )
            self.write(owner, key, value)
            return owner
        if isinstance(owner, Unknown):
            raise owner.error
        if not isinstance(owner, Numbers):
            raise NotUnderstoodError("this assignment")
        self.control.journal.will_change(owner.items)
        if (masked := self.arrays.masked(owner.items, indices[0], value)) is not None:
            owner.items[...] = masked
        else:
            places, new = tuple(map(self._place, indices)), self.arrays.numbers(value).items
            owner.items[places] = new.item() if isinstance(owner.items[places], Expr) else new
        return owner
