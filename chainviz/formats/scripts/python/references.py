"""Python's items and attributes, and its changes in place, which all who hold a value see."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.python import indexing, library, objects
from chainviz.formats.scripts.python.modules import imported
from chainviz.formats.scripts.python.objects import Class, Instance, Method, Module, Stream, Tuple
from chainviz.formats.scripts.python.operators import is_whole
from chainviz.formats.scripts.syntax import Kind, Node
from chainviz.formats.scripts.values import (
    LOST,
    Arguments,
    FaultKind,
    Formulas,
    Function,
    Imported,
    NotUnderstoodError,
    Numbers,
    Record,
    Steps,
    Unknown,
    UnreadError,
    Value,
)


def _unknown_method(name: str, /, *_: object, **__: object) -> Value:
    raise NotUnderstoodError(f"the method {name}")


class References(Interpreter):
    """The layer of the `PythonInterpreter` that reads and changes containers."""

    def __init__(self, beside: Mapping[str, Node]) -> None:
        super().__init__(beside)
        self._boxes: dict[int, Formulas] = {}  # The arrays of no dimension, by their identity.

    def evaluate(self, node: Node) -> Value:
        value = super().evaluate(node)
        if isinstance(value, Record):  # Most uses of a list go through all its items.
            self.control.spend(len(value.fields) // 200)
        return value

    def boxed(self, value: Value) -> Value:
        """Note a single number as an array of no dimension, which can be changed in place."""
        if not isinstance(value, Numbers) or self.is_shared(value):
            return value
        items = value.items.copy() if value.items.base is None else value.items
        self._boxes[id(items)] = items
        return replace(value, items=items)

    def each_of(self, value: Value) -> list[Value]:
        if isinstance(value, Stream):
            return [*self.turns_of(value)]
        items = indexing.items_of(self, value)
        self.control.spend(len(items) // 20)
        return items

    def turns_of(self, values: Value) -> Iterator[Value]:
        """Yield the items as they are when their turn comes, since the loop may change them."""
        items = indexing.items_of(self, values)
        self.control.spend(len(items) // 20)
        if isinstance(values, Stream):
            used = Unknown(self.control.line, "an iterator is used twice", is_askable=False)
            self.control.wipe(values, used)
            yield from values.turns()
        elif isinstance(values, Numbers):
            yield from (indexing.like(values, values.items[turn]) for turn in range(len(items)))
        elif type(values) is Record and values.is_list:
            turn = 0
            while turn in values.fields:
                yield values.fields[turn]
                turn += 1
            self.each_of(values)  # It raises an error if the list was lost on the way.
        else:
            yield from items

    def spread(self, value: Value, sign: str) -> Arguments:
        if sign == "**":
            return [(str(key), item) for key, item in objects.fields_of(value).items()]
        return [("", item) for item in self.each_of(value)]

    def index(self, owner: Value, indices: list[Value], bracket: str) -> Value:
        try:
            return indexing.get_item(self, owner, indices)
        except UnreadError as error:
            return self.control.unknown(str(error), error.kind).holding(owner)

    def member(self, owner: Value, name: str) -> Value:
        try:
            return self._member(owner, name)
        except UnreadError as error:
            return self.control.unknown(str(error), error.kind).holding(owner)

    def _member(self, owner: Value, name: str) -> Value:
        if isinstance(owner, Imported):
            return imported(f"{owner.path}.{name}")
        if isinstance(owner, Module):
            if name not in owner.scope.fields:
                raise UnreadError(f"{name} has no value", FaultKind.NO_VALUE)
            return owner.scope.fields[name]
        if isinstance(owner, Instance):
            return objects.attribute(self, owner, name)
        if isinstance(owner, Class):
            return objects.inherited(self, owner, owner.lineage, name)
        if isinstance(owner, objects.Wrapper) and callable(parent := owner.fields.get("super")):
            found: Value = parent(name)
            return found
        methods: Mapping[str, Callable[..., Value]] = {}
        if isinstance(owner, Numbers | Steps):
            if name in library.ARRAY_PROPERTIES:
                return library.ARRAY_PROPERTIES[name](self, owner)
            methods = library.ARRAY_METHODS
        elif type(owner) is Record:
            methods = library.LIST_METHODS if owner.is_list else library.DICTIONARY_METHODS
        method = Method(methods.get(name, partial(_unknown_method, name)), self, owner)
        method.name = name
        return method

    def with_index(self, owner: Value, indices: list[Value], value: Value, bracket: str) -> Value:
        if isinstance(owner, Unknown):
            self.store(owner, value)
            owner.is_askable &= not self.control.is_in_rates  # It is no longer a constant.
            if self.control.is_in_rates:
                owner.parts.clear()
        elif bracket != ".":
            indexing.set_item(self, owner, indices, value)
        elif isinstance(owner, Numbers):  # Even its shape may have changed.
            unknown = self.control.not_understood("this assignment", is_askable=False)
            self.poison([owner], unknown)
            return unknown
        elif not isinstance(owner, Function | Imported):  # Their attributes are never read.
            objects.set_attribute(self, owner, indices[0], value)
        return owner

    def store(self, owner: Unknown, /, *values: Value, **named: Value) -> None:
        """Put values into a container that is unknown, and so may be any that it holds."""
        if not owner.only_contains:
            functions = [value.node for value in self._held(owner) if isinstance(value, Function)]
            results = map(self.probe_results.get, functions)
            self.poison([*owner.holds, *results], owner.consequence(is_askable=False))
        self.control.spend(len(owner.holds) // 50)
        owner.holds = (*owner.holds, *values, *named.values())

    def _held(self, unknown: Unknown) -> list[Value]:
        """Return all that the unknown may be or contain."""
        found: dict[int, Value] = {}
        waiting: list[Value] = [unknown]
        while waiting:
            if id(value := waiting.pop()) not in found:
                found[id(value)] = value
                waiting += self.reachable(value)
        return [*found.values()]

    def spoiled(self, owner: Value, unknown: Unknown) -> Value:
        if type(owner) is Record:  # What it held is out of sight, but unchanged.
            self.control.will_write(owner)
            self.control.wipe(owner, unknown)
            return owner
        self.poison([owner], unknown)
        is_changed = isinstance(owner, Record | Steps) or (
            isinstance(owner, Numbers) and owner.items.ndim
        )
        return owner if is_changed or isinstance(owner, Imported) else unknown

    def poison(self, values: Iterable[Value], unknown: Unknown) -> None:
        listed = [*values]
        for value in listed:
            if isinstance(value, Module):
                self.control.lose({0: (value.scope, dict.fromkeys(value.scope.fields))}, unknown)
        super().poison(listed, unknown)

    def reachable(self, value: Value) -> list[Value]:
        if isinstance(value, Instance):
            inherited = (item for kind in value.kind.lineage for item in kind.values)
            return [*value.values, *inherited]
        return [value.memory] if isinstance(value, Steps) else super().reachable(value)

    def is_shared(self, value: Numbers | Record) -> bool:
        if isinstance(value, Numbers):
            return value.items.ndim > 0 or id(value.items) in self._boxes
        is_named_tuple = isinstance(value, Instance) and value.is_list
        return not (is_named_tuple or isinstance(value, Tuple | objects.Wrapper))

    def updated(self, node: Node, old: Value, change: Value) -> Value:
        is_array = isinstance(old, Numbers) and old.items.ndim > 0
        if isinstance(old, Unknown) and (old.holds or isinstance(change, Record)):
            self.store(old, *self.reachable(change))
            result = old.consequence(old.is_askable and not self.control.is_in_rates)
            return old if old.only_contains and not old.is_askable else result.holding(old)
        if not is_array and not isinstance(old, Record):
            new = super().updated(node, old, change)
            if isinstance(old, Steps) or (isinstance(old, Numbers) and self.is_shared(old)):
                self.poison([old], self.control.not_understood("this change", is_askable=False))
                return self.boxed(new)  # Only its other holders lose it.
            return new
        try:
            if type(old) is Record and node.text == "+" and isinstance(change, Record):
                library.extend(self, old, change)
                return old
            if isinstance(old, Record) and node.text == "|" and objects.is_dictionary(old):
                library.update(self, old, change)
                return old
            new = self.operator(node.text, [old, change])
            if is_array:
                self.control.faults += is_whole(old) and not is_whole(new)  # A `try` may catch it.
                indexing.set_item(self, old, [slice(None)], new)
            elif type(old) is Record:
                raise NotUnderstoodError(f"this {node.text}=")
            else:
                return new
        except UnreadError as error:
            unknown = self.control.unknown(str(error), error.kind, is_askable=False)
            self.spoiled(old, unknown.holding(change))
            return unknown if isinstance(old, Tuple) else old
        return old

    def assign(self, target: Node, value: Value, *, is_outer: bool = False) -> None:
        if target.kind is not Kind.LIST:
            super().assign(target, value)
            return
        for part, item in zip(target.parts, self._unpacked(target, value), strict=True):
            self.name(item, part)
            self.assign(part.parts[0] if part.kind is Kind.STAR else part, item)

    def _unpacked(self, target: Node, value: Value) -> list[Value]:
        count = len(target.parts)
        stars = [place for place, part in enumerate(target.parts) if part.kind is Kind.STAR]
        value = value.fields.get(LOST, value) if isinstance(value, Record) else value
        if isinstance(value, Unknown) and not stars:
            return [value.part(place, 0) for place in range(count)]
        try:
            items = self.each_of(value)
        except UnreadError:
            items = []
        if stars and len(items) >= count - 1:
            rest = slice(stars[0], len(items) - (count - 1 - stars[0]))
            items[rest] = [Record.of(items[rest])]
        if len(items) == count:
            return items
        reason = f"{len(items)} values cannot be unpacked into a size of {count}"
        unknown = self.control.unknown(reason, FaultKind.WRONG_SIZE, is_askable=False)
        return [unknown.holding(value)] * count
