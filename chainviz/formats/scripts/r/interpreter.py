"""R's rules: vectors with names, recycling, indices from 1, and `with`."""

from typing import Any, ClassVar

import numpy as np

from chainviz.formats.scripts.interpreter import Arguments, Interpreter
from chainviz.formats.scripts.operations import PI
from chainviz.formats.scripts.r import desolve, library
from chainviz.formats.scripts.r.vectors import as_record, recycled, strings, with_names
from chainviz.formats.scripts.syntax import Kind, Node, walk_tree
from chainviz.formats.scripts.values import (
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
    as_formulas,
    is_function,
    require_room,
    scalar,
    vector,
)
from chainviz.model.expression import number

_SETS_ANYTHING = ("source", "sys.source", "load", "eval", "evalq", "list2env", "attach", "assign")


class RInterpreter(Interpreter):
    LIBRARY = {**library.FUNCTIONS, **desolve.SOLVERS}  # noqa: RUF012 (the base class declares it)
    CONSTANTS: ClassVar = {"pi": PI, "T": True, "F": False, "Inf": number(np.inf)}

    def solve_alone(self, function: Function) -> None:
        desolve.solve_alone(self, function)

    def predefined(self, name: str) -> Value:
        if name in ("NA", "NaN", "NA_real_"):
            return scalar(
                self.quantities.symbol_of(self.control.unknown("this is NA", is_askable=False))
            )
        return super().predefined(name)

    def function_named(self, name: str) -> Value:
        """A number called c does not hide the function c."""
        found = (scope.fields.get(name) for scope in self.scope.chain())
        return next(
            (
                each
                for each in found
                if is_function(each) or (isinstance(each, Unknown) and name not in self.LIBRARY)
            ),
            Imported(name),
        )

    def call(self, function: Value, arguments: Arguments, place: Node | None = None) -> Value:
        if isinstance(function, str) or (
            isinstance(function, Unknown) and function.name in self.LIBRARY
        ):
            function = self.function_named(function if isinstance(function, str) else function.name)
        if isinstance(function, Imported) and function.path in library.GATHERING:
            return library.GATHERING[function.path](self, arguments)
        return super().call(function, arguments, place)

    def evaluated(self, node: Node) -> Value:
        if node.kind is not Kind.CALL or node.parts[0].kind not in (Kind.NAME, Kind.IMPORT):
            return super().evaluated(node)
        head, *given = node.parts
        function = self.function_named(head.text) if head.kind is Kind.NAME else Imported(head.text)
        plain = [each.parts[0] if each.kind is Kind.KEYWORD else each for each in given]
        match function, plain:
            case Imported("with"), [data, body]:
                return self._within(self.evaluate(data), body)
            case Imported("within"), [data, body]:
                scope = Scope(self.scope, dict(as_record(self, self.evaluate(data)).fields))
                return Record(self.inside(scope, body).fields)
            case Imported("local"), [body]:
                return self._within(Record({}), body)
            case Imported("missing"), [name]:
                return scalar(name.text not in self.scope.fields)
            case Imported("switch"), [subject, *_]:
                return self.evaluate(self._case(self.evaluate(subject), given[1:]))
            case Imported("quote" | "expression" | "substitute" | "bquote"), _:
                raise NotUnderstoodError("a quoted expression")
        return self.call(function, self.arguments(given), node)

    def _case(self, subject: Value, cases: list[Node]) -> Node:
        if not isinstance(subject, str):
            chosen = cases[self.arrays.whole(subject) - 1]
            return chosen.parts[0] if chosen.kind is Kind.KEYWORD else chosen
        names = [each.text if each.kind is Kind.KEYWORD else "" for each in cases]
        rest = cases[names.index(subject if subject in names else "") :]
        bodies = (each.parts[0] if each.kind is Kind.KEYWORD else each for each in rest)
        return next(each for each in bodies if each.kind is not Kind.SLICE)

    def _within(self, data: Value, body: Node) -> Value:
        """A `return` inside leaves only the `with`."""
        fields = (Record.of([data]) if isinstance(data, Unknown) else as_record(self, data)).fields
        unnamed = (
            self.unknown_behind(each) for key, each in fields.items() if isinstance(key, int)
        )
        scope = Scope(self.scope, dict(fields), hidden=next(filter(None, unnamed), None))
        empty = Node(Kind.LIST, body.line)
        return self.call_own(
            Function(Node(Kind.FUNCTION, body.line, "with", (empty, body)), scope), [], body
        )

    def unknown_behind(self, value: Value) -> Unknown | None:
        if isinstance(value, Numbers) and value.items.size == 1:
            return self.quantities.unknowns.get(value.only)
        return value if isinstance(value, Unknown) else None

    def home(self, name: str, *, is_outer: bool = False) -> Scope:
        is_in_with = self.calls and self.calls[-1].node.text == "with"
        if is_outer and is_in_with and (data := self.scope.parent) and data.parent:
            return data.parent.holder(name) or self.top
        return super().home(name, is_outer=is_outer)

    def matched(self, function: Function, arguments: Arguments) -> dict[Key, Value]:
        """A name may be cut short."""
        names = function.parameters
        return super().matched(
            function, library.completed(arguments, names[: [*names, "*"].index("*")], names)
        )

    def body(self, function: Function, count: int) -> Value:
        for each in function.node.parts[0].parts:
            if each.kind is Kind.KEYWORD and each.text not in self.scope.fields:
                absent = Unknown(each.line, f"{each.text} is given no value", True, each.text)
                self.scope.fields[each.text] = value = (
                    self.evaluate(each.parts[0]) if each.parts else absent
                )
                self.name(value, each)
        return super().body(function, count)

    def call_unknown(self, name: str, arguments: Arguments) -> None:
        if name in _SETS_ANYTHING:
            self.forget_numbers(f"{name}()")
        for _, value in arguments:  # It may call a function that sets variables outside itself.
            if isinstance(value, Function):
                for node in walk_tree(value.node):
                    if node.kind is Kind.ASSIGN and node.text == "<<-":
                        self.assign(
                            node.parts[0],
                            self.control.unknown(f"{name} may change this"),
                            is_outer=True,
                        )

    def operator(self, sign: str, operands: list[Value]) -> Value:
        arrays, first, last = self.arrays, operands[0], operands[-1]
        if sign in ("==", "!=") and isinstance(first, str) and isinstance(last, str):
            return scalar((first == last) == (sign == "=="))
        if sign == "%in%" and isinstance(first, str):
            return scalar(first in strings(last))
        if sign == ":":
            falls = (
                self.quantities.value_of(arrays.numbers(last).only - arrays.numbers(first).only)
                or 0
            ) < 0
            return arrays.counted(first, last, scalar(-1 if falls else 1))
        if sign == "%o%":
            return arrays.outer(first, last)
        if sign == "@":
            left, right = (np.atleast_1d(arrays.sized(each)) for each in operands)
            if right.ndim == 1:
                right = right[:, None] if left.shape[-1] == right.size else right[None]
            if left.ndim == 1:
                left = left[None] if left.size == len(right) else left[:, None]
            return arrays.product(left, right)
        return arrays.on_steps(sign, operands) or recycled(self, sign, *operands)

    def _positions(self, index: Value, size: int, names: list[Any]) -> Any:
        """From zero. A name that is not there comes after the end."""
        if isinstance(index, slice):
            return np.arange(size)
        if isinstance(index, str | Record):
            known = [*names, *[""] * (size - len(names))]
            known += [each for each in strings(index) if each not in known]
            return np.array([known.index(each) for each in strings(index)], int)
        found = np.ravel(self.arrays.wholes(index), "F")
        if found.dtype == bool:
            return np.flatnonzero(np.resize(found, max(size, found.size)))
        return (
            np.setdiff1d(np.arange(size), -found - 1) if (found < 0).any() else found[found > 0] - 1
        )

    def index(self, owner: Value, indices: list[Value], bracket: str) -> Value:
        if isinstance(owner, Record):
            (index,), keys = indices, [*owner.fields]
            chosen = [keys[at] for at in self._positions(index, len(keys), keys)]
            if bracket == "[[" or (not owner.is_list and len(chosen) == 1):
                (key,) = chosen
                return owner.fields[key]
            return Record(
                {
                    key if isinstance(key, str) else at: owner.fields[key]
                    for at, key in enumerate(chosen)
                },
                owner.is_list,
            )
        given = self.arrays.numbers(owner)
        if len(indices) > 1:
            places = (
                self._positions(each, size, [])
                for each, size in zip(indices, given.items.shape, strict=True)
            )
            return Numbers(given.items[np.ix_(*places)].squeeze(), is_logical=given.is_logical)
        if (
            isinstance(indices[0], Numbers)
            and indices[0].items.ndim == 2
            and not indices[0].is_logical
        ):
            raise NotUnderstoodError("a matrix as an index")
        flat, at = (
            given.items.ravel("F"),
            self._positions(indices[0], given.items.size, [*given.names]),
        )
        if (at >= flat.size).any():
            if isinstance(indices[0], str) and (
                hidden := next(
                    (
                        each
                        for name, item in zip(given.names or [""] * flat.size, flat, strict=True)
                        if not name and (each := self.quantities.unknowns.get(item))
                    ),
                    None,
                )
            ):
                return hidden.part(indices[0])
            if isinstance(indices[0], str):
                raise UnreadError(f"there is no element {indices[0]!r}")
            raise UnreadError("this index is past the vector's size", FaultKind.WRONG_SIZE)
        names = tuple(given.names[each] for each in at) if given.names and bracket == "[" else ()
        return Numbers(flat[at], names, given.is_logical)

    def member(self, owner: Value, name: str) -> Value:
        if not isinstance(owner, Record):
            raise UnreadError("$ works on a list, and this is none")
        begun = [key for key in owner.fields if str(key).startswith(name)]
        if name not in owner.fields and len(begun) != 1:
            unnamed = (
                self.unknown_behind(each)
                for key, each in owner.fields.items()
                if isinstance(key, int)
            )
            return hidden.part(name) if (hidden := next(filter(None, unnamed), None)) else None
        return owner.fields[name if name in owner.fields else begun[0]]

    def with_index(self, owner: Value, indices: list[Value], value: Value, bracket: str) -> Value:
        if isinstance(owner, Unknown):
            if not isinstance(indices[0], str):
                raise owner.error
            return Record({indices[0]: value, 1: owner})
        if isinstance(owner, Record) or bracket == ".":
            return self._with_item(as_record(self, owner), indices, value, bracket)
        given = vector([]) if owner is None else self.arrays.numbers(owner)
        new = self.arrays.numbers(value).items.ravel("F")
        if (masked := self.arrays.masked(given.items, indices[0], value)) is not None and len(
            indices
        ) == 1:
            return Numbers(masked, given.names)
        if len(indices) > 1:
            items = given.items.copy()
            place = np.ix_(
                *(
                    self._positions(each, size, [])
                    for each, size in zip(indices, items.shape, strict=True)
                )
            )
            items[place] = np.resize(new, items[place].size).reshape(items[place].shape, order="F")
            return Numbers(items)
        if (
            isinstance(indices[0], Numbers)
            and indices[0].items.ndim == 2
            and not indices[0].is_logical
        ):
            raise NotUnderstoodError("a matrix as an index")
        size, at = given.items.size, self._positions(indices[0], given.items.size, [*given.names])
        require_room(added := max(at.max(initial=0) + 1 - size, 0))
        flat = np.append(
            given.items.ravel("F"),
            as_formulas([self.arrays.numbers(self.predefined("NA")).only] * added),
        )
        flat[at] = np.resize(new, at.size)
        names = [*given.names, *[""] * (flat.size - len(given.names))]
        if isinstance(indices[0], str | Record):
            for place, name in zip(at, strings(indices[0]), strict=True):
                names[place] = name
        return Numbers(
            flat if added else flat.reshape(given.items.shape, order="F"), tuple(names) * any(names)
        )

    def _with_item(self, owner: Record, indices: list[Value], value: Value, bracket: str) -> Value:
        (index,), keys = indices, [*owner.fields]
        places = self._positions(index, len(keys), keys)
        names = (
            strings(index)
            if isinstance(index, str | Record)
            else [keys[at] if at < len(keys) else int(at) for at in places]
        )
        values = as_record(self, value).values if bracket == "[" else [value]
        new = {name: values[at % len(values)] for at, name in enumerate(names)}
        return Record(
            {key: each for key, each in (owner.fields | new).items() if each is not None},
            owner.is_list,
        )

    def owner_of(self, target: Node) -> Node:
        return target.parts[target.kind is Kind.CALL and len(target.parts) > 1]

    def changed(self, owner: Value, target: Node, value: Value) -> Value:
        if target.kind is not Kind.CALL:
            return super().changed(owner, target, value)
        match target.parts[0].text:
            case "names":
                return with_names(self, owner, value)
            case "colnames" | "rownames" | "dimnames" | "class" if isinstance(
                owner, Numbers | Unknown
            ):
                return owner
            case "dim":
                return Numbers(
                    self.arrays.sized(owner).reshape(self.arrays.wholes(value), order="F")
                )
            case "diag":
                items = self.arrays.sized(owner).copy()
                np.fill_diagonal(items, self.arrays.numbers(value).items)
                return Numbers(items)
        raise NotUnderstoodError(f"an assignment to {target.parts[0].text}()")
