"""What difference equations settle into, against published values and closed forms."""

import math

import numpy as np
import pytest

import chainviz
from chainviz import InputError, judge
from chainviz.analysis.runs.multipliers import multipliers_of
from chainviz.analysis.sweeps.grid import Axis, Grid, first_tile
from chainviz.analysis.sweeps.hysteresis import sweep_with_hysteresis
from tests.referees.generations import FAMILIES, check_verdict_of, generated_case
from tests.scenarios import built, event, typed, with_extras

RICKER = "N(t+1) = N*exp(r*(1 - N/K))"
LOGISTIC = "x(t+1) = r*x*(1 - x)"
LAGGED = "x(t+1) = r*x*(1 - x(t-1))"
PARASITOID = "H(t+1) = H*exp(r*(1 - H) - P); P(t+1) = c*H*(1 - exp(-P))"
HENON = "x(t+1) = 1 - a*x^2 + y; y(t+1) = b*x"


def ricker(r):
    return typed(RICKER, [50], r=r, K=100)


@pytest.mark.parametrize(("r", "before"), [(2, None), (2.526468, 2), (2.656353, 4)])
def test_ricker_doubles_at_the_published_rates(r, before):
    below, above = judge(ricker(r - 5e-5)), judge(ricker(r + 5e-5))
    assert (below.regime, below.period) == ("cycle" if before else "equilibrium", before)
    assert above.period == 2 * (before or 1)
    assert above.mean["N"] == pytest.approx(100)


@pytest.mark.slow
def test_the_slow_approach_at_a_doubling_is_not_taken_for_a_cycle_or_a_circle():
    assert judge(ricker(2)).regime == "unsettled"


@pytest.mark.parametrize("text", ["x(t+1) = 4*x*(1 - x)", "x(t+1) = 2*min(x, 1 - x)"])
@pytest.mark.parametrize("start", [0.3, 0.5 - 2**-20, math.sin(math.pi / 2**12) ** 2])
def test_full_chaos_has_an_exponent_of_log_two_wherever_rounding_leads(text, start):
    verdict = judge(typed(text, [start]))
    assert (verdict.regime, verdict.survivors) == ("chaos", ("x",))
    assert verdict.lyapunov == pytest.approx(math.log(2), abs=1e-3)
    assert verdict.lyapunov_error < 1e-3


def test_a_start_on_an_unstable_point_is_said_to_be_one():
    assert "exactly in balance" in judge(typed(LOGISTIC, [0.75], r=4)).reason


def test_the_flour_beetle_follows_the_published_route():
    values = {"b": 6.598, "c_el": 0.01209, "c_ea": 0.01155, "mu_l": 0.2055, "mu_a": 0.96}
    rest, eight, chaos, three = (
        judge(built("flour-beetle", [250, 5, 100], c_pa=c_pa, **values))
        for c_pa in (0, 0.05, 0.35, 1)
    )
    assert (rest.regime, eight.period, chaos.regime, three.period) == ("equilibrium", 8, "chaos", 3)
    assert chaos.lyapunov == pytest.approx(0.10, abs=0.005)
    assert three.lags == pytest.approx({"L": 0, "P": 1 / 3, "A": 2 / 3})


def test_a_two_cycle_has_its_closed_form():
    r, scenario = 3.2, typed(LOGISTIC, [0.2], r=3.2)
    verdict, reach = judge(scenario), math.sqrt((r - 3) * (r + 1))
    found = verdict.min["x"], verdict.mean["x"], verdict.max["x"]
    assert found == pytest.approx((r + 1 + reach * np.array([-1, 0, 1])) / (2 * r))
    assert multipliers_of(scenario, None).values == pytest.approx([4 + 2 * r - r**2])
    assert verdict.lyapunov == pytest.approx(math.log(4 + 2 * r - r**2) / 2)


@pytest.mark.slow
def test_a_lag_turns_a_rest_into_an_invariant_circle_at_two():
    rest, circle = (judge(typed(LAGGED, [0.2], r=r)) for r in (1.999, 2.01))
    assert rest.mean == pytest.approx({"x": 1 - 1 / 1.999})
    assert rest.lyapunov == pytest.approx(math.log(0.999) / 2)
    assert circle.regime == "quasiperiodic"
    assert judge(typed(LAGGED, [0.2], r=2)).regime == "unsettled"


@pytest.mark.parametrize(("r", "regime"), [(1, "equilibrium"), (2.3, "cycle"), (3, "chaos")])
def test_a_parasitoid_that_cannot_invade_dies_out(r, regime):
    verdict = judge(typed(PARASITOID, [0.5, 0.1], r=r, c=0.9))
    assert (verdict.regime, verdict.survivors) == (regime, ("H",))
    assert verdict.mean == pytest.approx({"H": 1, "P": 0}, abs=1e-3)


def test_a_species_that_is_rare_or_fed_is_not_extinct():
    assert judge(typed(PARASITOID, [0.5, 1e-90], r=1, c=1.05)).survivors == ("H", "P")
    assert judge(typed("x(t+1) = 0.99*x + 1e-30", [1])).mean["x"] == pytest.approx(1e-28, 1e-9, 0)
    assert judge(ricker(12)).survivors == ("N",)


