"""Every step of the textbook lessons, done as its question asks, against what its text claims.

Expected values come from closed forms, or from SciPy.
"""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq

from chainviz import find_equilibria
from chainviz.jobs.risk import risk_job
from chainviz.library.papers import paper_studies
from chainviz.web.panels.chance import noise_of
from tests.peer import delayed_logs, iterate
from tests.students import LESSONS, Checks, Step

CHECKS = Checks()


def is_stable(scenario, state):
    (point,) = (
        point
        for point in find_equilibria(scenario)
        if [*point.state.values()] == pytest.approx(state, rel=1e-4)
    )
    return max(np.real(point.eigenvalues)) < 0


@CHECKS.of("growth", 1)
def filling_up(step):
    step.says("Five animals", "At 100 again")
    assert step.at().start == {"N": 5}
    step.ends_at([100])
    step.ends_at([100], N=150)


@CHECKS.of("growth", 2)
def taking_a_share(step):
    step.says("0.25, which leaves 50", "catch only 8", "share of 80", "share of 20")
    for harvest, level in ((0.1, 80), (0.25, 50), (0.4, 20)):  # K(1 - h/r)
        step.ends_at([level], h=harvest)


@CHECKS.of("growth", 3)
def taking_too_much(step):
    step.says("r = 0.5", "reaches zero at h = 0.5")
    for harvest in (0.25, 0.35, 0.45, 0.55):
        step.ends_at([max(100 * (1 - harvest / 0.5), 0)], h=harvest)
    step.turns_at("transcritical", "h", 0.5)


@CHECKS.of("growth", 4)
def too_few_to_recover(step):
    step.says("h = 0.16 there are still 60")
    for harvest in (0.1, 0.159):  # The roots of r(N/A - 1)(1 - N/K) = h.
        half_gap = np.sqrt(1600 - 10_000 * harvest)
        step.ends_at([60 + half_gap], h=harvest)
        assert not is_stable(step.at(h=harvest), [60 - half_gap])
    step.turns_at("fold", "h", 0.16)
    step.ends_at([0], h=0.2)


PREY = (1 / 3) * 0.4 / (5 / 3 - 0.4)  # b₁d₁/(e₁a₁ - d₁), at which the predator breaks even.


def two_levels(capacity):
    return [PREY, (1 - PREY / capacity) * (1 / 3 + PREY) / (5 / 3)]


@CHECKS.of("first", 1)
def two_curves(step):
    step.says("{:.3f} prey and {:.3f} predators".format(*two_levels(0.4)))
    step.ends_at(two_levels(0.4))


@CHECKS.of("first", 2)
def reading_the_arrows(step):
    for prey, predators in ((0.02, 0.02), (0.45, 0.05), (0.05, 0.4), (0.4, 0.4)):
        step.ends_at(two_levels(0.4), x1=prey, x2=predators)


@CHECKS.of("first", 3)
def more_food(step):
    step.says(f"still settles at {PREY:.3f}")
    step.ends_at(two_levels(0.5))
    assert two_levels(0.5)[1] > two_levels(0.4)[1]


@CHECKS.of("first", 4)
def paradox_of_enrichment(step):
    step.says(f"K = {1 / 3 + 2 * PREY:.3f}")
    step.turns_at("hopf", "K", 1 / 3 + 2 * PREY)
    lows = [[*step.settles("cycle", K=capacity).min.values()] for capacity in (0.6, 0.8, 1)]
    assert (np.diff(lows, axis=0) < 0).all()


def crossing(alpha12, alpha21):
    return np.linalg.solve([[1, alpha12], [alpha21, 1]], [100, 100])


@CHECKS.of("competition", 1)
def sharing(step):
    step.says("{:.0f} and {:.0f}".format(*crossing(0.5, 0.7)))
    step.ends_at(crossing(0.5, 0.7))
    step.ends_at(crossing(0.5, 0.7), N1=3, N2=110)


@CHECKS.of("competition", 2)
def a_faster_grower(step):
    step.ends_at(crossing(0.5, 0.7), r2=2 * step.at().parameters["r2"])


@CHECKS.of("competition", 3)
def a_stronger_competitor(step):
    step.says("To 1.")
    step.turns_at("transcritical", "alpha21", 1)
    step.ends_at(crossing(0.5, 0.9), alpha21=0.9)
    step.ends_at([100, 0], alpha21=1.2, N1=3, N2=110)


