"""No answer depends on units, names or the order of the equations, and the panels agree."""

import os

import numpy as np
import pytest

from chainviz import continue_branches, find_equilibria, judge, simulate, sweep
from tests.generated import KINDS, epidemic, food_web

SEEDS = range(40 if os.environ.get("HYPOTHESIS_PROFILE") == "long" else 12)
# These settle or stay "not settled" as the rounding falls: a cycle of period 3127 that is doubled
# twice by 1e-5, and a torus that nearly closes.
BORDERLINE = [(food_web, 3), (food_web, 35)]
QUICK_SEEDS = 3


def models_of(*kinds):
    cases = [
        pytest.param(kind, seed, marks=[pytest.mark.slow] * (seed >= QUICK_SEEDS))
        for kind in kinds
        for seed in SEEDS
        if (kind, seed) not in BORDERLINE
    ]
    return pytest.mark.parametrize(("kind", "seed"), cases)


every_model = models_of(*KINDS)


def assert_same_answers(model, other, names, units, time_unit=1.0):
    """`names` and `units` take the model's variables to the other's."""
    run = simulate(model.scenario)
    sizes = dict(zip(run.species, run.at(run.times).max(axis=0), strict=True))

    def is_same(ours, theirs, tolerance):
        return all(
            theirs[new] / units[old]
            == pytest.approx(ours[old], rel=tolerance, abs=1e-9 * sizes[old])
            for old, new in names.items()
        )

    assert is_same(run.final, simulate(other.scenario).final, 1e-5)
    ours, theirs = judge(model.scenario), judge(other.scenario)
    assert theirs.regime == ours.regime != "unsettled"
    assert set(theirs.survivors) - {"rest"} == {names[name] for name in ours.survivors}
    if ours.regime == "cycle":
        assert theirs.period == pytest.approx(ours.period * time_unit, rel=1e-5)
    if ours.regime in ("equilibrium", "cycle"):
        assert is_same(ours.mean, theirs.mean, 1e-4)

    ours, theirs = (find_equilibria(each.scenario) for each in (model, other))
    assert len(ours) == len(theirs)
    for point in (each for each in ours if "family" not in each.kind):
        (twin,) = (each for each in theirs if is_same(point.state, each.state, 1e-5))
        assert twin.stability == point.stability


@every_model
def test_units_change_no_answer(kind, seed):
    model, random = kind(seed), np.random.default_rng(seed)
    *factors, time_unit = (10 ** random.uniform(-9, 9, len(model.rates) + 1)).tolist()
    units, names = dict(zip(model.rates, factors, strict=True)), {n: n for n in model.rates}
    assert_same_answers(model, model.rescaled(units, time_unit), names, units, time_unit)


@every_model
def test_names_and_order_change_no_answer(kind, seed):
    model = kind(seed)
    order = np.random.default_rng(seed).permutation([*model.rates]).tolist()
    names = {old: f"v{at}" for at, old in enumerate(order)}
    assert_same_answers(model, model.renamed(names), names, dict.fromkeys(names, 1))


@models_of(food_web, epidemic)
def test_completing_a_conserved_total_changes_no_answer(kind, seed):
    model = kind(seed)
    whole = model.completed(300 * sum(model.start.values()))
    names = {name: name for name in model.rates}
    assert_same_answers(model, whole, names, dict.fromkeys(names, 1))


@every_model
def test_the_panels_agree(kind, seed):
    scenario = kind(seed).scenario
    verdict, value = judge(scenario), scenario.parameters["k1"]
    cells = sweep(scenario, {"k1": (value, 2 * value, 2)}, workers=1, progress=False)
    assert cells.regime[0] == verdict.regime
    assert {name for name, lives in cells.survives.items() if lives[0]} == set(verdict.survivors)
    if verdict.regime != "equilibrium":
        return
    rest = pytest.approx(verdict.mean, rel=1e-5)
    assert {name: means[0] for name, means in cells.mean.items()} == pytest.approx(
        verdict.mean, rel=1e-3
    )
    (listed,) = (each for each in find_equilibria(scenario) if each.state == rest)
    assert listed.stability != "unstable"
    if "family" not in listed.kind:
        span = {"k1": (value, 2 * value)}
        diagram = continue_branches(scenario, span, cycles=False, progress=False)
        ends = [
            {name: states[end] for name, states in branch.state.items()}
            for branch in diagram.branches
            for end in (0, -1)
        ]
        assert any(end == rest for end in ends)
