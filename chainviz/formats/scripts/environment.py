"""A script's variables: where each is found and set, and the names that they give to formulas."""

import re
from collections.abc import Mapping
from typing import ClassVar

from chainviz.formats.scripts.arrays import Arrays
from chainviz.formats.scripts.quantities import Labels, Rank
from chainviz.formats.scripts.syntax import Kind, Node
from chainviz.formats.scripts.values import (
    FaultKind,
    Function,
    Key,
    Numbers,
    Record,
    Scope,
    Steps,
    Unknown,
    Value,
    scalar,
)
from chainviz.model.errors import in_quotes
from chainviz.model.expression import Expr, symbol

STATE = symbol("#state")  # With a number after it, a variable.

_GENERIC = re.compile(r"(?i)p|par(a?m(eter)?)?s?|args|state|init")


class Environment:
    """The scopes of one script. This is the lowest layer of an `Interpreter`."""

    CONSTANTS: ClassVar[Mapping[str, Expr | bool]]
    FIRST_INDEX: ClassVar[int] = 1

    def __init__(self) -> None:
        self.arrays = Arrays()
        self.control, self.quantities = self.arrays.control, self.arrays.quantities
        self.top = self.scope = self.globals = Scope()
        self.calls: list[Function] = []  # Those that are under way.
        self.used: Labels = {}  # The names under which the rates read their values.
        self._undefined = Unknown(0, "", is_askable=True)

    def lookup(self, name: str) -> Value:
        holder = self.scope.holder(name)
        for scope in self.scope.chain():
            if scope is holder:
                break
            if scope.hidden and name != "pi":
                return scope.hidden.part(name)
        return holder.fields[name] if holder else self.predefined(name)

    def predefined(self, name: str) -> Value:
        """Return the value of a name that the script has not set."""
        if name in self.CONSTANTS:
            return scalar(self.CONSTANTS[name])
        self.control.faults += 1
        reason = f"{in_quotes(name)} has no value"
        undefined = Unknown(self.control.line, reason, True, name, FaultKind.NO_VALUE)
        return self._undefined.parts.setdefault(name, undefined)

    def home(self, name: str, *, is_outer: bool = False) -> Scope:
        """Return the scope to which an assignment to this name goes."""
        if is_outer:
            return (self.scope.parent and self.scope.parent.holder(name)) or self.top
        return self.scope.elsewhere.get(name, self.scope)

    def write(self, container: Scope | Record, key: Key, value: Value) -> None:
        self.control.will_write(container)
        container.fields[key] = value

    def forget_numbers(self, name: str) -> None:
        """Make all data unknown, after a line that may have set any variable."""
        reason = f"{name} may change any value that was set before it"
        for scope in {self.scope, self.top, self.globals}:
            for key, value in [*scope.fields.items()]:
                if isinstance(value, Numbers | Record | Steps | str):
                    unknown = self.control.unknown(reason).holding(value)
                    unknown.name = str(key)
                    self.write(scope, key, unknown)

    def name_of(self, function: Value) -> str:
        for scope in self.scope.chain():
            for key, value in scope.fields.items():
                if value is function:
                    return str(key)
        return function.node.text if isinstance(function, Function) else ""

    def seen(self, value: Value, name: str) -> Value:
        """Note the name under which the rates read this value, and return the value."""
        if not (self.control.is_in_rates and isinstance(value, Numbers | Unknown)):
            return value
        formulas = self.arrays.numbers(value).items
        if formulas.size == 1 and name not in self.CONSTANTS:
            rank = Rank.USED
            if any(name in function.parameters for function in self.calls):
                rank = Rank.MADE_UP if _GENERIC.fullmatch(name) else Rank.ARGUMENT
            self.quantities.label(formulas.flat[0], name, rank, self.used)
        elif formulas.size and formulas.flat[0].name.startswith(STATE.name):
            rank = Rank.USED if len(name) < 3 else Rank.MADE_UP
            self.quantities.label(STATE, name, rank, self.used)
        return value

    def name(self, value: Value, target: Node) -> None:
        """Label the value after the place that it is assigned to."""
        is_in_rates, name = self.control.is_in_rates, target.text
        if self.control.is_conditional or target.kind in (Kind.LIST, Kind.MATRIX):
            return
        if target.kind in (Kind.INDEX, Kind.CALL):
            owner, *indices = target.parts
            are_numbers = all(
                index.kind is Kind.NUMBER and len(index.text) < 5 for index in indices
            )
            if target.parts[-1].kind is Kind.STRING:
                name = target.parts[-1].text
            elif owner.kind is Kind.NAME and are_numbers and not is_in_rates:
                places = (float(index.text) + 1 - self.FIRST_INDEX for index in indices)
                name = owner.text + "".join(f"{place:.0f}" for place in places)
            else:
                return
        self.quantities.name(value, name, target, with_zero=not is_in_rates)
