"""Verdicts on delay equations, and the analyses that rest on them."""

import math

import numpy as np
import pytest
from scipy.special import lambertw

import chainviz
from chainviz import Regime, judge
from chainviz.analysis.sweeps.grid import Axis, Grid, first_tile, later_tile
from chainviz.analysis.sweeps.hysteresis import sweep_with_hysteresis
from chainviz.dynamics.kinds import system_of
from chainviz.formats.model_file import read_model
from chainviz.jobs.serialisation import decode, encode
from tests.measuring import as_data
from tests.referees.delays import SETTLING, Case, by_steps, check_verdict, generate
from tests.scenarios import built, event, typed, with_extras

HUTCHINSON = "N' = r*N*(1 - N(t - tau)/K)"
BLOWFLIES = "B' = P*B(t - tau)*exp(-B(t - tau)/600) - 0.175*B"
MACKEY_GLASS = "x' = 0.2*x(t - tau)/(1 + x(t - tau)^10) - 0.1*x"


@pytest.mark.parametrize(("r", "period"), [(2, 4.402744), (3.5, 9.765986)])
@pytest.mark.parametrize("unit", [1, 1e6])
def test_hutchinsons_periods_have_seven_digits_in_any_units(r, period, unit):
    verdict = judge(typed(HUTCHINSON, [unit / 2], r=r / unit, tau=unit, K=unit))
    assert verdict.period / unit == pytest.approx(period, abs=5e-7)
    assert verdict.mean["N"] == pytest.approx(unit, rel=1e-7)
    if r > 3:
        assert math.log(verdict.min["N"] / unit) == pytest.approx(-25.2235, abs=5e-5)


@pytest.mark.parametrize(
    ("scenario", "critical"),
    [
        (lambda: typed(HUTCHINSON, [0.5]), math.pi / 2),
        (lambda: typed(BLOWFLIES, [100], P=8), 4.184996),
        (lambda: built("gestation-delay", b1=2), 2.485075),
    ],
)
def test_a_rest_gives_way_to_a_cycle_at_the_critical_delay(scenario, critical):
    below, above = (judge(scenario().moved_to({"tau": critical * share})) for share in (0.99, 1.01))
    assert (below.regime, above.regime) == (Regime.EQUILIBRIUM, Regime.CYCLE)


def test_a_rests_exponent_is_its_rightmost_root_and_an_unstable_one_says_so():
    assert judge(typed(HUTCHINSON, [0.5])).lyapunov == pytest.approx(lambertw(-1).real)
    balanced = judge(typed(HUTCHINSON, [1], r=2))
    assert balanced.lyapunov == pytest.approx(lambertw(-2).real)
    assert "exactly in balance" in balanced.reason


def test_a_species_dies_out_at_its_invasion_rate():
    verdict = judge(typed(BLOWFLIES, [100], P=0.1, tau=15))
    rate = lambertw(1.5 * math.exp(0.175 * 15)).real / 15 - 0.175
    assert (verdict.survivors, verdict.lyapunov) == ((), pytest.approx(rate))


@pytest.mark.parametrize(("gain", "survivors"), [(0.97, ("N",)), (1.03, ("N", "P"))])
def test_a_predator_invades_a_cycle_if_it_gains_on_the_mean_prey(gain, survivors):
    text = "N' = N*(2 - 2*N(t - 1) - P); P' = P*(c*N(t - 0.3) - 1)"
    verdict = judge(typed(text, [0.5, 1e-9], c=gain))
    assert (verdict.regime, verdict.survivors) == (Regime.CYCLE, survivors)


def test_what_is_on_its_way_counts_towards_the_total_that_fixes_the_rest():
    scenario = typed("S' = I(t - 1)/2 - 2*S*I; I' = 2*S*I - I/2", [0.9, 0.1])
    assert not system_of(scenario).totals
    assert judge(scenario).mean == pytest.approx({"S": 0.25, "I": (1.05 - 0.25) / 1.5})
    closed = typed("S' = I(t - 3) - 2*S*I; I' = 2*S*I - I; R' = I - I(t - 3)", [0.9, 0.1, 0.3])
    assert system_of(closed).totals.weights.tolist() == [[[1, 1, 1]]]
    assert judge(closed).mean == pytest.approx({"S": 0.5, "I": 0.2, "R": 0.6})


@pytest.mark.parametrize(
    ("text", "regime", "period"),
    [
        ("N' = -sign(N(t - 1))", Regime.CYCLE, 4),
        ("N' = N*(1 + 0.3*sin(t) - N(t - 1))", Regime.CYCLE, 2 * math.pi),
        ("N' = (1 + sin(t)/2)*(N(t - 1) - N) + 1 - N", Regime.EQUILIBRIUM, None),
        ("N' = 2*N*(1 - N(t - 1)); P' = P(t - 1)*(2 + sin(t))/4 - P", Regime.CYCLE, 4.402744),
        ("N' = N*(1 + sin(t)/3 + sin(sqrt(2)*t)/5 - N(t - 1))", Regime.QUASIPERIODIC, None),
        ("N' = N*(1 + t/100 - N(t - 1))", Regime.UNSETTLED, None),
        ("N' = -2*N(t - 1)", Regime.BLOW_UP, None),
        ("N' = N*(1 - N(t - 1)) - 0.4", Regime.EQUILIBRIUM, None),
    ],
)
def test_switches_seasons_trends_and_stops_have_their_verdicts(text, regime, period):
    verdict = judge(typed(text, [0.5]))
    assert (verdict.regime, verdict.period) == (regime, pytest.approx(period))


