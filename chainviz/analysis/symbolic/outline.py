"""The analysis as sections of words and formulas, which the page, a terminal and LaTeX all show."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from chainviz.analysis.symbolic.premises import Premises, letters_for, level_formula
from chainviz.analysis.symbolic.results import (
    Condition,
    Definition,
    Derivation,
    Inequality,
    Linearised,
    Proof,
    Solution,
    StabilityTest,
)
from chainviz.analysis.symbolic.standing import Reading, Standing, standings_of
from chainviz.dynamics.spectra import Stability
from chainviz.model.errors import join_names
from chainviz.model.expression import ZERO, Expr, symbol
from chainviz.model.model import Model
from chainviz.model.names import label
from chainviz.model.numbers import point_text
from chainviz.model.scenario import Scenario
from chainviz.model.structure.switches import lock_switches
from chainviz.model.words import who_is_present

REACH_NOTES = {
    Linearised.NO_JACOBIAN: (
        "The rates have no derivative here, so the linearisation cannot say whether it is stable."
    ),
    Linearised.TOO_LARGE: (
        "The Routh–Hurwitz conditions are too long to write out. It is stable if every eigenvalue "
        "of the matrix with these entries has a negative real part."
    ),
}
_PROOF_WORDS = {
    Proof.ALWAYS: "which always holds",
    Proof.NEVER: "which never holds",
    Proof.TIE: "but the two sides are always equal, so the linearisation cannot show it",
}


class Relation(NamedTuple):
    left: Expr
    sign: str
    right: Expr

    @classmethod
    def of(cls, inequality: Inequality) -> "Relation":
        greater, lesser = inequality
        is_turned = greater.op == "number" and lesser.op != "number"
        return cls(lesser, "<", greater) if is_turned else cls(greater, ">", lesser)


class Names(NamedTuple):
    """Some names in a sentence, and the punctuation that follows them."""

    names: tuple[str, ...]
    ending: str = ""

    def __str__(self) -> str:
        return ", ".join(map(label, self.names)) + self.ending


class Line(NamedTuple):
    """A sentence, or if it `is_formula` a line of mathematics, with its reading at each point."""

    parts: tuple[str | Names | Relation, ...]
    is_formula: bool = False
    readings: tuple[Reading, ...] = ()

    def join(self, parts: Sequence[str], gap: str) -> str:
        """Join the parts once they are written. A relation is followed by a comma and a `gap`."""
        if not self.is_formula:
            return " ".join(parts)
        pairs = zip(self.parts[:-1], parts, strict=False)
        ended = [f"{text}," if isinstance(part, Relation) else text for part, text in pairs]
        return gap.join([*ended, parts[-1]])


class Section(NamedTuple):
    """A heading, and what is so at the scenario's values. `starred` names are coordinates."""

    title: str
    lines: tuple[Line, ...]
    verdict: str = ""
    starred: tuple[str, ...] = ()
    stabilities: tuple[Stability | None, ...] = ()


def reading_text(reading: Reading) -> str:
    """Give both sides of a condition, with enough digits to tell them apart."""
    sides = [reading.greater, reading.lesser]
    if not all(map(math.isfinite, sides)):
        return "no value"
    if reading.holds is None:
        return "both sides equal"
    if Relation.of(reading.condition.reduced).sign == "<":
        sides.reverse()
    digits = next((k for k in range(4, 16) if f"{sides[0]:.{k}g}" != f"{sides[1]:.{k}g}"), 4)
    return f"{sides[0]:.{digits}g} {'>' if sides[0] > sides[1] else '<'} {sides[1]:.{digits}g}"


def _words(*parts: str | Names) -> Line:
    return Line(parts)


def _rows(entries: Iterable[Definition], size: int) -> Iterator[Line]:
    """Give a line to each row of a Jacobian. The last digits of an entry's name are its column."""
    digits = len(str(size))
    for _, row in groupby(sorted(entries), lambda entry: entry.name[:-digits]):
        yield Line(tuple(Relation(symbol(name), "=", formula) for name, formula in row), True)


def _definitions(definitions: Iterable[Definition]) -> list[Line]:
    return [Line((Relation(symbol(name), "=", formula),), True) for name, formula in definitions]


def _names(names: Iterable[str]) -> str:
    return join_names(map(label, names), 24)


