"""R works out an argument when it is first used. The reader does so at once, and checks then."""

from dataclasses import dataclass
from functools import lru_cache

from chainviz.formats.scripts.syntax import Kind, Node, walk_tree
from chainviz.formats.scripts.values import Scope, Value


@dataclass(eq=False)
class Promise:
    """An argument's code, where it is evaluated, and the value that it had at the call.

    Its `sources` are the callers' own arguments that the code passes on. It `is_whole_call` if
    `...` hides which part of the call is this argument's.
    """

    code: Node
    scope: Scope
    value: Value
    sources: tuple["Promise", ...] = ()
    is_whole_call: bool = False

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

    @property
    def is_lost(self) -> bool:
        """Tell whether its value may have changed in a way that its own code does not show."""
        has_stale_source = any(source.is_stale for source in self.sources)
        return has_stale_source or (self.is_whole_call and self.is_stale)


@lru_cache(maxsize=1024)
def names_in(code: Node) -> tuple[str, ...]:
    return tuple(node.text for node in walk_tree(code) if node.kind is Kind.NAME)