def test_identical_competitors_stay_in_balance():
    verdict = judge(
        typed("x' = x*(1 - x(t - 0.5) - 2*y); y' = y*(1 - y(t - 0.5) - 2*x)", [0.2] * 2)
    )
    assert verdict.mean == pytest.approx({"x": 1 / 3, "y": 1 / 3})
    assert "exactly in balance" in verdict.reason


@pytest.mark.slow
def test_three_competitors_that_each_beat_the_next_take_turns():
    lines = (f"{a}' = {a}*(1 - {a}(t - 0.5) - {b}/2 - 2*{c})" for a, b, c in ("xyz", "yzx", "zxy"))
    verdict = judge(typed("; ".join(lines), [0.5, 0.3, 0.2]))
    assert (verdict.regime, verdict.survivors) == (Regime.HETEROCLINIC, ("x", "y", "z"))


def test_a_harvest_yields_what_it_takes():
    halved = with_extras("x' = x*(1 - x(t - 0.4))", event("every = 2", x="x/2"), start={"x": 1})
    verdict = judge(halved)
    assert verdict.mean["x"] == pytest.approx(1 - math.log(2) / 2, rel=1e-7)
    assert verdict.yields["x"] == pytest.approx(verdict.min["x"] / 2, rel=1e-6)


@pytest.mark.slow
def test_the_peaks_of_a_doubled_cycle_are_those_of_the_method_of_steps():
    grid = Grid.over(typed(MACKEY_GLASS, [0.9]), [Axis("tau", 14, 14, 1)], keeps_peaks=True)
    outcomes = first_tile(grid, np.arange(1)).outcomes
    case = Case("", lambda _, now, old: 0.2 * old / (1 + old**10) - now / 10, (14,), (0.9,))
    curve = by_steps(case, 2500, 1e-7)(np.linspace(2500 - outcomes.period[0], 2500, 3000))[:, 0]
    peaks = curve[(curve > np.roll(curve, 1)) & (curve > np.roll(curve, -1))]
    found = outcomes.recent_peaks[0, 0]
    assert np.sort(found[~np.isnan(found)]) == pytest.approx(np.sort(peaks), rel=1e-4)


def test_a_later_pass_and_the_next_step_of_a_sweep_go_on_with_the_whole_past():
    # y is the integral of N over the last unit of time, and the mean of N is 1.
    scenario = typed("N' = r*N*(1 - N(t - 1)); y' = N - N(t - 1)", [0.5, 0.5])
    grid, cells = Grid.over(scenario, [Axis("r", 2, 2.4, 3)]), np.arange(3)
    stored = decode(encode(first_tile(grid, cells).checkpoints))
    for findings in later_tile(grid, cells, 1, stored), sweep_with_hysteresis(grid, cells, None):
        assert findings.outcomes.mean == pytest.approx(1, abs=1e-3)


def test_a_sweep_gives_no_answer_where_the_delay_is_negative():
    scenario = typed("N' = N*(1 - N(t - (a - b)))", [0.5], a=2, b=0)
    found = chainviz.sweep(scenario, {"b": (0, 3, 4)}, workers=1, progress=False)
    assert found.regime.tolist() == ["cycle", "equilibrium", "equilibrium", "failed"]


@pytest.mark.slow
def test_mackey_and_glass_are_chaotic_with_the_exponent_that_jitcdde_finds():
    verdict = judge(typed(MACKEY_GLASS, [0.9], tau=30))
    assert verdict.regime is Regime.CHAOS
    assert abs(verdict.lyapunov - 0.0070) < 3 * verdict.lyapunov_error < 0.002


@pytest.mark.slow
def test_the_delay_itself_can_be_fitted(monkeypatch):
    monkeypatch.setattr("chainviz.analysis.fitting.plausible.SWEEPS", 1)
    case = Case("", lambda _, now, old: 1.4 * now * (1 - old / 50), (1.3,), (5,))
    times = np.arange(0, 20, 0.5)
    data = as_data(times, by_steps(case, 20)(times), ["N"])
    found = chainviz.fit(typed(HUTCHINSON, tau=0.2), data, {"N": "N"}, progress=False)
    assert [*map(found.estimate, ("r", "K", "tau", "N"))] == pytest.approx([1.4, 50, 1.3, 5], 1e-5)


@pytest.mark.slow
def test_a_chemostat_with_a_lag_in_growth_yields_what_its_rest_holds():
    model = read_model(
        'equations = """\nx\' = (s - x)/2 - 2*x*y/(1 + x)\n'
        "y' = 1.5*x(t - 1)*y(t - 1)/(1 + x(t - 1)) - y/2\n"
        '"""\nspecies = { y = { start = 0.2, role = "yield" } }\n'
        'parameters = { s = { value = 2, range = [1, 3], role = "supply" } }',
        "lagging",
    )
    found = chainviz.assess_enrichment(chainviz.Scenario(model))
    assert found.rising == pytest.approx(0.75 * (np.array(found.supplies) - 0.5), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 5, 6])
def test_generated_verdicts_agree_with_long_runs_of_the_method_of_steps(seed):
    assert check_verdict(generate(seed, SETTLING), 250) != "open"