@CHECKS.of("competition", 4)
def both_strong(step):
    step.says("α₂₁ to 1.5")
    step.ends_at([0, 100])
    assert not is_stable(step.at(alpha21=1.5), crossing(1.5, 1.5))
    step.ends_at([100, 0], alpha21=1.5, N1=60, N2=20)
    step.ends_at([0, 100], alpha21=1.5, N1=20, N2=60)


def two_prey(r1):
    """Both prey are K(1 - aP/r), and together they make the 50 that the predator needs."""
    predators = 15 / (1 / r1 + 1 / 0.6)
    return [100 - 10 * predators / r1, 100 - 10 * predators / 0.6, predators]


@CHECKS.of("indirect", 1)
def a_second_prey(step):
    step.says(f"from 50 to {two_prey(0.8)[1]:.0f}")
    step.ends_at([0, 50, 3])
    step.ends_at(two_prey(0.8), N1=5)


@CHECKS.of("indirect", 2)
def a_prolific_neighbour(step):
    step.says(f"r₁ = {brentq(lambda r1: two_prey(r1)[1], 0.8, 2):.1f}")
    step.ends_at(two_prey(0.8))
    step.turns_at("transcritical", "r1", 1.2)
    step.ends_at([50, 0, 7.5], r1=1.5)


@CHECKS.of("indirect", 3)
def eating_a_competitor(step):
    # The omnivore invades at N = 0.68 = 1 - 0.4/K, and the consumer goes at P = 0.85 = 2 - 2.5/K.
    arrives, excludes = 0.4 / 0.32, 2.5 / 1.15
    step.says(f"K = {arrives:.2f}", f"K = {excludes:.2f}")
    step.turns_at("transcritical", "K", arrives)
    step.turns_at("transcritical", "K", excludes)
    step.ends_at([0.4, 0.5, 0])
    step.ends_at([0.4, 0.6, 0], K=1)
    rests = [step.peer_rest([1, 0.3, 0.3], K=capacity)[0] for capacity in (1.5, 2)]
    assert rests[1][1] < rests[0][1] < 0.68
    step.ends_at(rests[0], K=1.5)
    step.ends_at([1.25, 0, 2 - 2.5 / 3], K=3)


@CHECKS.of("indirect", 4)
def the_enemy_of_my_enemy(step):
    step.says("rises to 0.012")
    before, after = (step.peer_rest([0.7, 0.1, 13], d2=rate)[0] for rate in (0.01, 0.012))
    step.ends_at(before)
    step.ends_at(after, d2=0.012)
    assert after[0] < before[0]
    assert after[1] > before[1]


@cache
def by_chance(capacity, runs=200):
    """The predators up to t = 150, a thousand to the unit, by Poisson leaps. A column is a run."""
    chance, leap = np.random.default_rng(0), 0.02
    prey, predators = np.full(runs, 400), [np.full(runs, 200)]
    for _ in range(round(150 / leap)):
        eaten = 5 / 3 * prey * predators[-1] / (1000 / 3 + prey)
        rates = [prey, prey**2 / (1000 * capacity), eaten, 0.4 * predators[-1]]
        born, crowded, killed, dead = chance.poisson(leap * np.array(rates))
        prey = np.maximum(prey + born - crowded - killed, 0)
        predators.append(np.maximum(predators[-1] + killed - dead, 0))
    return np.array(predators)


def risk_of(step, capacity):
    """The risk that the page shows, which must agree with the leaps to their sampling error."""
    scenario, noise = step.at(K=capacity), noise_of(step.view)
    risk = risk_job(scenario, noise, 1000, lambda task: task.compute()).build()
    predators = by_chance(capacity)
    lost, yields = np.mean(predators[-1] == 0), predators.mean(axis=0) / 1000
    unseen = 0.01  # So few runs may hold none of a loss that is this rare.
    errors = 4 / np.sqrt(len(yields))  # Four standard errors.
    assert risk.extinct["x2"] == pytest.approx(
        lost, abs=errors * np.sqrt(lost * (1 - lost)) + unseen
    )
    slack = errors * yields.std() + unseen * yields.mean()
    assert risk.mean["x2"] == pytest.approx(yields.mean(), abs=slack)
    return risk


@CHECKS.of("risk", 1)
def counting_animals(step):
    step.says("some two hundred predators")
    step.ends_at(two_levels(0.4))
    assert by_chance(0.4)[-1].std() > np.sqrt(200)
    assert risk_of(step, 0.4).mean["x2"] == pytest.approx(0.2, rel=0.1)


