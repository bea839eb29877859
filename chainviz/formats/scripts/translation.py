"""A run of a script as the description of a model, with the script's own names."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from chainviz.formats.scripts.lags import with_constant_delays
from chainviz.formats.scripts.names import RATE, meanings_in, state_names
from chainviz.formats.scripts.operations import UNDEFINED, rebuilt, replaced
from chainviz.formats.scripts.quantities import Quantities
from chainviz.formats.scripts.runs import Run
from chainviz.formats.scripts.values import FaultKind
from chainviz.model.building import MAX_OUTPUTS
from chainviz.model.equations import MAX_PARAMETERS, Extras, read_equations
from chainviz.model.errors import InputError, LineError, join_names
from chainviz.model.events import Event, Trigger, TypedEvent
from chainviz.model.expression import ONE, TIME, Expr, node, number, symbol, walk
from chainviz.model.functions import FUNCTIONS
from chainviz.model.inputs import Input
from chainviz.model.model import Description, Entry, RunSettings
from chainviz.model.names import free_name
from chainviz.model.numbers import LARGEST, exact
from chainviz.model.printing import Dialect, as_text

USUAL_TIME = 100.0
MAX_COEFFICIENTS = 24
LONG = 14  # Operations, past which a part that is used twice gets a line of its own.


class Wanted(NamedTuple):
    """A value that the script does not give."""

    name: str
    is_start: bool
    reason: str


@dataclass(frozen=True)
class Translation:
    """A script's model. Whatever is still `wanted` stands at 1 in the description."""

    description: Description
    wanted: tuple[Wanted, ...]
    notes: tuple[str, ...]


def translate(
    run: Run, quantities: Quantities, script: str, title: str, answers: Mapping[str, float]
) -> Translation:
    if run.fault:
        raise refusal(run.fault.line or run.line, run.fault.reason, run.fault.kind)
    return _Translator(with_constant_delays(run, quantities), quantities, answers).translation(
        script, title
    )


def refusal(line: int, reason: str, kind: FaultKind = FaultKind.OTHER) -> LineError:
    cure = "The rates depend on it, so put plain arithmetic in its place."
    is_curable = kind in (FaultKind.NOT_UNDERSTOOD, FaultKind.UNCLEAR_SIZE)
    return LineError(line, f"{reason}. {cure}" if is_curable else f"{reason}.")


