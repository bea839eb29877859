"""Every step of the papers' lessons, done as its question asks, against what its text claims.

Expected values come from closed forms, or from SciPy.
"""

import numpy as np
import pytest
from scipy.optimize import brentq

from chainviz import judge
from chainviz.library.papers import paper_studies
from chainviz.solver.simulate import simulate
from tests.students import LESSONS, Checks, Step

CHECKS = Checks()


def chain_rest(p):
    """The equilibrium of resource and consumer alone."""
    resource = 0.4 / (p * (0.85 * 0.94 - 0.4))
    return [resource, (1 - resource) * (1 + p * resource) / (0.94 * p), 0]


P0 = 0.4 / (0.85 * 0.94 - 0.4)


@CHECKS.of("cassinari", 1)
def a_poor_feeder(step):
    step.says(f"p = {P0:.3f}")
    step.ends_at([1, 0, 0])
    step.turns_at("transcritical", "p", P0)
    step.ends_at(chain_rest(1.2), p=1.2)


@CHECKS.of("cassinari", 2)
def too_good_a_feeder(step):
    step.says(f"p = {2 * P0 + 1:.3f}")
    step.ends_at(chain_rest(2.5))
    step.turns_at("hopf", "p", 2 * P0 + 1)
    assert step.settles("cycle", "xy", p=4).mean["y"] < chain_rest(2.5)[1]


@CHECKS.of("cassinari", 3)
def an_enemy_that_works(step):
    rest, _ = step.peer_rest([0.8, 0.25, 1.3])
    hopf = step.peer_hopf(rest, "q", 1, 2)
    step.says("q to 2", f"q = {hopf:.2f}")
    step.ends_at(rest)
    step.turns_at("hopf", "q", hopf)
    consumers = np.exp(step.peer(np.linspace(2000, 2000 + 10 * 213.733, 9000), q=2)[1])
    assert step.settles("cycle", q=2).mean["y"] == pytest.approx(consumers.mean(), rel=0.01)
    assert consumers.mean() < rest[1] < consumers.max()


@CHECKS.of("cassinari", 4)
def history_matters(step):
    step.says("to 0.01")
    step.ends_at(step.peer_rest([0.6, 0.36, 2.7])[0])
    step.settles("cycle", "xy", z=0.01)
    assert step.peer([step.time], z=0.01)[2, 0] < np.log(0.01) - 0.5


def distinct_peaks(step, a0):
    """How many different heights the generalist's peaks have, in SciPy's run."""
    heights = np.sort(step.peer_peaks(2, np.linspace(6000, 6400, 40_000), a0=a0))
    return 1 + (np.diff(heights) > 0.02).sum()


@CHECKS.of("leslie-gower", 1)
def a_cycle(step):
    step.says("a₀ to 1.7", "a₀ = 1.596")
    ratio = step.settles("cycle", a0=1.7).period / step.settles("cycle").period
    assert ratio == pytest.approx(2, abs=0.1)
    assert [distinct_peaks(step, a0) for a0 in (1.585, 1.6)] == [1, 2]
    step.turns_at("period-doubling", "a0", 1.59594)


@CHECKS.of("leslie-gower", 2)
def again_and_again(step):
    step.says("second is at 1.769")
    assert distinct_peaks(step, 1.772) == 2 * distinct_peaks(step, 1.766)
    periods = [step.settles("cycle", a0=a0).period for a0 in (1.766, 1.772, 1.7925)]
    assert np.divide(periods[1:], periods[:-1]) == pytest.approx([2, 2], abs=0.05)
    step.settles("chaos", a0=1.83)


@CHECKS.of("leslie-gower", 3)
def the_end_of_prediction(step):
    step.settles("chaos")
    times = np.linspace(0, step.time, 3001)
    gap = np.abs(np.log(simulate(step.at()).at(times)[:, 2]) - step.peer(times)[2])
    assert gap[:100].max() < 1e-4
    assert gap[-600:].max() > 1


@CHECKS.of("leslie-gower", 4)
def order_within_chaos(step):
    step.settles("chaos")
    peaks = np.log(step.peer_peaks(2, np.linspace(200, 6000, 200_000)))
    filled = np.histogram2d(peaks[:-1], peaks[1:], 12)[0] > 0
    shuffled = (
        np.histogram2d(peaks[:-1], np.random.default_rng(0).permutation(peaks[1:]), 12)[0] > 0
    )
    assert filled.sum() < 0.6 * shuffled.sum()


@CHECKS.of("parallel-chains", 1)
def one_chain(step):
    def prey_growth(predators):
        nutrient = 2 - 1 - predators
        return 1.5 * nutrient / (0.3 + nutrient) - 1 - predators

    step.ends_at([1, 0, brentq(prey_growth, 0, 1), 0])
    for added in (0.01, 0.1):
        verdict = step.settles("equilibrium", "x1x2", x2=added)
        assert verdict.mean["x1"] < 1  # The predator needs K·d/(μ - d) = 1.
        step.ends_at([verdict.mean["x1"], 2 - 0.6 - verdict.mean["x1"], 0, 0], x2=added)


