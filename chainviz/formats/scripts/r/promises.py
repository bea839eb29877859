"""R works out an argument when it is first used. The reader does so at once, and checks then."""

from dataclasses import dataclass
from functools import lru_cache

from chainviz.formats.scripts.syntax import Kind, Node, walk_tree
from chainviz.formats.scripts.values import Scope, Value


@dataclass
class Promise:
    """An argument's code, where it is evaluated, and the value that it had at the call."""

    code: Node
    scope: Scope
    value: Value

    def __post_init__(self) -> None:
        self._inputs = self._present_inputs()

    def _present_inputs(self) -> list[Value]:
        holders = ((name, self.scope.holder(name)) for name in names_in(self.code))
        return [holder.fields[name] if holder else None for name, holder in holders]

    @property
    def is_stale(self) -> bool:
        """Tell whether a variable that the code reads has changed since the call."""
        pairs = zip(self._inputs, self._present_inputs(), strict=True)
        return any(old is not new for old, new in pairs)


@lru_cache(maxsize=1024)
def names_in(code: Node) -> tuple[str, ...]:
    return tuple(node.text for node in walk_tree(code) if node.kind is Kind.NAME)


@lru_cache(maxsize=1024)
def may_use_late(function: Node) -> bool:
    """Tell whether the caller's variables may change before this function uses its arguments."""
    nodes = walk_tree(function.parts[1])
    return any(node.kind is Kind.FUNCTION or node.text == "<<-" for node in nodes)
