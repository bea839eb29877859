"""The analysis in symbols as the API and the command give it, with its formulas as text."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from chainviz.analysis.symbolic.document import latex_document
from chainviz.analysis.symbolic.outline import (
    REACH_NOTES,
    Relation,
    Section,
    notes_on,
    sections_of,
)
from chainviz.analysis.symbolic.premises import Premises, level_formula
from chainviz.analysis.symbolic.results import (
    Derivation,
    Inequality,
    Linearised,
    Proof,
    Solution,
)
from chainviz.analysis.symbolic.shapes import length
from chainviz.analysis.symbolic.standing import standings_of
from chainviz.dynamics.spectra import Stability
from chainviz.model.expression import ZERO, Expr, substitute_as_typed, symbol
from chainviz.model.presentation import Presented
from chainviz.model.printing import Dialect, as_text
from chainviz.model.scenario import Scenario

LONGEST_WRITTEN_OUT = 300  # Names and numbers. A longer formula keeps the coordinates' names.


@dataclass(frozen=True, kw_only=True)
class SymbolicEquilibrium:
    """An equilibrium in symbols, from `analyse`. Formulas are text in the model's notation.

    Attributes
    ----------
    survivors : tuple of str
        The species that are present, and every variable that may have either sign.
    state : mapping of str to str or None
        Each coordinate's formula, or None if it has no closed form.
    solves : tuple of str
        The formulas that those without a closed form make zero.
    where : mapping of str to str
        The abbreviations, each after those that it uses.
    exists, stable : tuple of str
        Inequalities, all of which must hold. `stable` includes that no absent species invades. It
        is `0 > 0` if there is no Jacobian, and None if it is too long to write out.
    points : tuple of mappings
        Those that exist at the scenario's values, each with its `state` and its `stability`.
    notes : tuple of str
        What else a reader must know.

    Examples
    --------
    >>> cycle = chainviz.Scenario(chainviz.load_model("lotka-volterra"))
    >>> chainviz.analyse(cycle).equilibria[1].survivors
    ('H', 'L')
    """

    survivors: tuple[str, ...]
    state: Mapping[str, str | None]
    solves: tuple[str, ...]
    where: Mapping[str, str]
    exists: tuple[str, ...]
    stable: tuple[str, ...] | None
    points: tuple[Mapping[str, Mapping[str, float] | Stability | None], ...]
    notes: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class SymbolicAnalysis(Presented):
    """A model's Jacobian, equilibria and conditions in symbols, from `analyse`.

    Attributes
    ----------
    jacobian : tuple of tuples of str
        Its rows, in the order of the species.
    equilibria : tuple of SymbolicEquilibrium
        Those with the fewest species first.
    notes : tuple of str
        What the formulas assume, and what they leave out.
    latex : str
        A whole document, with the equations and a table of the parameters.

    Examples
    --------
    >>> chainviz.analyse(chainviz.Scenario(chainviz.parse_model("x' = -a*x"))).jacobian
    (('-a',),)
    """

    jacobian: tuple[tuple[str, ...], ...]
    equilibria: tuple[SymbolicEquilibrium, ...]
    notes: tuple[str, ...]
    latex: str = field(repr=False)
    _sections: tuple[Section, ...] = field(repr=False)


def formula_text(formula: Expr) -> str:
    return as_text(formula, Dialect(), {})


def relation_text(relation: Relation) -> str:
    return f"{formula_text(relation.left)} {relation.sign} {formula_text(relation.right)}"


def report_of(derivation: Derivation, premises: Premises, scenario: Scenario) -> SymbolicAnalysis:
    return SymbolicAnalysis(
        jacobian=tuple(tuple(map(formula_text, row)) for row in derivation.overview.jacobian),
        equilibria=tuple(_equilibrium(one, premises, scenario) for one in derivation.solutions),
        notes=tuple(notes_on(derivation, premises)),
        latex=latex_document(derivation, premises, scenario),
        _sections=tuple(sections_of(derivation, premises, scenario)),
    )


def _equilibrium(solution: Solution, premises: Premises, scenario: Scenario) -> SymbolicEquilibrium:
    """Write a solution as text. What fixes its place is written without its closed coordinates."""
    closed: dict[Expr, Expr] = {}

    def written_out(formula: Expr) -> Expr:
        whole = substitute_as_typed(formula, closed)
        return whole if length(whole) <= LONGEST_WRITTEN_OUT else formula

    for name, formula in solution.coordinates:
        closed[symbol(name)] = written_out(formula)
    state: dict[str, str | None] = dict.fromkeys(scenario.start, "0")
    state |= dict.fromkeys(solution.unsolved)
    state |= {name.name: formula_text(formula) for name, formula in closed.items()}
    where = {total.name: level_formula(total, scenario) for total in premises.totals}
    where |= {name: written_out(formula) for name, formula in solution.abbreviations}
    test = solution.stability
    where |= dict([*test.entries, *test.coefficients])
    exists = [Inequality(*map(written_out, one.reduced)) for one in solution.exists]
    stable = [one.reduced for one in test.conditions if one.proof is not Proof.ALWAYS]
    if test.reach is Linearised.NO_JACOBIAN:
        stable = [Inequality(ZERO, ZERO)]
    notes = [REACH_NOTES[test.reach]] if test.reach in REACH_NOTES else []
    if solution.freedom:
        notes.append("These form a family. Its own zero eigenvalues are ignored.")
    elif solution.unsolved:
        notes.append("No short closed form was found, so the conditions use its coordinates.")
    return SymbolicEquilibrium(
        survivors=solution.survivors,
        state=state,
        solves=tuple(formula_text(written_out(formula)) for formula in solution.solves),
        where={name: formula_text(formula) for name, formula in where.items()},
        exists=_inequality_texts(exists),
        stable=None if test.reach is Linearised.TOO_LARGE else _inequality_texts(stable),
        points=tuple(
            {"state": standing.state, "stability": standing.stability}
            for standing in standings_of(solution, premises, scenario)
            if standing.exists
        ),
        notes=tuple(notes),
    )


def _inequality_texts(inequalities: list[Inequality]) -> tuple[str, ...]:
    return tuple(relation_text(Relation.of(one)) for one in dict.fromkeys(inequalities))


def condition_rows(analysis: SymbolicAnalysis) -> list[dict[str, str | float | bool | None]]:
    """List each condition that was read at the scenario's values, with both of its sides."""
    return [
        {
            "equilibrium": section.title,
            "condition": relation_text(Relation.of(reading.condition.reduced)),
            "holds": reading.holds,
            "difference": reading.greater - reading.lesser,
            "margin": reading.margin if math.isfinite(reading.margin) else None,
        }
        for section in analysis._sections
        for line in section.lines
        for reading in line.readings
    ]