@CHECKS.of("parallel-chains", 2)
def two_chains(step):
    step.settles("heteroclinic")
    times = np.linspace(0, step.time, 3001)
    ours, theirs = simulate(step.at()).at(times).T, step.peer(times)
    turns = [times[1:][np.diff(run[0] > run[1])] for run in (ours, theirs)]
    assert turns[0] == pytest.approx(turns[1], abs=0.6)
    assert len(turns[0]) > 4
    assert (np.diff(turns[0], 2) > 0).all()


@CHECKS.of("parallel-chains", 3)
def where_did_the_predators_go(step):
    step.says("1e-9", "Only the prey")
    for logs in step.peer(np.linspace(0, step.time, 2001))[2:]:
        assert logs[np.argmax(logs < np.log(1e-30)) :].max() > np.log(0.01)
        assert logs.min() < np.log(1e-30)
    assert [*judge(step.at().changed(extinct_below=1e-9)).survivors] == ["x1", "x2"]


@CHECKS.of("parallel-chains", 4)
def perfect_balance(step):
    rest, rate = step.peer_rest([1, 1, 0.05, 0.05])
    step.says(f"rate of {rate:.4f}")
    step.ends_at(rest)
    step.settles("heteroclinic", x1=0.701)
    run = simulate(step.at(x1=0.701))
    assert np.ptp(run.at(run.times)[:, 0] - run.at(run.times)[:, 1]) > 1


@CHECKS.of("ratio-dependent", 1)
def a_pest_without_enemies(step):
    crop = 1 - 2 * (1 - 1 / 1.4)  # 1 - c₁(1 - d₁/m₁)
    step.says(f"settles at {crop:.3f}")
    step.ends_at([crop, 0.4 * crop, 0])


@CHECKS.of("ratio-dependent", 2)
def a_small_release(step):
    rest, _ = step.peer_rest([0.67, 0.13, 0.015])
    step.says(f"crop at {rest[0]:.3f}")
    step.ends_at(rest)


@CHECKS.of("ratio-dependent", 3)
def a_large_release(step):
    step.says("four times as large")
    assert step.at().start["z"] == 4 * Step("ratio-dependent", 2).at().start["z"]
    step.ends_at([1, 0, 0])
    _, pest, agent = step.peer(np.linspace(5, step.time, 50))
    assert (agent > pest).all()


@CHECKS.of("ratio-dependent", 4)
def more_is_not_always_better(step):
    step.says(f"a release of {step.at().start['z']}", "0.095")
    step.ends_at([1, 0, 0])
    crop = np.exp(step.peer(np.linspace(10, step.time, 500))[0])
    assert crop.min() < 0.5 < 0.99 < crop[-1]
    for release in (0.093, 0.095, 0.097):  # A click is not exact.
        step.ends_at([0, 0, 0], z=release)
        assert step.peer([step.time], z=release).max() < -20


@CHECKS.of("rosenzweig-macarthur", 1)
def a_steady_yield(step):
    poor, rich = (step.peer_rest([0.5, 0.125, 6], K=capacity)[0] for capacity in (0.5, 0.7))
    step.says(f"settles at {poor[2]:.2f}", "K to 0.7")
    step.ends_at(poor)
    step.ends_at(rich, K=0.7)
    assert rich[1] == pytest.approx(poor[1])
    assert rich[2] > poor[2]


@CHECKS.of("rosenzweig-macarthur", 2)
def the_teacup(step):
    hopf = step.peer_hopf([0.6, 0.125, 8], "K", 0.7, 0.8)
    step.says(f"K = {hopf:.3f}")
    mean = step.settles("chaos").mean["x3"]
    assert mean == pytest.approx(step.peer_yield(), rel=0.03)
    assert mean > step.peer_rest([0.6, 0.125, 8], K=hopf)[0][2]


@CHECKS.of("rosenzweig-macarthur", 3)
def the_cliff(step):
    step.says("Type 1.21", "four fifths")
    best, fallen = judge(step.at()).mean["x3"], step.settles("cycle", K=1.21)
    assert best == pytest.approx(step.peer_yield(), rel=0.03)
    # The fall ends a chaotic transient, whose length no two solvers share. So SciPy starts low,
    # and closes in slowly from both sides.
    below, above = (step.peer_yield(K=1.21, x3=start) for start in (1.75, 2))
    assert below < fallen.mean["x3"] < above < 1.05 * below
    assert 1 - fallen.mean["x3"] / best == pytest.approx(0.8, abs=0.03)
    assert simulate(step.at(K=1.21)).at(np.array([step.time]))[0, 2] < 0.25 * best


@CHECKS.of("rosenzweig-macarthur", 4)
def the_whole_curve(step):
    assert step.view.fields["decide.question"] == "enrich"
    short, crest, beyond = (step.peer_yield(K=capacity) for capacity in (0.85, 1.18, 1.25))
    assert 0.85 * crest < short < crest
    assert beyond < 0.25 * crest


@pytest.mark.parametrize(
    ("lesson", "number"),
    [
        pytest.param(name, number, marks=pytest.mark.slow if name != "ratio-dependent" else ())
        for name, lesson in LESSONS.items()
        for number in range(1, len(lesson.steps) + 1)
        if name in paper_studies()
    ],
)
def test_a_step_shows_what_its_text_claims(lesson, number):
    CHECKS[lesson, number](Step(lesson, number))
