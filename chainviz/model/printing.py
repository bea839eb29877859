"""Expressions as text, in our own language or another program's."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from chainviz.model.errors import InputError
from chainviz.model.expression import Expr, walk
from chainviz.model.parser import MAX_CHARACTERS

MAX_PART_LENGTH = 70  # Characters, past which `as_program` gives a part a line of its own.

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_COMPARISONS = {"less": "({} < {})", "at_most": "({} <= {})", "equal": "({} == {})"}


@dataclass(frozen=True)
class Dialect:
    """How a language writes formulas. `forms` are templates for what is not `name(…)`.

    Brackets are set so that every language's rules of precedence give the same reading.
    """

    power: str = "^"
    forms: Mapping[str, str] = field(default_factory=dict)


def as_text(root: Expr, dialect: Dialect, names: Mapping[str, str]) -> str:
    """Write a formula as text. `names` respells those that the language cannot take."""
    done: dict[Expr, tuple[str, int]] = {}
    for part in walk([root]):
        done[part] = _write_part(part, done, dialect, names)
        if len(done[part][0]) > MAX_CHARACTERS:
            raise InputError(f"Written out, a formula passes {MAX_CHARACTERS:,} characters.")
    return done[root][0]


def as_program(
    roots: Sequence[Expr], dialect: Dialect, names: Mapping[str, str], new_name: Callable[[], str]
) -> tuple[list[tuple[str, str]], list[str]]:
    """Write formulas for a script: assignments for long or repeated parts, and then the roots."""
    parts = walk(roots)
    uses = Counter([*roots, *(arg for part in parts for arg in part.args)])
    done: dict[Expr, tuple[str, int]] = {}
    assignments = []
    for part in parts:
        done[part] = text, _ = _write_part(part, done, dialect, names)
        if part.args and (uses[part] > 1 or len(text) > MAX_PART_LENGTH):
            assignments.append((new_name(), text))
            done[part] = assignments[-1][0], _ATOM
    return assignments, [done[root][0] for root in roots]


def _write_part(
    part: Expr, done: Mapping[Expr, tuple[str, int]], dialect: Dialect, names: Mapping[str, str]
) -> tuple[str, int]:
    def side(place: int, level: int) -> str:
        text, own = done[part.args[place]]
        return text if own >= level and not (place and text.startswith("-")) else f"({text})"

    match part.op:
        case "number":
            return repr(part.value).removesuffix(".0"), _PRODUCT if part.value < 0 else _ATOM
        case "symbol":
            return names.get(part.name, part.name), _ATOM
        case "lag":
            return f"{side(0, _ATOM)}({done[part.args[1]][0]})", _ATOM
        case "neg":
            return f"-{side(0, _POWER)}", _PRODUCT
        case "add" | "sub":
            return f"{side(0, _SUM)} {'+' if part.op == 'add' else '-'} {side(1, _PRODUCT)}", _SUM
        case "mul" | "div":
            sign = "*" if part.op == "mul" else "/"
            return side(0, _PRODUCT) + sign + side(1, _POWER), _PRODUCT
        case "pow":
            return side(0, _ATOM) + dialect.power + side(1, _ATOM), _POWER
        case comparison if comparison in _COMPARISONS:
            form = dialect.forms.get(comparison, _COMPARISONS[comparison])
            return form.format(side(0, _ATOM), side(1, _ATOM)), _ATOM
    name, arguments = part.name or part.op, [done[arg][0] for arg in part.args]
    if part.name in names or name not in dialect.forms:
        return f"{names.get(part.name, name)}({', '.join(arguments)})", _ATOM
    return dialect.forms[name].format(*arguments), _ATOM
