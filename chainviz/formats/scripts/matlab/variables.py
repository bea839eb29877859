"""The layer of the MATLAB interpreter that finds and sets variables, and finds functions."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.operations import UNDEFINED
from chainviz.formats.scripts.syntax import Kind, Node
from chainviz.formats.scripts.values import (
    Function,
    Imported,
    Key,
    Numbers,
    Record,
    Scope,
    Unknown,
    Value,
)
from chainviz.model.errors import LineError

GLOBAL = Imported("global")  # What a workspace holds under a name that it has declared global.
ANY = "#any"  # The key of an unknown that stands for every other name, as after `load`.


@dataclass(eq=False)
class Workspace(Scope):
    """The variables of one call, and the `functions` that it can see.

    Its function takes or returns the names in `declared`, and has those in `mentioned` in its text.
    """

    functions: Scope = field(default_factory=Scope)
    declared: frozenset[str] = frozenset()
    mentioned: frozenset[str] = frozenset()


def held(scope: Scope, name: str) -> Value:
    """Return the value that the scope holds under the name, or None if that is not set."""
    value = scope.fields.get(name)
    is_unset = isinstance(value, Numbers) and value.items.size == 1 and value.only is UNDEFINED
    return None if is_unset else value


def possible(scopes: Iterable[Scope], name: str) -> Unknown | None:
    """Return an unknown for the name, if something that was not followed may have set it."""
    marks = (scope.fields.get(ANY) for scope in scopes)
    return next((mark.part(name) for mark in marks if isinstance(mark, Unknown)), None)


def is_function_file(tree: Node) -> bool:
    return bool(tree.parts) and tree.parts[0].kind is Kind.FUNCTION


def _names_in(function: Node) -> frozenset[str]:
    """Return the names in a function's own text, without those of its nested functions."""
    names, waiting = set(), [function.parts[1]]
    while waiting:
        node = waiting.pop()
        if node.kind is Kind.NAME:
            names.add(node.text)
        elif node.kind is not Kind.FUNCTION or not node.text:
            waiting += node.parts
    return frozenset(names)


class Variables(Interpreter):
    def __init__(self, beside: Mapping[str, Node]) -> None:
        super().__init__(beside)
        self.top = self.scope = Workspace()
        self.globals = Scope()
        self.active: list[Scope] = [self.top]  # The workspaces of the calls that are under way.
        self.wanted = 1  # How many results of the present call are used.
        self.names_in = cache(_names_in)
        self.file = cache(self._file)
        self._from_scripts = Scope()  # In Octave, the functions of a script outlive it.
        self.may_have_missed_run = False  # Code that was not followed may have called a solver.
        self.set_since_run: set[tuple[Scope, Key]] = set()

    @abstractmethod
    def called(
        self, function: Value, values: Sequence[Value], count: int, place: Node | None = None
    ) -> Value:
        """Call a function or a script, of whose results `count` are used."""

    @property
    def workspace(self) -> Workspace:
        assert isinstance(self.scope, Workspace)
        return self.scope

    def write(self, container: Scope | Record, key: Key, value: Value) -> None:
        if self.may_have_missed_run and isinstance(container, Scope) and key in container.fields:
            self.set_since_run.add((container, key))
        super().write(container, key, value)

    def owner(self, name: str) -> Scope:
        """Return the workspace with the name. A nested function shares those that are around it."""
        found = self.scope
        for scope in self.scope.chain():
            if name in getattr(scope, "declared", ()):
                return scope
            if name in scope.fields or name in getattr(scope, "mentioned", ()):
                found = scope
        return found

    def home(self, name: str, *, is_outer: bool = False) -> Scope:
        owner = self.owner(name)
        return self.globals if owner.fields.get(name) is GLOBAL else owner

    def variable(self, name: str) -> Value:
        """Return a variable's value, an unknown if it may be set, or None if it surely is not."""
        home = self.home(name)
        value = held(home, name)
        return possible(home.chain(), name) if value is None else value

    def is_variable(self, name: str) -> bool:
        return held(self.owner(name), name) is not None

    def lookup(self, name: str) -> Value:
        is_constant = name in self.CONSTANTS and not self.is_variable(name)
        value = None if is_constant else self.variable(name)
        return self.predefined(name) if value is None else value

    def declare_global(self, name: str) -> None:
        """Link the name to its global, which starts from the local value if it has none."""
        local = held(self.home(name), name)
        if local is not None and held(self.globals, name) is None:
            self.write(self.globals, name, possible([self.globals], name) or local)
        self.write(self.owner(name), name, GLOBAL)

    def define_all(self, block: Node, around: Workspace) -> None:
        """Make the block's functions known to one another, and to whatever is in `around`."""
        for node in block.parts:
            if node.kind is Kind.FUNCTION:
                around.functions.fields[node.text] = self.define(Function(node, around))

    def follow_script(self, script: Node) -> None:
        """Follow a script in the present workspace. Its functions see none of its variables."""
        own, workspace = Workspace(), self.workspace
        self.define_all(script, own)
        self._from_scripts.fields |= own.functions.fields
        before, workspace.functions = workspace.functions, own.functions
        try:
            self.control.frame("return", lambda: self.evaluate(script))
        finally:
            workspace.functions = before

    def _file(self, name: str) -> Function | Node | LineError | None:
        """Return the first function of a file beside the script, its script, or its mistake."""
        try:
            tree = self.beside.get(f"{name}.m")
        except LineError as error:
            return error
        if tree is None or not is_function_file(tree):
            return tree
        private = Workspace()
        self.define_all(tree, private)
        return Function(tree.parts[0], private)

    def function_named(self, name: str) -> Value:
        """Return the function that the name means here. One that is not followed is `Imported`."""
        if holder := self.workspace.functions.holder(name):
            return holder.fields[name]
        found = self.file(name) or self._from_scripts.fields.get(name)
        return found if isinstance(found, Function) else Imported(name)
