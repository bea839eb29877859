"""The layer of the MATLAB interpreter that reads and sets the parts of a value, as in s(2).a{1}."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence

from chainviz.formats.scripts.matlab import matrices
from chainviz.formats.scripts.matlab.matrices import Cells, Structures, is_empty, is_structure
from chainviz.formats.scripts.matlab.variables import ANY, Variables
from chainviz.formats.scripts.syntax import Kind, Node
from chainviz.formats.scripts.values import (
    FaultKind,
    NotUnderstoodError,
    Numbers,
    Record,
    Unknown,
    UnreadError,
    Value,
    scalar,
)
from chainviz.model.errors import in_quotes

_STEPS = (Kind.CALL, Kind.INDEX, Kind.MEMBER)


def _bracket(step: Node) -> str:
    return "." if step.kind is Kind.MEMBER else step.text or "("


class Parts(Variables):
    def __init__(self, beside: Mapping[str, Node]) -> None:
        super().__init__(beside)
        self._ends: list[tuple[Value, int, int]] = []  # What is being indexed, where, of how many.

    @abstractmethod
    def listed(self, nodes: Sequence[Node]) -> list[Value]: ...

    def lookup(self, name: str) -> Value:
        if name != "end" or not self._ends:
            return super().lookup(name)
        owner, position, count = self._ends[-1]
        if isinstance(owner, Unknown):
            return matrices.made_from(owner, [], is_askable=owner.is_askable)
        shape = matrices.shape_of(self, matrices.empty() if owner is None else owner)
        return scalar(math.prod(shape) if count == 1 else [*shape, 1][min(position, 2)])

    def indices(self, owner: Value, node: Node) -> list[Value]:
        found: list[Value] = [node.text] if node.kind is Kind.MEMBER else []
        for position, index in enumerate(node.parts[1:]):
            self._ends.append((owner, position, len(node.parts) - 1))
            try:
                found += self.listed([index])
            finally:
                self._ends.pop()
        self.control.line = node.line
        return found

    def indexed(self, owner: Value, node: Node) -> Value:
        indices, bracket = self.indices(owner, node), _bracket(node)
        key = indices[0] if len(indices) == 1 else None
        unknown = next((part for part in (owner, *indices) if isinstance(part, Unknown)), None)
        if unknown is None:
            value = self.index(owner, indices, bracket)
            return self.seen(value, key) if isinstance(key, str) else value
        if unknown is owner and unknown.holds and bracket == "(":  # It may be a function.
            self.poison([unknown], unknown.consequence(is_askable=False))
        if unknown is owner and isinstance(key, str) and bracket == ".":
            return unknown.part(key)
        if unknown is owner and isinstance(key, Numbers) and key.items.size == 1:
            part = unknown.part(self.arrays.whole(key))
            if part.is_askable and bracket == "(":
                part.kind = FaultKind.NO_VALUE
            return part
        is_askable = unknown.is_askable and not self.control.is_in_rates
        sizing = indices if bracket == "(" else [None]
        return matrices.made_from(unknown, sizing, is_askable=is_askable).holding(owner)

    def index(self, owner: Value, indices: list[Value], bracket: str) -> Value:
        if bracket == ".":
            return self.member(owner, self._field_name(indices))
        picked = matrices.select(self, owner, indices)
        if bracket == "(":
            return picked
        if type(picked) is not Cells:
            raise UnreadError("curly brackets need a cell array")
        return Record.of(picked.values)

    def _field_name(self, indices: Sequence[Value]) -> str:
        if len(indices) != 1 or not isinstance(indices[0], str):
            raise UnreadError("the name of this field is not known", FaultKind.NOT_UNDERSTOOD)
        return indices[0]

    def member(self, owner: Value, name: str) -> Value:
        if isinstance(owner, Structures):
            return Record.of(self.member(structure, name) for structure in owner.values)
        if not is_structure(owner):
            raise UnreadError("a structure is needed here")
        value = _field(owner, name)
        if value is not None:
            return value
        absent = self.control.unknown(f"the field {in_quotes(name)} has no value")
        absent = Unknown(absent.line, absent.reason, True, name, FaultKind.NO_VALUE)
        return self._undefined.parts.setdefault(f".{name}", absent)

    def assign(self, target: Node, value: Value, *, is_outer: bool = False) -> None:
        """Set a variable or a part of it. An array or a structure comes to be as it is needed."""
        path: list[Node] = []
        while target.kind in _STEPS:
            path.insert(0, target)
            target = target.parts[0]
        if isinstance(value, Numbers) and value.items.ndim == 1:  # The core's vectors are rows.
            value = matrices.like(value, value.items[None, :])
        if target.kind is Kind.NAME:
            value = self._stored(self.variable(target.text), path, value)
            self.write(self.home(target.text), target.text, value)

    def _stored(self, owner: Value, path: Sequence[Node], value: Value) -> Value:
        """Return the owner with the value at the end of the path, or else an unknown."""
        if not path:
            return value
        indices, bracket = self.indices(owner, path[0]), _bracket(path[0])
        try:
            if path[1:]:
                value = self._stored(self._existing(owner, indices, bracket), path[1:], value)
            elif bracket == "(" and is_empty(value):
                raise NotUnderstoodError("the deletion of elements")
            return self.with_index(owner, indices, value, bracket)
        except UnreadError as error:
            lost = self.control.unknown(str(error), error.kind, is_askable=False)
            return lost.holding(owner, value)

    def _existing(self, owner: Value, indices: list[Value], bracket: str) -> Value:
        """Return the one part that the indices pick, or None if it is not there yet."""
        if owner is None or is_empty(owner):
            return None
        if bracket == ".":
            name = self._field_name(indices)
            if isinstance(owner, Unknown):
                return owner.part(name)
            return _field(owner, name) if is_structure(owner) else None
        matrices.require_fit(all(map(matrices.is_single, indices)))
        try:
            found = self.index(owner, indices, bracket)
        except UnreadError as error:
            if error.kind is not FaultKind.WRONG_SIZE:
                raise
            return None
        return found.values[0] if matrices.is_several(found) and found.fields else found

    def with_index(self, owner: Value, indices: list[Value], value: Value, bracket: str) -> Value:
        if bracket == "{":
            matrices.require_fit(all(map(matrices.is_single, indices)))
            return matrices.store(self, owner, indices, matrices.cell_row([value]))
        if bracket == "(":
            return matrices.store(self, owner, indices, value)
        name = self._field_name(indices)
        if owner is None or is_empty(owner):
            return Record({name: value}, is_list=False)
        if isinstance(owner, Unknown) and owner.kind is not FaultKind.NOT_UNDERSTOOD:
            return Record({ANY: owner, name: value}, is_list=False)
        if isinstance(owner, Unknown):  # It may be an object, which has rules of its own.
            raise owner.error
        if not is_structure(owner):
            raise UnreadError("a single structure is needed here")
        return Record({**owner.fields, name: value}, is_list=False)


def _field(structure: Record, name: str) -> Value:
    others = structure.fields.get(ANY)
    return structure.fields.get(name, others.part(name) if isinstance(others, Unknown) else None)