def title_of(model: Model, premises: Premises, survivors: Sequence[str]) -> str:
    species = model.equations.species
    if len(survivors) == len(species):
        return "All species present" if set(species) <= {*premises.positive} else "Equilibrium"
    if not survivors:
        return "No species present"
    words = who_is_present(model, (name in survivors for name in species))
    is_name = any(words.startswith(f"{label(name)} ") for name in survivors)
    return words if is_name else words[0].upper() + words[1:]


def notes_on(derivation: Derivation, premises: Premises) -> list[str]:
    """Say what the formulas assume, and what they leave out."""
    model, overview = premises.model, derivation.overview
    if overview.refusal:
        return [overview.refusal]
    equations = model.equations
    used = {name for solution in derivation.solutions for name in solution.pinned}
    pinned = [f"{label(name)} = {value:g}" for name, value in premises.pinned if name in used]
    zeros = [name for name in premises.optional if name not in used]
    known = {*premises.positive, *dict(premises.pinned)}
    signed = [name for name in (*equations.parameters, *equations.species) if name not in known]
    lead = "Parameters and survivors are taken to be positive"
    notes = [f"{lead}, except {_names([*signed, *zeros])}." if signed or zeros else f"{lead}."]
    if pinned:
        notes.append(
            f"Formulas of equilibria are for {', '.join(pinned)}, since other values change the "
            "model's structure."
        )
    if premises.exponents:
        notes.append("Each exponent is taken to stay on its present side of 0 and of 1.")
    if lock_switches(premises.rates, [*map(symbol, equations.species)])[1]:
        notes.append("Equilibria that lie exactly on a switch are not listed.")
    if equations.events:
        notes.append("Events are left out: these are the equilibria of the rates alone.")
    if not overview.is_complete:
        notes.append(
            f"The list was cut short at {len(overview.faces)} sets of survivors: "
            "there may be more equilibria."
        )
    for survivors in derivation.unchecked:
        notes.append(
            f"No formulas passed the numerical check with {_names(survivors) or 'no species'} "
            "present, so any such equilibrium is not listed."
        )
    if not derivation.solutions and overview.is_complete and not derivation.unchecked:
        notes.append("There is no equilibrium, except perhaps at special values.")
    return notes


def sections_of(derivation: Derivation, premises: Premises, scenario: Scenario) -> list[Section]:
    """Return the sections on the Jacobian, on any conserved totals and on each equilibrium."""
    model = scenario.model
    if derivation.overview.refusal:
        return []
    sections = [_jacobian_section(model, derivation.overview.jacobian)]
    if premises.totals:
        species, lines = [*map(symbol, model.equations.species)], []
        for total in premises.totals:
            name, level = symbol(total.name), level_formula(total, scenario)
            relations = Relation(name, "=", total.of(species)), Relation(name, "=", level)
            lines.append(Line((relations[0], "which the start sets to", relations[1]), True))
        lead = _words("These never change, so stability is judged on their level.")
        sections.append(Section("Conserved totals", (lead, *lines)))
    faces = [solution.survivors for solution in derivation.solutions]
    for place, solution in enumerate(derivation.solutions):
        title = title_of(model, premises, solution.survivors)
        if (count := faces.count(solution.survivors)) > 1:
            title += f" ({faces[: place + 1].count(solution.survivors)} of {count})"
        standings = standings_of(solution, premises, scenario)
        lines = [*_location(solution, model), *_existence(solution, standings)]
        earlier = derivation.solutions[place - 1].stability if place else None
        if solution.stability.entries and solution.stability == earlier:
            lines.append(_words("The Jacobian has the same form as at the equilibrium above."))
        else:
            lines += _linearisation(solution.stability, model)
        lines += _stability(solution.stability, standings, model)
        verdict = _verdict(solution, standings)
        stabilities = tuple(standing.stability for standing in standings if standing.exists)
        sections.append(Section(title, tuple(lines), verdict, solution.survivors, stabilities))
    return sections


def _jacobian_section(model: Model, jacobian: Sequence[Sequence[Expr]]) -> Section:
    letters, species = letters_for(model), model.equations.species
    entries = [
        Definition(letters.entry(i, j, len(species)), entry)
        for i, row in enumerate(jacobian)
        for j, entry in enumerate(row)
        if entry is not ZERO
    ]
    order = "Rows and columns are in the order", Names(species, ".")
    lead = _words(*order, "Entries that are not listed are zero.")
    return Section("Jacobian", (lead, *_rows(entries, len(species))))