def test_a_lost_species_adds_its_invasion_rate_to_the_spectrum_and_the_multipliers():
    scenario = typed(PARASITOID, [0.5, 0.1], r=0.5, c=0.9)
    assert chainviz.lyapunov_spectrum(scenario) == pytest.approx(np.log([0.9, 0.5]))
    assert multipliers_of(scenario, None).values == pytest.approx([0.9, 0.5])


def test_henons_exponents_sum_to_the_log_of_its_jacobian():
    exponents = chainviz.lyapunov_spectrum(typed(HENON, [0.1, 0.1], a=1.4, b=0.3))
    assert exponents[0] == pytest.approx(0.4192, abs=0.005)
    assert sum(exponents) == pytest.approx(math.log(0.3))


@pytest.mark.parametrize(
    ("season", "regime", "period"),
    [
        ("sin(2*pi*t/2.5)", "cycle", 5),
        ("cos(2*pi*t)", "equilibrium", None),
        ("sin(t)", "quasiperiodic", None),
        ("t/100", "unsettled", None),
    ],
)
def test_forcing_is_felt_at_whole_times(season, regime, period):
    verdict = judge(typed(f"x(t+1) = x*exp(1 + 0.3*{season} - x)", [0.1]))
    assert (verdict.regime, verdict.period) == (regime, period)


def test_a_harvest_in_every_step_has_its_yield():
    verdict = judge(with_extras("x(t+1) = 4*x/(1 + x)", event("every = 1", x="x/2")))
    assert (verdict.regime, verdict.mean["x"]) == ("equilibrium", pytest.approx(1))
    assert verdict.yields == pytest.approx({"x": 1})


def test_a_map_and_its_orbit_diagram_hold_every_point_of_each_cycle():
    scenario = typed(LOGISTIC, [0.2], r=3)
    cells = chainviz.sweep(scenario, {"r": (0.8, 4.4, 7)}, progress=False)
    assert cells.regime.tolist() == ["equilibrium"] * 4 + ["cycle", "chaos", "blow-up"]
    assert cells.survives["x"][:3].tolist() == [False, True, True]
    grid = Grid.over(scenario, [Axis("r", 3.2, 3.83, 2)], keeps_peaks=True)
    points = first_tile(grid, np.arange(2)).outcomes.recent_peaks[:, 0]
    assert np.isfinite(points).sum(axis=1).tolist() == [2, 3]


def test_a_population_lost_in_a_sweep_can_come_back():
    grid = Grid.over(typed(LOGISTIC, [0.2], r=3), [Axis("r", 0.1, 2.5, 3)])
    means = sweep_with_hysteresis(grid, np.arange(3), None).outcomes.mean[:, 0]
    assert means == pytest.approx([0, 1 - 1 / 1.3, 0.6])


def test_an_allee_effect_has_two_outcomes():
    outcomes = chainviz.find_outcomes(typed("x(t+1) = 3*x^2/(1 + x^2)", [1]))
    assert sorted(outcome.survivors for outcome in outcomes) == [(), ("x",)]


def counts_in(folder, times, values):
    path = folder / "counts.csv"
    path.write_text("t,N\n" + "".join(f"{t},{n}\n" for t, n in zip(times, values, strict=True)))
    return chainviz.read_data(path)


@pytest.mark.slow
def test_a_fit_recovers_a_chaotic_ricker_map(tmp_path):
    counts = [30.0]
    for _ in range(24):
        counts.append(counts[-1] * math.exp(2.9 * (1 - counts[-1] / 140)))
    data = counts_in(tmp_path, range(25), counts)
    found = chainviz.fit(ricker(1), data, {"N": "N"}, progress=False).scenario
    assert dict(found.parameters) == pytest.approx({"r": 2.9, "K": 140}, rel=1e-4)


def test_a_fit_refuses_counts_between_steps(tmp_path):
    data = counts_in(tmp_path, [0, 1, 2.5, 3, 4], [1, 2, 3, 4, 5])
    with pytest.raises(InputError, match="whole steps"):
        chainviz.fit(ricker(1), data, {"N": "N"}, progress=False)


@pytest.mark.slow
def test_generated_verdicts_agree_with_plain_iteration():
    for seed in range(0, len(FAMILIES), 2):
        check_verdict_of(generated_case(seed))


def test_a_count_of_the_steps_is_read_as_time():
    verdict = judge(typed("x(t+1) = x*exp(1 + 0.3*sin(2*pi*n/4) - x); n(t+1) = n + 1", [0.1, 0]))
    assert (verdict.regime, verdict.period) == ("cycle", 4)


def test_a_map_that_keeps_areas_stays_on_its_circle():
    text = "x(t+1) = x*exp(a*(1 - y)); y(t+1) = y*exp(a*(x(t+1) - 1))"
    verdict = judge(typed(text, [0.5, 1], a=0.5))
    assert verdict.regime == "quasiperiodic"
    assert verdict.mean == pytest.approx({"x": 1, "y": 1}, abs=1e-4)
