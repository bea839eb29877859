"""The symbols in a script's formulas: what each stands for, and what it is best called."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from itertools import count
from typing import Any

import numpy as np

from chainviz.formats.scripts.operations import PI, UNDEFINED, rebuilt
from chainviz.formats.scripts.syntax import Node
from chainviz.formats.scripts.values import (
    UNSURE,
    FaultKind,
    Numbers,
    Record,
    Unknown,
    UnreadError,
    Value,
)
from chainviz.model.expression import ZERO, Expr, node, number, symbol

MAX_NAMED = 36  # The elements of a larger array get no sliders.


class Rank(IntEnum):
    """How well a name describes a value. The first of the highest rank is used."""

    MADE_UP = 0
    ASSIGNED = 1
    ARGUMENT = 2
    USED = 3
    DECLARED = 4


Labels = dict[Expr, tuple[Rank, str]]


@dataclass(frozen=True)
class DriverTable:
    """What an interpolation looks up."""

    times: tuple[float, ...]
    values: tuple[float, ...]
    line: int


class Quantities:
    """A plain number becomes a parameter when it is given a name. One that decides the script's
    structure, as a size or an index does, is `fixed`, since no slider could change that."""

    def __init__(self) -> None:
        self.parameters: dict[Expr, float] = {}
        self.unknowns: dict[Expr, Unknown] = {}
        self.tables: dict[str, DriverTable] = {}
        self.labels: Labels = {}
        self.fixed: set[Expr] = set()
        self._values: dict[Expr, Expr | None] = {PI: number(math.pi), UNDEFINED: None}
        self._symbols: dict[Any, Expr] = {}
        self._numbers = count()

    def new_symbol(self) -> Expr:
        return symbol(f"#{next(self._numbers)}")

    def symbol_of(self, unknown: Unknown) -> Expr:
        if unknown not in self._symbols:
            self._symbols[unknown] = self.new_symbol()
            self.unknowns[self._symbols[unknown]] = unknown
        return self._symbols[unknown]

    def label(self, formula: Expr, name: str, rank: Rank, labels: Labels | None = None) -> None:
        labels = self.labels if labels is None else labels
        if name and formula.op != "number" and rank > labels.get(formula, (-1,))[0]:
            labels[formula] = rank, name

    def labels_with(self, more: Labels) -> Labels:
        labels = {**self.labels}
        for formula, (rank, name) in more.items():
            self.label(formula, name, rank, labels)
        return labels

    def value_of(self, formula: Expr) -> float | None:
        """Return it at the script's values, unless it depends on time, the state or an unknown."""
        known, waiting = self._values, [formula]
        while waiting:
            if (part := waiting[-1]) in known:
                waiting.pop()
            elif missing := [arg for arg in part.args if arg not in known]:
                waiting += missing
            else:
                arguments = [*filter(None, (known[arg] for arg in part.args))]
                is_constant = part.args and len(arguments) == len(part.args)
                folded = rebuilt(part, arguments) if is_constant else part
                known[part] = folded if folded.op == "number" else None
        return found.value if (found := known[formula]) else None

    def loose(self, formula: Expr) -> set[Expr]:
        """Return its parts that are not fixed."""
        found, waiting = set(), [formula]
        while waiting:
            if (part := waiting.pop()) not in found and part not in self.fixed:
                found.add(part)
                waiting += part.args
        return found

    def fix(self, formula: Expr) -> float:
        if (value := self.value_of(formula)) is None:
            raise UnreadError(
                "a size, an index or a setting here depends on time, on the state or on an unknown",
                FaultKind.UNCLEAR_SIZE,
            )
        self.fixed |= self.loose(formula)
        return value

    def is_plain(self, formula: Expr, depth: int = 6) -> bool:
        if formula.args:
            return depth > 0 and all(self.is_plain(part, depth - 1) for part in formula.args)
        return formula.op == "number" or formula is PI

    def name(
        self, value: Value, name: str, place: Node, *, with_zero: bool, depth: int = 2
    ) -> None:
        """Label the value, and make its plain numbers parameters. No value changes by that."""
        if isinstance(value, Unknown):
            value.name = value.name or name
        elif isinstance(value, Record) and depth and len(value.fields) <= 8 * MAX_NAMED:
            for key, item in value.fields.items():
                if isinstance(key, str):
                    self.name(item, key, place, with_zero=True, depth=depth - 1)
                elif len(value.fields) <= MAX_NAMED:
                    self.name(item, f"{name}{key + 1}", place, with_zero=False, depth=depth - 1)
        elif isinstance(value, Numbers) and not value.is_logical:
            items: Any = value.items
            if items.size > MAX_NAMED and not value.names:
                return
            for order, index in enumerate(np.ndindex(items.shape)):
                own = value.names[order] if value.names and UNSURE not in value.names[order] else ""
                ending = "".join(
                    str(row + 1) for row, size in zip(index, items.shape, strict=True) if size > 1
                )
                if items[index] is not ZERO or own or (with_zero and not ending):
                    items[index] = self._parameter(items[index], (place, own or name, order))
                rank = (
                    Rank.MADE_UP
                    if (ending and not own) or (depth < 2 and not with_zero)
                    else Rank.ASSIGNED
                )
                if rank or items[index] in self.parameters:
                    self.label(items[index], own or name + ending, rank)

    def _parameter(self, formula: Expr, place: tuple[Any, ...]) -> Expr:
        """Return a parameter for a plain number. The same one in the same place is the same."""
        value = self.value_of(formula) if self.is_plain(formula) else None
        if value is None or not math.isfinite(value):
            return formula
        if (key := (*place, value)) not in self._symbols:
            self._symbols[key] = own = self.new_symbol()
            self.parameters[own], self._values[own] = value, number(value)
        return self._symbols[key]

    def interpolation(
        self, times: Iterable[Expr], values: Iterable[Expr], time: Expr, line: int
    ) -> Expr:
        table = DriverTable(tuple(map(self.fix, times)), tuple(map(self.fix, values)), line)
        name = next(
            (key for key, known in self.tables.items() if known == table),
            f"#table{len(self.tables)}",
        )
        self.tables[name] = table
        return node("call", time, name=name)
