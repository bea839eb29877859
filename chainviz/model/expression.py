"""Expressions as a graph in which equal parts are one node.

Every transformation is one pass over that graph, so its cost is bounded by the size of the text.
Terms stay in the order in which they were typed, which keeps a symmetric model symmetric to the
last bit.
"""

from __future__ import annotations

import operator
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from chainviz.model.lookup import Lookup


class Expr:
    """A number, a name or an operation. Equal expressions are the same object."""

    __slots__ = ("__weakref__", "args", "name", "op", "value")
    op: str
    args: tuple[Expr, ...]
    name: str
    value: float

    def __add__(self, other: Expr | float) -> Expr:
        return apply("add", self, other)

    def __sub__(self, other: Expr | float) -> Expr:
        return apply("sub", self, other)

    def __mul__(self, other: Expr | float) -> Expr:
        return apply("mul", self, other)

    def __truediv__(self, other: Expr | float) -> Expr:
        return apply("div", self, other)

    def __pow__(self, other: Expr | float) -> Expr:
        return apply("pow", self, other)

    def __neg__(self) -> Expr:
        return apply("neg", self)

    def __reduce__(self) -> tuple[Any, ...]:
        """Copy and pickle as a flat list, since a long sum is nested too deeply for recursion."""
        return from_rows, (as_rows(self),)


def as_rows(root: Expr) -> list[tuple[str, list[int], str, float]]:
    """List an expression's nodes, each with the numbers of its arguments' rows."""
    rows = {part: row for row, part in enumerate(walk([root]))}
    return [(part.op, [rows[arg] for arg in part.args], part.name, part.value) for part in rows]


def from_rows(rows: Iterable[tuple[str, list[int], str, float]]) -> Expr:
    parts: list[Expr] = []
    for op, args, name, value in rows:
        parts.append(node(op, *(parts[row] for row in args), name=name, value=value))
    return parts[-1]


_nodes: WeakValueDictionary[tuple[Any, ...], Expr] = WeakValueDictionary()
_nodes_lock = threading.Lock()


def node(op: str, *args: Expr, name: str = "", value: float = 0.0) -> Expr:
    """Return the node exactly as it is given, with nothing simplified."""
    key = (op, args, name, value)
    with _nodes_lock:
        found = _nodes.get(key)
        if found is None:
            found = _nodes[key] = Expr()
            found.op, found.args, found.name, found.value = key
        return found


def number(value: float) -> Expr:
    return node("number", value=float(value) + 0.0)


def symbol(name: str) -> Expr:
    return node("symbol", name=name)


ZERO, ONE, TIME = number(0), number(1), symbol("t")

OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": operator.pow,
    "exp": np.exp,
    "log": np.log,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "atan": np.arctan,
    "sign": np.sign,
    "floor": np.floor,
    "min": np.minimum,
    "max": np.maximum,
    "less": lambda a, b: 1.0 * (a < b),
    "at_most": lambda a, b: 1.0 * (a <= b),
    "equal": lambda a, b: 1.0 * (a == b),
    "if": lambda test, then, otherwise: np.where(test != 0, then, otherwise),
}
_LARGEST_PRODUCT = 4  # Whole powers up to this are multiplied out, which is faster than pow.


def _function(op: str) -> Callable[..., Any]:
    return op if isinstance(op, Lookup) else OPERATIONS[op]


def apply(op: str, *operands: Expr | float) -> Expr:
    """Apply an operation, and fold away zeros, ones and arithmetic on plain numbers.

    A zero factor or numerator gives zero whatever it meets, 0/0 included: an absent species neither
    eats nor is eaten.
    """
    args = tuple(arg if isinstance(arg, Expr) else number(arg) for arg in operands)
    a, b = args[0], args[-1]
    match op:
        case "add" | "sub" if b is ZERO:
            return a
        case "add" if a is ZERO:
            return b
        case "sub" if a is ZERO:
            return -b
        case "sub" if a is b:
            return ZERO
        case "mul" if ZERO in args:
            return ZERO
        case "div" if a is ZERO:
            return ZERO
        case "mul" if a is ONE:
            return b
        case "mul" | "div" | "pow" if b is ONE:
            return a
        case "neg" if a.op == "neg":
            return a.args[0]
        case "pow" if b is ZERO or a is ONE:
            return ONE
        case "pow" if a is ZERO and (b.op == "symbol" or b.op == "div" or b.value > 0):
            return ZERO
        case "if" if a.op == "number":
            return args[1] if a.value else b
        case "pow" if b.op == "number" and b.value in range(2, _LARGEST_PRODUCT + 1):
            return a ** (b.value - 1) * a
        case "if" if args[1] is b:
            return b
    if (op in OPERATIONS or isinstance(op, Lookup)) and all(arg.op == "number" for arg in args):
        with np.errstate(all="ignore"):
            folded = _function(op)(*(np.float64(arg.value) for arg in args))
        if np.isfinite(folded):
            return number(folded)
    return node(op, *args)


def total(terms: Iterable[Expr]) -> Expr:
    return sum(terms, ZERO)


def walk(roots: Iterable[Expr]) -> list[Expr]:
    """List every distinct node under `roots`, each after its arguments."""
    ordered: dict[Expr, None] = {}
    stack = list(roots)[::-1]
    while stack:
        waiting = [arg for arg in stack[-1].args if arg not in ordered]
        if waiting:
            stack.extend(reversed(waiting))
        else:
            ordered[stack.pop()] = None
    return list(ordered)


def names_in(roots: Iterable[Expr]) -> list[str]:
    """List the names that the expressions use, in order of appearance."""
    return [part.name for part in walk(roots) if part.op == "symbol"]


def substitute(roots: Iterable[Expr], replacements: Mapping[Expr, Expr]) -> tuple[Expr, ...]:
    roots = tuple(roots)
    new = dict(replacements)
    for part in walk(roots):
        if part not in new:
            new[part] = apply(part.op, *(new[arg] for arg in part.args)) if part.args else part
    return tuple(new[root] for root in roots)


def substitute_as_typed(root: Expr, replacements: Mapping[Expr, Expr]) -> Expr:
    """Substitute without simplifying, so that calls of functions stay as they were typed."""
    new = dict(replacements)
    for part in walk([root]):
        args = (new[arg] for arg in part.args)
        new[part] = new.get(part) or node(part.op, *args, name=part.name, value=part.value)
    return new[root]


def dependents_of(roots: Iterable[Expr], symbols: Iterable[Expr]) -> set[Expr]:
    """Return the nodes under `roots` that read any of `symbols`, and those symbols too."""
    found = set(symbols)
    for part in walk(roots):
        if not found.isdisjoint(part.args):
            found.add(part)
    return found


def evaluate_at(roots: Sequence[Expr], values: Mapping[str, Any]) -> list[Any]:
    """Evaluate the roots with NumPy. For repeated use, `Formulas` is far faster."""
    known: dict[Expr, Any] = {}
    with np.errstate(all="ignore"):
        for part in walk(roots):
            if part.args:
                known[part] = _function(part.op)(*(known[arg] for arg in part.args))
            else:
                known[part] = np.asarray(values[part.name] if part.name else part.value, float)
    return [known[root] for root in roots]


def without(roots: Iterable[Expr], names: Iterable[str]) -> tuple[Expr, ...]:
    """Return the roots with these names set to zero."""
    return substitute(roots, {symbol(name): ZERO for name in names})