def _verdict(solution: Solution, standings: Sequence[Standing]) -> str:
    points = [
        f"{one.stability} at {point_text(one.state.values(), 4)}" for one in standings if one.exists
    ]
    if points and solution.unsolved and not (solution.coefficients or solution.freedom):
        return f"a search found it {'; '.join(points)}"
    if points:
        return f"a family, {' and '.join(points)}" if solution.freedom else "; ".join(points)
    if any(standing.exists is None for standing in standings):
        return "on a borderline, where these formulas do not decide"
    is_searched = solution.unsolved and not solution.coefficients
    return "none was found" if is_searched else "does not exist"


def _location(solution: Solution, model: Model) -> Iterator[Line]:
    if absent := [name for name in model.equations.species if name not in solution.survivors]:
        yield _words("Absent:", Names(tuple(absent), "."))
    if solution.freedom:
        yield _words(
            "These equilibria form a family, given in terms of",
            Names(solution.unsolved, "."),
            "The zero eigenvalues along it are ignored.",
        )
    elif solution.unsolved:
        yield _words(
            "No short closed form was found for",
            Names(solution.unsolved, ","),
            "so the conditions are in terms of the equilibrium's own coordinates.",
            "They apply to each root of",
        )
    yield from (Line((Relation(formula, "=", ZERO),), True) for formula in solution.solves)
    if solution.solves and solution.coordinates:
        yield _words("with")
    yield from _definitions(solution.coordinates)
    if solution.abbreviations:
        yield _words("where")
        yield from _definitions(solution.abbreviations)


def _condition(condition: Condition, readings: Iterable[Reading]) -> Line:
    stated = Relation.of(condition.stated)
    if condition.proof is not Proof.NOTHING:
        return Line((stated, _PROOF_WORDS[condition.proof]), True)
    own = tuple(reading for reading in readings if reading.condition == condition)
    if condition.reduced == condition.stated:
        return Line((stated,), True, own)
    return Line((stated, "that is", Relation.of(condition.reduced)), True, own)


def _existence(solution: Solution, standings: Sequence[Standing]) -> Iterator[Line]:
    readings = [reading for standing in standings for reading in standing.existence_readings]
    if solution.exists:
        yield _words("It exists if and only if")
    elif not solution.solves:
        yield _words("It always exists.")
    yield from (_condition(condition, readings) for condition in solution.exists)


def _linearisation(test: StabilityTest, model: Model) -> Iterator[Line]:
    if test.eliminated:
        yield _words("The totals replace", Names(test.eliminated, "."))
    if test.entries:
        yield _words("There, the Jacobian's diagonal blocks have the entries")
        yield from _rows(test.entries, len(model.species))
    if test.coefficients:
        has_array = len({one.name.rstrip("0123456789") for one in test.coefficients}) > 1
        table = "Jury's table" if model.equations.is_discrete else "Routh's array"
        array = f", and the entries of {table}," if has_array else ""
        yield _words(f"The coefficients of their characteristic polynomials{array} are")
        yield from _definitions(test.coefficients)


def _stability(test: StabilityTest, standings: Sequence[Standing], model: Model) -> Iterator[Line]:
    readings = [reading for standing in standings for reading in standing.stability_readings]
    groups = dict.fromkeys(condition.invaders for condition in test.conditions)
    if groups and test.reach is Linearised.WHOLE:
        yield _words("It is stable if all of these hold, and unstable if any is reversed.")
    criterion = "Jury" if model.equations.is_discrete else "Routh–Hurwitz"
    for invaders in groups:
        lead = f"The survivors return after a small disturbance ({criterion}) if"
        yield _words(Names(invaders), "cannot invade if") if invaders else _words(lead)
        own = (condition for condition in test.conditions if condition.invaders == invaders)
        yield from (_condition(condition, readings) for condition in own)
    proofs = {condition.proof for condition in test.conditions}
    if Proof.NEVER in proofs:
        yield _words("So it is always unstable.")
    elif test.reach in REACH_NOTES:
        yield _words(REACH_NOTES[test.reach])
    elif proofs <= {Proof.ALWAYS}:
        yield _words("So it is stable whenever it exists.")