@CHECKS.of("risk", 2)
def a_little_richer(step):
    step.says("from 0.3 to 0.5", "about a sixth", "a few in a hundred")
    poor, rich = risk_of(step, 0.3), risk_of(step, 0.5)
    assert rich.mean["x2"] / poor.mean["x2"] == pytest.approx(7 / 6, abs=0.02)
    assert poor.extinct["x2"] == 0
    assert 0.02 <= rich.extinct["x2"] <= 0.05


@CHECKS.of("risk", 3)
def richer_still(step):
    step.says("K to 0.7", "seven runs in ten")
    step.settles("cycle", K=0.7)
    rich = risk_of(step, 0.7)
    assert rich.extinct["x2"] == pytest.approx(0.7, abs=0.05)
    assert rich.mean["x2"] < by_chance(0.3).mean() / 1000


@CHECKS.of("generations", 1)
def reading_a_cobweb(step):
    step.ends_at([100])
    step.ends_at([100], r=1.8)
    assert iterate(step.at(), 40).max() <= 100 < iterate(step.at(r=1.8), 40).max()


@CHECKS.of("generations", 2)
def boom_and_bust(step):
    low = brentq(lambda level: level * np.exp(2.3 * (1 - level / 100)) - (200 - level), 1, 99)
    step.says("At r = 2,", f"between {low:.0f} and {200 - low:.0f}")
    step.turns_at("period-doubling", "r", 2)
    verdict = step.settles("cycle", r=2.3)
    assert (verdict.period, verdict.min["N"]) == (2, pytest.approx(low))


@CHECKS.of("generations", 3)
def the_road_to_chaos(step):
    step.says("four years at 2.6", "never at 3")
    assert len({*iterate(step.at(r=2.6), 400)[-40:, 0].round(6)}) == 4
    assert step.settles("cycle", r=2.6).period == 4
    step.settles("chaos", r=3)


@CHECKS.of("generations", 4)
def a_host_and_its_parasitoid(step):
    parasitoids = 0.5 / 0.05 * (2 ** (1 / 0.5) - 1)  # (k/a)(R^(1/k) - 1), which is half the hosts.
    step.says(f"{2 * parasitoids:.0f} hosts and {parasitoids:.0f} parasitoids")
    hosts = iterate(step.at(), 80)[:, 0]
    assert hosts[40:].max() > 3 * hosts[:40].max()
    step.ends_at([2 * parasitoids, parasitoids], k=0.5)


def delayed_period(scenario, since):
    """The time between two falls through the mean level, by the method of steps."""
    times = np.linspace(since, scenario.time, 4000)
    logs = delayed_logs(scenario, times)[:, 0]
    is_high = logs > logs.mean()
    return np.diff(times[1:][is_high[:-1] & ~is_high[1:]])[-1]


@CHECKS.of("delays", 1)
def a_late_brake(step):
    step.ends_at([100])
    step.ends_at([100], tau=1)
    assert delayed_logs(step.at(tau=1), np.arange(8.0)).max() > np.log(110)


@CHECKS.of("delays", 2)
def the_critical_delay(step):
    period = delayed_period(step.at(tau=1.8), 70)
    step.says(f"τ = {np.pi / 2:.2f}", f"lasts {period:.1f} units")
    step.turns_at("hopf", "tau", np.pi / 2)
    assert step.settles("cycle", tau=1.8).period == pytest.approx(period, abs=0.02)


@CHECKS.of("delays", 3)
def nicholsons_blowflies(step):
    period, slope = delayed_period(step.at(tau=15), 200), np.log(8 / 0.175) - 1
    critical = np.arccos(-1 / slope) / (0.175 * np.sqrt(slope**2 - 1))
    step.says(f"lasts {period:.0f} days", f"τ = {critical:.2f}")
    step.ends_at([600 * np.log(8 / 0.175)])
    step.turns_at("hopf", "tau", critical)
    assert step.settles("cycle", tau=15).period == pytest.approx(period, abs=0.2)


@CHECKS.of("delays", 4)
def a_slow_birth_at_the_top(step):
    step.says("τ = 2.49")
    step.settles("equilibrium")
    step.turns_at("hopf", "tau", 2.485075)
    step.settles("cycle", tau=5)


SLOW_LESSONS = ("risk", "generations", "delays")


@pytest.mark.parametrize(
    ("lesson", "number"),
    [
        pytest.param(name, number, marks=pytest.mark.slow if name in SLOW_LESSONS else ())
        for name, lesson in LESSONS.items()
        for number in range(1, len(lesson.steps) + 1)
        if name not in paper_studies()
    ],
)
def test_a_step_shows_what_its_text_claims(lesson, number):
    CHECKS[lesson, number](Step(lesson, number))
