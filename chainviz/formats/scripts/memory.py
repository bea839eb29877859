"""A script's containers: how they are changed, and how they become unknown."""

from dataclasses import dataclass, field

import numpy as np

from chainviz.formats.scripts.journal import Container, Contents, Journal, base_of
from chainviz.formats.scripts.quantities import Quantities
from chainviz.formats.scripts.values import LOST, FaultKind, Record, Unknown
from chainviz.model.errors import InputError

MAX_STEPS = 600_000  # Of evaluation, which is about two seconds.


@dataclass
class Memory:
    """The containers, the place in the script, and the work that has been done so far."""

    quantities: Quantities
    journal: Journal = field(default_factory=Journal)
    steps: int = 0
    faults: int = 0  # How often something could not be worked out.
    line: int = 1
    is_in_rates: bool = False
    # A join copies two containers into one. The script has no such copy, but one of the two.
    _originals: dict[int, list[Container]] = field(default_factory=dict)
    _copies: dict[int, list[Container]] = field(default_factory=dict)

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > MAX_STEPS:
            raise InputError(
                f"Line {self.line}: the script is too much work to follow. Keep only the model, "
                f"its values and the call that solves it."
            )

    def unknown(
        self, reason: str, kind: FaultKind = FaultKind.OTHER, *, is_askable: bool = True
    ) -> Unknown:
        """Return a new unknown. One in the rates is never asked for, as it may not be constant."""
        self.faults += 1
        return Unknown(self.line, reason, is_askable and not self.is_in_rates, kind=kind)

    def not_understood(self, what: str, *, is_askable: bool = True) -> Unknown:
        reason = f"{what} is not understood"
        return self.unknown(reason, FaultKind.NOT_UNDERSTOOD, is_askable=is_askable)

    def note_copy(self, copy: Container, *originals: Container) -> None:
        for original in map(base_of, originals):
            self._originals.setdefault(id(base_of(copy)), []).append(original)
            self._copies.setdefault(id(original), []).append(base_of(copy))

    def will_write(self, container: Container) -> None:
        """Announce a change in place. What may or may not be the same container becomes unknown."""
        base = base_of(container)
        if id(base) in self._originals or id(base) in self._copies:
            reason = "this changes a list or an array that a condition has chosen"
            unknown = Unknown(self.line, reason, is_askable=False, kind=FaultKind.NOT_UNDERSTOOD)
            for other in self._reached(self._reached([base], self._originals), self._copies)[1:]:
                self.wipe(other, unknown)
        self.journal.will_change(base)

    def _reached(
        self, first: list[Container], links: dict[int, list[Container]]
    ) -> list[Container]:
        found, seen = [*first], {*map(id, first)}
        for container in found:
            new = {id(other): other for other in links.get(id(container), ())}
            found += [other for key, other in new.items() if key not in seen]
            seen |= new.keys()
        self.spend(len(found))
        return found

    def wipe(self, container: Container, unknown: Unknown) -> None:
        """Make all that an array or a record holds unknown, and a record's size too."""
        self.journal.will_change(container)
        if isinstance(container, np.ndarray):
            container[...] = self.quantities.symbol_of(unknown)
        else:
            lost = unknown.holding(*container.fields.values())
            lost.only_contains = True
            container.fields = {LOST: lost}

    def lose(self, contents: Contents, lost: Unknown) -> int:
        """Make unknown whatever differs between now and these contents. Count what then is lost."""
        count, symbol = 0, self.quantities.symbol_of(lost)
        for container, content in [*contents.values()]:
            self.journal.will_change(container)
            if isinstance(container, np.ndarray):
                container[container != content] = np.array(symbol)
                count += int(np.sum(container == np.array(symbol)))
            elif isinstance(container, Record) and [*container.fields] != [*content]:
                self.wipe(container, lost.holding(*content.values()))
                count += 1
            else:
                for key, new in content.items():
                    old = container.fields.get(key, lost)
                    if old is not new:
                        container.fields[key] = lost.holding(old, new)
                    count += isinstance(container.fields.setdefault(key, lost), Unknown)
        return count