class _Translator:
    def __init__(self, run: Run, quantities: Quantities, answers: Mapping[str, float]) -> None:
        self.run, self.quantities, self.answers = run, quantities, answers
        self.notes, self.wanted = [*run.notes], list[Wanted]()
        self.names: dict[Expr, str] = {}
        self.labels = run.labels
        # Where a script names none of its numbers, they become the sliders.
        self.coefficients: dict[str, float] | None = None
        self.origin, self.time = self._span()
        self.clocks = self._clocks()

    def _clocks(self) -> dict[Expr, float]:
        """Return the variables whose rate is 1, with their starts. They are time, shifted."""
        run, clocks = self.run, {}
        operands = {operand for part in walk(run.rates) for operand in part.args}
        for state, rate, start in zip(run.states, run.rates, run.starts, strict=True):
            # A line such as `dtau = 1` has made a parameter of the 1.
            is_named_rate = rate not in operands and RATE.fullmatch(self._label(rate))
            is_one = rate is ONE or (is_named_rate and self.quantities.parameters.get(rate) == 1)
            offset = self.quantities.value_of(start)
            if is_one and offset is not None:
                clocks[state] = offset
        return clocks if run.has_clocks_as_time and len(clocks) < len(run.states) else {}

    def _drop_clocks(self, names: list[str]) -> list[str]:
        """Take the clocks out of the run, and return the names of the other variables."""
        run = self.run
        rows = [*zip(names, run.states, run.rates, run.starts, strict=True)]
        self.notes += [
            f"The variable {name} is a clock, so it is written with t here."
            for name, state, *_ in rows
            if state in self.clocks
        ]
        kept, states, rates, starts = zip(
            *(row for row in rows if row[1] not in self.clocks), strict=True
        )
        self.run = replace(run, states=states, rates=rates, starts=starts)
        return [*kept]

    def _span(self) -> tuple[float, float]:
        first, last = (
            map(self.quantities.value_of, self.run.span) if self.run.span else (None, None)
        )
        if first is None and self.run.span and TIME in walk(self.run.rates):
            raise refusal(self.run.line, "the first time is not known. Give it as a number")
        if first is None or last is None or not abs(last) < LARGEST:
            self.notes.append(f"The script gives no time span, so it is {USUAL_TIME:g} here.")
            return first or 0, USUAL_TIME
        if last <= first:
            raise refusal(self.run.line, "these times do not run forward. Give rising ones")
        if first:
            self.notes.append(f"The script's time {exact(first)} is time 0 here.")
        return first, last - first

    def _is_readable(self, formula: Expr) -> bool:
        parts = walk([formula])
        if any(part.op == "lag" for part in parts):
            return False
        return UNDEFINED not in parts and self.quantities.unknowns.keys().isdisjoint(parts)

    def _name(self, formula: Expr, name: str) -> str:
        plain = re.sub(r"^[\d_]+", "", re.sub(r"\W", "_", unicodedata.normalize("NFKC", name)))[:36]
        self.names[formula] = free_name(plain or "v", {*self.names.values()})
        return self.names[formula]

    def _label(self, formula: Expr) -> str:
        unknown = self.quantities.unknowns.get(formula)
        return self.labels.get(formula, (0, unknown.name if unknown else ""))[1]

    def _value(self, formula: Expr, name: str, *, is_start: bool) -> float:
        """Return the script's value, or else the user's. If neither gives one, it is wanted."""
        value = self.quantities.value_of(formula)
        if value is None and name not in self.answers:
            cause = next(filter(None, map(self.quantities.unknowns.get, walk([formula]))), None)
            reason = f"line {cause.line}: {cause.reason}" if cause else "it is not a number"
            self.wanted.append(Wanted(name, is_start, reason))
        return self.answers.get(name, 1) if value is None else value

    def _inputs(self, roots: list[Expr]) -> tuple[dict[Expr, Expr], list[Input]]:
        places, inputs = {}, []
        for part in walk(roots):
            if table := self.quantities.tables.get(part.name):
                name = self._name(part, self._label(part) or "driver")
                origin = self.clocks.get(part.args[0], self.origin)
                times = tuple(time - origin for time in table.times)
                try:
                    driver = Input(name, times, table.values)
                    cyclic = Input(name, times, table.values, times[-1] - times[0] or None)
                except InputError as error:
                    raise LineError(table.line, str(error)) from None
                if part.args[0] not in (TIME, *self.clocks):
                    if (
                        self.origin
                        or _expanded(part.args[0], self.quantities) is not cyclic.argument
                    ):
                        raise refusal(table.line, "a table is understood only against time itself")
                    driver = cyclic
                places[part] = symbol(name)
                inputs.append(driver)
        return places, inputs

    def translation(self, script: str, title: str) -> Translation:
        names = self._drop_clocks(state_names(self.run))
        run, quantities = self.run, self.quantities
        species = [self._name(*pair) for pair in zip(run.states, names, strict=True)]
        outputs = self._outputs()
        acting = [*run.rates, *(formula for event in run.events for formula in event.formulas)]
        roots = [*acting, *outputs.values(), *run.pasts.values()]
        if UNDEFINED in (parts := walk(roots)):
            raise refusal(
                run.line,
                "a name in the rates is set only under a condition. Give it a value otherwise too",
            )
        free = self._sliders(parts)
        parameters = {}
        for part in free:
            name = self._name(part, self._label(part) or "p")
            parameters[name] = self._value(part, name, is_start=False)
        starts = {
            name: self._value(start, name, is_start=True)
            for name, start in zip(species, run.starts, strict=True)
        }
        places, inputs = self._inputs(roots)
        values = quantities.parameters
        places |= {part: number(values[part]) for part in parts if part in values}
        places |= {part: symbol(self.names[part]) for part in (*run.states, *free)}
        places |= {clock: TIME + offset for clock, offset in self.clocks.items()}
        places[TIME] = TIME + self.origin
        self.coefficients = None if parameters or run.events or inputs else parameters
        lines, final = self._helpers(roots, places, outputs)
        mark = "(t+1)" if run.is_discrete else "'"
        lines += [
            f"{self.names[state]}(t < 0) = {self._text(final[past])}"
            for state, past in run.pasts.items()
        ]
        rates = [
            f"{name}{mark} = {self._text(final[rate])}"
            for name, rate in zip(species, run.rates, strict=True)
        ]
        text = "\n".join([*rates, *lines, ""])
        events = tuple(self._typed_event(event, species, final) for event in run.events)
        extras = Extras(events, tuple(outputs), tuple(inputs))
        used = read_equations(text, frozenset(self.names.values()), extras).parameters
        meanings = meanings_in(script)
        description = Description(
            text,
            tuple(Entry(name, start) for name, start in starts.items()),
            tuple(
                Entry(name, value, meanings.get(name, ""))
                for name, value in parameters.items()
                if name in used
            ),
            extras,
            name=title,
            summary=" ".join(["Read from a script.", *self.notes]),
            time=self.time,
            settings=RunSettings(extinct_below=run.extinct_below),
        )
        wanted = tuple(value for value in self.wanted if value.is_start or value.name in used)
        return Translation(description, wanted, tuple(self.notes))

    def _sliders(self, parts: list[Expr]) -> list[Expr]:
        """Return the parts that become parameters, in the script's order."""
        unknowns, fixed = self.quantities.unknowns, self.run.fixed
        given = [part for part in parts if part in unknowns or part in self.quantities.parameters]
        named = [part for part in given if part in unknowns or self.labels.get(part, (0,))[0]]
        free = [part for part in given if part in unknowns or part not in fixed]
        if len(free) > MAX_PARAMETERS:
            free = [part for part in named if part in free][:MAX_PARAMETERS]
        settled = [self._label(part) for part in named if part in fixed and part not in free]
        if settled:
            self.notes.append(
                f"These decide the script's structure, so they have no sliders: "
                f"{join_names(dict.fromkeys(settled))}."
            )
        return sorted(free, key=lambda part: int(part.name[1:]))

    def _typed_event(self, event: Event, species: list[str], final: dict[Expr, Expr]) -> TypedEvent:
        first = self._text(final[event.first]) if event.trigger is Trigger.EVERY else ""
        settings = tuple(
            (species[int(place)], self._text(final[formula])) for place, formula in event.settings
        )
        return TypedEvent(event.trigger, self._text(final[event.formula]), first, settings)

    def _outputs(self) -> dict[str, Expr]:
        """Return the outputs by name. A variable that is given again is none."""
        outputs, lost = dict[str, Expr](), []
        for given, formula in self.run.outputs.items():
            name = self._label(formula) or "output" if given[0] == "#" else given
            if name.endswith("dt"):  # The equations would take it for a rate.
                name += "_"
            if formula in self.run.states:
                continue
            if self._is_readable(formula) and len(outputs) < MAX_OUTPUTS:
                outputs[self._name(symbol(f"output {given}"), name)] = formula
            else:
                lost.append(name)
        if lost:
            self.notes.append(f"These outputs were left out: {join_names(lost)}.")
        return outputs

    def _helpers(
        self, roots: list[Expr], places: dict[Expr, Expr], outputs: Mapping[str, Expr]
    ) -> tuple[list[str], dict[Expr, Expr]]:
        """Return a line for each part that the script names, and what each part is written as."""
        parts, lines = walk(roots), []
        inner = Counter(arg for part in parts for arg in part.args)
        shown = {formula: name for name, formula in reversed([*outputs.items()])}
        for part in parts:
            if part in places:
                continue
            arguments = [places[arg] for arg in part.args]
            if self.coefficients is not None and part.op in ("mul", "div", "add", "sub"):
                arguments = [self._coefficient(side, self.coefficients) for side in arguments]
            if part.op == "delay":
                places[part] = node("lag", arguments[0], TIME - arguments[1])
            else:
                places[part] = rebuilt(part, arguments) if part.args else part
            if not places[part].args:
                continue
            is_long = inner[part] > 1 and len(walk([places[part]])) > LONG
            if part in shown or (inner[part] and (self.labels.get(part, (0,))[0] or is_long)):
                name = shown.get(part) or self._name(part, self._label(part) or "part")
                lines.append(f"{name} = {self._text(places[part])}")
                places[part] = symbol(name)
        lines += [
            f"{name} = {self._text(places[formula])}"
            for name, formula in outputs.items()
            if places[formula] is not symbol(name)
        ]
        return lines, places

    def _coefficient(self, operand: Expr, values: dict[str, float]) -> Expr:
        if (
            operand.op != "number"
            or abs(operand.value) in (0, 1)
            or len(values) == MAX_COEFFICIENTS
        ):
            return operand
        name = self._name(self.quantities.new_symbol(), f"c{len(values) + 1}")
        values[name] = abs(operand.value)
        return symbol(name) if operand.value > 0 else -symbol(name)

    def _text(self, formula: Expr) -> str:
        if any(not abs(part.value) <= LARGEST for part in walk([formula])):
            raise refusal(
                self.run.line, "an infinite number is not understood", FaultKind.NOT_UNDERSTOOD
            )
        return as_text(formula, Dialect(), {})


def _expanded(formula: Expr, quantities: Quantities) -> Expr:
    """Return the formula with numbers for its parameters, and mod written out."""
    plain = replaced(
        [formula], {part: number(value) for part, value in quantities.parameters.items()}
    )[formula]
    return FUNCTIONS["mod"](*plain.args) if plain.name == "mod" else plain
