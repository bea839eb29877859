"""Each theorem's promise, against simulation at seeded random values where its conditions hold."""

import numpy as np
import pytest

from chainviz import find_equilibria, find_outcomes, judge
from chainviz.analysis.regions.region_map import theorems_for
from tests.scenarios import FIGURE_7, PAPERS, built

TRIALS = 8


def interior(scenario):
    return [each for each in find_equilibria(scenario) if all(each.state.values())]


def ends(*survivors, regime=None, **start):
    def check(scenario):
        verdict = judge(scenario.changed(start=start))
        return verdict.regime == "unsettled" or (
            verdict.survivors == survivors and regime in (None, verdict.regime)
        )

    return check


def loses(*names):
    return lambda scenario: (
        (verdict := judge(scenario)).regime == "unsettled"
        or not set(names) <= set(verdict.survivors)
    )


def can_end(*outcomes):
    """Tried from the usual spread of starts, and from the corners that the proofs use."""

    def check(scenario):
        found = {each.survivors for each in find_outcomes(scenario)}
        corners = [
            (1e-9, 1e-3, 1e-12),
            (1e-9, 1e-3, 1),
            (1e-6, 1e-12, 1e-18),
            (1, 1e-9, 1e-3),
            (1, 1e-6, 1e-6),
        ]
        corners += [
            each.state.values() for each in interior(scenario) if each.stability == "stable"
        ]
        found |= {
            judge(scenario.changed(start=dict(zip("xyz", start, strict=True)))).survivors
            for start in corners
        }
        return set(outcomes) <= found

    return check


def yield_rises(scenario):
    richer = [
        scenario.changed(parameters={name: 1.001 * scenario.parameters[name]}) for name in "Kr"
    ]
    return all(interior(each)[0].state["x3"] > interior(scenario)[0].state["x3"] for each in richer)


PROMISES = {
    "cassinari": {
        "Theorem 2.1, for E₁": lambda s: find_equilibria(s)[1].stability == "stable",
        "Theorems 2.1 and 2.2": ends("x", "y", regime="equilibrium"),
        "Theorem 3.1, two equilibria": lambda s: (
            len(interior(s)) == 2 and interior(s)[1].stability == "unstable"
        ),
        "Theorem 3.1, one equilibrium": lambda s: len(interior(s)) == 1,
        "Theorem 3.2": lambda s: interior(s)[0].stability == "stable",
        "Theorem 4.1": ends("x", "y", regime="cycle", z=0),
    },
    "leslie-gower": {
        "Theorem 3": lambda s: judge(s).regime != "blow-up",
        "Theorem 4": ends("X", Z=0),
        "Theorem 5": ends("X", "Y", regime="equilibrium", Z=0),
        "Theorem 6": ends("X", "Y", regime="cycle", Z=0),
        "Theorem 7": loses("Z"),
    },
    "ratio-dependent": {
        "Theorem 2.1, eradication": ends("x"),
        "Theorem 2.1, collapse": ends(),
        "Theorem 2.2": loses("z"),
        "Theorem 2.3": ends(),
        "Proposition 3.1": lambda s: interior(s)[0].stability == "stable",
        "Theorem 4.1, collapse": can_end(()),
        "Theorem 4.1, eradication": can_end(("x",)),
        "Theorem 4.2": can_end((), ("x",), ("x", "y", "z")),
    },
    "parallel-chains": {
        "Theorem 4.2a": ends(),
        "Theorem 4.2b": ends("x1", "x2", regime="equilibrium"),
        "Theorem 3.3": loses("y1"),
        "Theorem 4.3": lambda s: loses("y1", "y2")(s) or judge(s).regime == "heteroclinic",
        "Theorem 4.4a": ends("x1", "x2", "y1", "y2", regime="equilibrium"),
        "Theorem 4.4b": ends("x1", "x2", "y1", "y2", regime="cycle"),
        "Lemma 4.1": lambda s: interior(s)[0].stability == "unstable",
    },
    "rosenzweig-macarthur": {
        "Stationary chains": yield_rises,
        "The paradox of enrichment": ends("x1", "x2", regime="cycle", x3=0),
    },
}


def random_scenarios(model):
    usual, random = built(model), np.random.default_rng(5)
    while True:
        values = {
            each.name: random.uniform(*each.range)
            for each in usual.model.parameters
            if each.is_main or random.random() < 0.5
        }
        start = [
            random.uniform(0.05, 0.5) * each.range[1] * (0.1 if model == "leslie-gower" else 1)
            for each in usual.model.species
        ]
        if model == "leslie-gower":  # Its conditions hold only far from the paper's own values.
            values |= {"d0": 10, "d1": 10, "d2": 10} | (
                {"c3": 1e-4, "v1": 0.2, "d3": 5} if random.random() < 0.3 else {}
            )
        if model == "ratio-dependent" and random.random() < 0.2:
            values = {name: value * random.uniform(0.99, 1.01) for name, value in FIGURE_7.items()}
        if model == "parallel-chains":
            start = [start, [start[0], start[0], start[2], start[2]], [*start[:3], 0]][
                random.integers(3)
            ]
        yield built(model, start, **values)


@pytest.mark.parametrize(
    ("model", "name"),
    [(model, each.name) for model in PAPERS for each in theorems_for(built(model))],
)
def test_a_theorems_promise_holds_where_its_conditions_do(model, name):
    tried = 0
    for scenario, _ in zip(random_scenarios(model), range(5000), strict=False):
        if next(each for each in theorems_for(scenario) if each.name == name).applies:
            assert PROMISES[model][name](scenario), scenario
            if (tried := tried + 1) == TRIALS:
                return
    pytest.fail("its conditions were met too seldom")


def boundedness(scenario):
    return next(each for each in theorems_for(scenario) if each.name == "Theorem 3")


def test_leslie_gowers_boundedness_condition_needs_a_very_slow_prey():
    assert boundedness(built("leslie-gower", a0=0.17)).applies
    assert not boundedness(built("leslie-gower", a0=0.19)).applies


def test_its_boundedness_theorem_fails_as_printed_for_a_large_start_and_says_so():
    scenario = built("leslie-gower", (30, 1000, 100), a0=0.17)
    assert boundedness(scenario).applies
    assert judge(scenario).regime == "blow-up"
    assert "fails for large starts" in boundedness(scenario).caveat
