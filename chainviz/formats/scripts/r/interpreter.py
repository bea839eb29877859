"""R's rules for names, calls, operators and assignments."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from chainviz.formats.scripts.control import Jump
from chainviz.formats.scripts.interpreter import Arguments, Interpreter
from chainviz.formats.scripts.operations import PI
from chainviz.formats.scripts.r import (
    desolve,
    environments,
    indexing,
    library,
    mapping,
    matrices,
    simecol,
)
from chainviz.formats.scripts.r.arguments import DOTS, Builtin, match_arguments
from chainviz.formats.scripts.r.forms import FORMS, Code, deferred
from chainviz.formats.scripts.r.operators import SIGNS, operate, set_attribute
from chainviz.formats.scripts.r.parser import IMPLIED
from chainviz.formats.scripts.r.promises import Promise, names_in
from chainviz.formats.scripts.r.vectors import (
    absent,
    entries,
    is_list,
    is_on,
    listed,
    require_known_positions,
    string,
)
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
    Unknown,
    UnreadError,
    Value,
    is_function,
)
from chainviz.model.errors import in_quotes
from chainviz.model.expression import number

BUILTINS: dict[str, Builtin] = {
    name: function
    for module in (library, matrices, mapping, environments, desolve, simecol)
    for name, function in module.FUNCTIONS.items()
}
_NO_DROP = Imported("drop = FALSE")  # After the indices, it keeps the result a matrix.
_NAMED_BY_CODE = ("data.frame", "cbind", "rbind")  # cbind(r, K) is cbind(r = r, K = K).


def _code_of(call: Node) -> Code:
    return [
        (node.text, node.parts[0]) if node.kind is Kind.KEYWORD else ("", node)
        for node in call.parts[1:]
    ]


def _formals(function: Function) -> list[str]:
    return [DOTS if name == "*" else name for name in function.parameters]


class RInterpreter(Interpreter):
    LIBRARY: ClassVar = {}  # R's functions need their arguments in order, so they are BUILTINS.
    CONSTANTS: ClassVar = {"pi": PI, "T": True, "F": False, "Inf": number(np.inf)}
    HARMLESS = environments.HARMLESS

    def __init__(self, beside: Mapping[str, Node]) -> None:
        super().__init__(beside)
        self.top.parent = Scope()  # It holds what is attached.
        self.past_size = 0  # How many variables lagvalue gives, while rates may call it.
        self.absent_file = ""  # Says which sourced file did not come with the script.
        self.open_files: list[str] = []  # Those that are being sourced.
        self.written: set[tuple[Scope, Key]] = set()  # The variables that the rates have set.
        self.on_exit: list[Value] = []  # Code that runs when the present call ends.
        self.defaults: dict[tuple[Scope, str], Value] = {}  # Of the arguments that were not given.
        self._promises: dict[tuple[Scope, str], Promise] = {}  # Arguments that are not yet used.
        self._all_promises: dict[tuple[Scope | None, str], Promise] = {}  # Used or not.
        self._effects: list[tuple[Scope, Key, Scope]] = []  # What was set, and from where.
        self._late: dict[tuple[Scope, str], Value] = {}  # What stale ones were when first used.
        self.has_missed_run = False  # A solver was called where the reader could not follow.
        self._set_since_run: set[Key] = set()
        self._call_site: tuple[Node, Scope] | None = None

    def run_script(self, script: Node) -> None:
        super().run_script(script)
        if self.runs:
            return
        # The script's functions are tried next, but a run that was missed saw earlier values.
        reason = "this changes after a run that could not be followed"
        environments.spoil(self, self.top, self._set_since_run, reason)
        for model in [*self.top.fields.values()]:
            if isinstance(model, simecol.OdeModel):  # It opens even if it is never simulated.
                with suppress(UnreadError):
                    simecol.simulate(self, model, [])

    def solve_alone(self, function: Function) -> None:
        desolve.solve_alone(self, function)

    def define(self, function: Function) -> Function:
        return function if function.node.text == IMPLIED else super().define(function)

    def enclosed(self, scope: Scope, body: Node) -> Value:
        """Evaluate code in another environment. A `return` in it leaves only that code."""
        before, self.scope = self.scope, scope
        try:
            return self.control.frame("return", partial(self.evaluate, body))
        finally:
            self.scope = before

    def lookup(self, name: str) -> Value:
        holder = self.scope.holder(name)
        value, key = super().lookup(name), (holder or self.top, name)
        if holder and isinstance(value, Unknown) and not self.control.is_in_rates:
            own = holder.fields[name]  # No column of a table that is not known is a function.
            value = own if is_function(own) else value
        promise = self._promises.get(key)
        if promise is None or promise.value is not value:
            return value
        if key in self._late:
            return self._late[key]
        if promise.is_lost:
            return self.control.not_understood("an argument that changes before it is used")
        del self._promises[key]
        if promise.is_stale:
            value = self.enclosed(promise.scope, promise.code)
            self._promises[key] = promise
            if not (self.control.is_conditional or self.control.is_hypothetical):
                self._late[key] = value
        return value

    def predefined(self, name: str) -> Value:
        if name in ("NA", "NaN", "NA_real_", "NA_integer_"):
            return absent(self)
        if name == ".GlobalEnv":
            return self.top
        value = super().predefined(name)
        if isinstance(value, Unknown) and self.absent_file:
            value.reason = f"{in_quotes(name)} may come from {self.absent_file}"
        return value

    def write(self, container: Scope | Record, key: Key, value: Value) -> None:
        if self.control.is_in_rates and isinstance(container, Scope):
            self.written.add((container, key))
        if isinstance(container, Scope):
            self._effects.append((container, key, self.scope))
        if self.has_missed_run and container is self.top and key in container.fields:
            self._set_since_run.add(key)
        super().write(container, key, value)

    @contextmanager
    def unsure_effects(self, name: str) -> Iterator[None]:
        """Make unknown what the code inside sets, since R may run it never, in part or often."""
        first, in_sight = len(self._effects), {*self.scope.chain()}
        try:
            yield
        finally:
            for scope, key, setter in dict.fromkeys(self._effects[first:]):
                if scope in in_sight or scope is not setter:
                    environments.spoil(self, scope, [key], f"{name} may or may not set this")

    def loop(self, node: Node) -> None:
        name = node.parts[0].text
        before = self.scope.fields.get(name)
        super().loop(node)
        if node.kind is Kind.FOR and self.scope.fields.get(name) is before:
            environments.spoil(self, self.scope, [name], "a loop with no turns clears its variable")

    def function_named(self, name: str) -> Value:
        """Return the function that a call means. A number called c does not hide the function."""
        for scope in self.scope.chain():
            value = scope.fields.get(name)
            is_known = name in BUILTINS or name in FORMS
            if is_function(value) or (isinstance(value, Unknown) and not is_known):
                return value
        return Imported(name)

    def evaluated(self, node: Node) -> Value:
        if node.kind is not Kind.CALL:
            return super().evaluated(node)
        head, code = node.parts[0], _code_of(node)
        function = self.function_named(head.text) if head.kind is Kind.NAME else self.evaluate(head)
        name = function.path if isinstance(function, Imported) else ""
        if name in FORMS:
            try:
                return FORMS[name](self, code)
            except UnreadError:
                environments.spoil_assigned(self, node, name)
                self.call_unknown(name, [("", deferred(self, code))])
                raise
        is_eager = (name in BUILTINS and name != "ifelse") or self.HARMLESS.fullmatch(name)
        with nullcontext() if is_eager else self.unsure_effects(head.text or "this call"):
            arguments = self.arguments(node.parts[1:])
        if name in _NAMED_BY_CODE and len(code) == len(arguments):
            for position, ((key, value), (_, source)) in enumerate(
                zip(arguments, code, strict=True)
            ):
                is_table = is_list(value) or (isinstance(value, Numbers) and value.items.ndim == 2)
                if not key and source.kind is Kind.NAME and not is_table:
                    arguments[position] = source.text, value
        return self.call(function, arguments, node)

    def call(self, function: Value, arguments: Arguments, place: Node | None = None) -> Value:
        if isinstance(function, Unknown) and function.kind is FaultKind.NO_VALUE:
            function = Imported(function.name)
        elif isinstance(function, str):
            function = self.function_named(function)
        name = function.path if isinstance(function, Imported) else ""
        self.control.line = line = place.line if place else self.control.line
        if name in SIGNS:
            return self.operated(name, [value for _, value in arguments], line)
        if name in BUILTINS and not any(key.startswith("#") for key, _ in arguments):
            try:
                return BUILTINS[name](self, arguments)
            except UnreadError:
                self.control.line = line
                if not environments.MAKES_REFERENCES.fullmatch(name):
                    self.call_unknown(name, arguments)
                    raise
        if not name:
            return super().call(function, arguments, place)
        self.call_unknown(name, arguments)
        if self.absent_file and not self.HARMLESS.fullmatch(name):
            reason = f"the function {in_quotes(name)} may come from {self.absent_file}"
            if not self.control.is_in_rates:
                environments.spoil_data(self, [self.top], reason)
            raise UnreadError(reason)
        if environments.MAKES_REFERENCES.fullmatch(name):
            return self.control.not_understood(f"the result of {name}", is_askable=False)
        raise NotUnderstoodError(f"the function {in_quotes(name)}")

    def call_unknown(self, name: str, arguments: Arguments) -> None:
        # As in sapply(files, source).
        is_sourcing = any(getattr(value, "name", "") == "source" for _, value in arguments)
        if is_sourcing or environments.SETS_ANYTHING.fullmatch(name):
            reason = f"{name}() may change any value that was set before it"
            environments.spoil_data(self, self.scope.chain(), reason)
        if name in environments.DEFINES_ANYTHING:
            environments.spoil_all(self, f"{name}() may set any name")
        # It may find a function or an environment by its name, or call a method of the script's.
        names = {name, *(value for _, value in arguments if isinstance(value, str))}
        named: Arguments = [
            ("", value)
            for key, value in self.top.fields.items()
            if isinstance(value, Function | Scope)
            and names & {key, str(key).rpartition(".")[0] or key}
        ]
        super().call_unknown(name, [*named, *arguments])

    def poison(self, values: Iterable[Value], unknown: Unknown) -> None:
        given = [*values]
        super().poison(given, unknown)
        environments.spoil_data(self, environments.scopes_in(given), unknown.reason)

    def reachable(self, value: Value) -> list[Value]:
        return [*value.fields.values()] if isinstance(value, Scope) else super().reachable(value)

    def call_own(self, function: Function, arguments: Arguments, place: Node) -> Value:
        outer, self.on_exit = self.on_exit, []
        self._call_site = (place, self.scope) if place.kind is Kind.CALL else None
        try:
            return super().call_own(function, arguments, place)
        finally:
            exits, self.on_exit, self._call_site = self.on_exit, outer, None
            if exits:
                self.call_unknown("on.exit", [("", code) for code in exits])

    def missing(self, function: Function, skipped: int = 0) -> Arguments:
        return [
            (name, replace(value, kind=FaultKind.NO_VALUE) if isinstance(value, Unknown) else value)
            for name, value in super().missing(function, skipped)
        ]

    def matched(self, function: Function, arguments: Arguments) -> dict[Key, Value]:
        given, others = match_arguments(_formals(function), arguments)
        if DOTS in _formals(function):
            given[DOTS] = listed(others)
        return dict([*given.items()])

    def _promise_arguments(self, function: Function, call: Node, caller: Scope) -> None:
        """Note the code of each argument of the function that has just been entered."""
        has_dots = any(node.kind is Kind.STAR for node in call.parts)
        own = {} if has_dots else match_arguments(_formals(function), _code_of(call))[0]
        for name in map(str, self.scope.fields):
            code = own.get(name, call)
            passed = (self._all_promises.get((caller.holder(old), old)) for old in names_in(code))
            earlier = {source for last in passed if last for source in (last, *last.sources)}
            sources = tuple(source for source in earlier if not source.is_stale)
            promise = Promise(code, caller, self.scope.fields[name], sources, code is call)
            self._promises[self.scope, name] = self._all_promises[self.scope, name] = promise

    def body(self, function: Function, count: int) -> Value:
        scope, site, self._call_site = self.scope, self._call_site, None
        if site:
            self._promise_arguments(function, *site)
        formals = (node for node in function.node.parts[0].parts if node.kind is Kind.KEYWORD)
        left = [formal for formal in formals if formal.text not in scope.fields]
        for formal in left:
            reason = f"{formal.text} is given no value"
            scope.fields[formal.text] = Unknown(formal.line, reason, True, formal.text)
        for formal in sorted(left, key=lambda formal: bool(names_in(formal))):
            if formal.parts:
                with suppress(Jump), self.unsure_effects("a default"):
                    value = scope.fields[formal.text] = self.evaluate(formal.parts[0])
                    self.name(value, formal)
                    self._promises[scope, formal.text] = Promise(formal.parts[0], scope, value)
            self.defaults[scope, formal.text] = scope.fields[formal.text]
        return super().body(function, count)

    def operator(self, sign: str, operands: list[Value]) -> Value:
        return operate(self, sign, operands)

    def each_of(self, value: Value) -> list[Value]:
        require_known_positions(self, value)
        return [item for _, item in entries(self, value)]

    def indices(self, owner: Value, node: Node) -> list[Value]:
        arguments = self.arguments(node.parts[1:])
        if any(name and name != "drop" for name, _ in arguments):
            raise NotUnderstoodError("this index")
        indices = [value for name, value in arguments if not name]
        drops = is_on(self, dict(arguments).get("drop"), True)
        return indices if drops else [*indices, _NO_DROP]

    def index(self, owner: Value, indices: list[Value], bracket: str) -> Value:
        plain = [index for index in indices if index is not _NO_DROP]
        if isinstance(owner, Scope) and len(plain) == 1:
            return self.member(owner, string(plain[0]))
        return indexing.part(self, owner, plain, bracket, drop=len(plain) == len(indices))

    def member(self, owner: Value, name: str) -> Value:
        if isinstance(owner, Scope):
            return owner.fields.get(name, owner.hidden and owner.hidden.part(name))
        return indexing.field(self, owner, name)

    def with_index(self, owner: Value, indices: list[Value], value: Value, bracket: str) -> Value:
        if isinstance(owner, Scope) and len(indices) == 1:
            self.write(owner, string(indices[0]), value)
            return owner
        if isinstance(owner, simecol.OdeModel) and bracket == ".":
            return simecol.OdeModel({**owner.fields, string(indices[0]): value})
        return indexing.with_part(self, owner, indices, value, bracket)

    def assign(self, target: Node, value: Value, *, is_outer: bool = False) -> None:
        if target.kind in (Kind.NAME, Kind.STRING) or not target.parts:
            super().assign(target, value, is_outer=is_outer)
            return
        source = target.parts[1 if target.kind is Kind.CALL and len(target.parts) > 1 else 0]
        owner = self._owner(source, is_outer)
        try:
            changed = self.changed(owner, target, value)
        except UnreadError as error:
            self.control.line = target.line
            changed = self.control.unknown(str(error), error.kind, is_askable=False)
            environments.spoil_data(self, environments.scopes_in([owner]), changed.reason)
        if changed is not owner or not isinstance(owner, Scope):
            self.assign(source, changed, is_outer=is_outer)

    def _owner(self, source: Node, is_outer: bool) -> Value:
        """Return what is to be changed. For p[1] <<- 0, that is not a local p."""
        name = environments.variable_of(source).text
        if not (is_outer and name in self.scope.fields):
            return self.evaluate(source)
        home = self.home(name, is_outer=True)
        return self.enclosed(Scope(self.scope, {name: home.fields.get(name)}), source)

    def changed(self, owner: Value, target: Node, value: Value) -> Value:
        if target.kind is Kind.CALL:
            setter = target.parts[0].text
            if len(target.parts) != 2 or self.scope.holder(f"{setter}<-"):
                raise NotUnderstoodError(f"an assignment to {setter}()")
            return set_attribute(self, setter, owner, value)
        return super().changed(owner, target, value)
