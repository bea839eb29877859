"""Forcing in its many spellings, drifts, stiff cycles and extreme values, against closed forms.

For N' = N(g(t) - N), the mean of N is that of g, since log N comes back to where it was.
"""

import math

import numpy as np
import pytest

from chainviz import find_equilibria, judge, simulate, sweep
from chainviz.analysis.runs.multipliers import multipliers_of
from chainviz.cli import main
from chainviz.model.numbers import with_error
from chainviz.model.structure.totals import total_weights
from tests.scenarios import typed
from tests.solver.test_events import model

GRAZED = "x' = x*(1 - x/8) - c*x^2/(1 + x^2); c' = speed"
PREDATION = "N' = N*(1 - N/K) - a*N*P/(1 + N); P' = P*(a*N/(1 + N) - 0.3)"


@pytest.mark.parametrize(
    ("growth", "period", "mean"),
    [
        ("1 - (mod(floor(t), 5) > 2)/2", 5, 0.8),
        ("1 + (-1)^floor(t)/2", 2, 1),
        ("1 + sin(mod(t, 5))", 5, 1 + (1 - math.cos(5)) / 5),
        ("1 + sin(t + sin(t))", 2 * math.pi, 1),
        ("1 + sin(max(t - 5, 0))", 2 * math.pi, 1),
    ],
)
def test_a_season_is_found_inside_other_functions_of_time(growth, period, mean):
    verdict = judge(typed(f"N' = N*({growth} - N)"))
    assert (verdict.period, verdict.mean["N"]) == pytest.approx((period, mean), rel=1e-6)


def test_a_clock_is_read_as_time_and_is_still_run():
    scenario = typed("N' = N*(1 + cos(2*pi*y)/2 - N); y' = w", (1, 0), 12, w=0.25)
    verdict = judge(scenario)
    assert (verdict.sentence, verdict.mean["y"]) == ("N persists on a cycle of period 4.", None)
    assert simulate(scenario).final["y"] == pytest.approx(3)
    assert multipliers_of(scenario, None).values == pytest.approx([math.exp(-4)], rel=1e-5)
    cells = sweep(scenario, {"w": (0, 1, 3)}, workers=1, progress=False)
    assert cells.period == pytest.approx([np.nan, 2, 1], nan_ok=True)
    assert cells.mean["N"] == pytest.approx([1.5, 1, 1], rel=1e-3)


def test_a_rest_beside_a_clock_is_no_equilibrium_of_the_whole():
    scenario = typed("N' = N*(1 - N) - (y > 5)*N/2; y' = 1")
    assert judge(scenario).mean["N"] == pytest.approx(0.5)
    assert not find_equilibria(scenario)


def test_a_variable_that_is_reset_to_zero_persists():
    verdict = judge(model("v' = 2 - v", '[[events]]\nwhen = "v > 1"\nset = { v = "0" }'))
    assert (verdict.survivors, verdict.period) == (("v",), pytest.approx(math.log(2)))


def test_a_season_on_a_species_that_dies_out_leaves_no_mark():
    verdict = judge(typed("x' = x*(1 + sin(pi*t)/2 - x); y' = y*(sin(2*pi*t/3) - 1)"))
    assert (verdict.survivors, verdict.period) == (("x",), pytest.approx(2))


@pytest.mark.slow
def test_a_season_and_harvests_with_no_common_period_give_means():
    harvests = '[[events]]\nevery = 2\nset = { N = "0.8*N" }'
    verdict, mean = (
        judge(model("N' = N*(1 + sin(t)/2 - N)", harvests)),
        1 + math.log(0.8) / 2,
    )
    assert (verdict.regime, verdict.mean["N"]) == ("quasiperiodic", pytest.approx(mean, rel=1e-3))
    assert 0 < verdict.lyapunov_error < 1e-3
    assert verdict.lyapunov == pytest.approx(-mean, abs=5 * verdict.lyapunov_error)


def test_a_drift_is_named_and_judged_over_the_time_span():
    levels = np.linspace(2, 8, 10_001)
    fold = ((1 - levels / 8) * (1 + levels**2) / levels).max()
    longer = judge(typed(GRAZED, (7, 1), 1000, speed=0.002))
    assert longer.sentence.startswith("c drifts, and x tips at t = ")
    assert f"just before t = {(fold - 1) / 0.002:.4g}," in longer.reason
    shorter = judge(typed(GRAZED, (7, 1), 300, speed=0.002))
    assert shorter.sentence == "c drifts, so the populations do not settle."
    assert shorter.max["c"] == pytest.approx(1.6)


@pytest.mark.parametrize("drift", ["K' = 0.01", "K = 1 + 0.01*t"])
def test_a_capacity_that_keeps_rising_is_a_drift(drift):
    assert judge(typed(f"N' = N*(1 - N/K); {drift}")).sentence.startswith("K drifts")


def test_a_relaxation_cycle_attracts():
    scenario = typed("x' = y; y' = 2000*(1 - x^2)*y - x", (1, 1))
    verdict = judge(scenario)
    assert verdict.period == pytest.approx((3 - 2 * math.log(2)) * 2000, rel=1e-3)
    assert verdict.reason is None
    assert np.abs(multipliers_of(scenario, None).values).max() < 1e-12


@pytest.mark.parametrize("values", [{"K": 1e10, "a": 1}, {"K": 3, "a": 1e10}, {"K": 1e16, "a": 1}])
def test_extreme_values_are_not_settled(values):
    verdict = judge(typed(PREDATION, **values))
    assert (verdict.regime, verdict.survivors) == ("unsettled", ("N", "P"))


def test_a_chain_of_compartments_that_drains_is_left_empty():
    verdict = judge(typed("A' = -2*A; B' = 0.4*A - 1.7*B; C' = 0.4*B - 0.06*C", (100, 0, 0)))
    assert (verdict.regime, verdict.survivors) == ("equilibrium", ())


@pytest.mark.parametrize("text", ["x' = exp(x)", "x' = x/(1 - t)", "x' = y; y' = x^2", "x' = x^3"])
def test_true_singularities_are_blow_ups(text):
    assert judge(typed(text)).regime == "blow-up"


def test_what_was_seen_is_labelled_and_kept_out_of_maps(capsys, tmp_path):
    text = "x' = a + y; y' = -y"  # x = 2 + at - exp(-t) grows for ever.
    scenario = typed(text, a=1)
    verdict = judge(scenario)
    assert (verdict.regime, verdict.min["x"]) == ("unsettled", 1)
    assert verdict.mean["x"] == pytest.approx(verdict.max["x"] / 2, rel=1e-3)
    assert "only of what was seen" in verdict.reason
    assert np.isnan(sweep(scenario, {"a": (1, 2, 2)}, workers=1, progress=False).mean["x"]).all()
    (tmp_path / "model.toml").write_text(scenario.model.source)
    main(["run", str(tmp_path / "model.toml")])
    assert "mean seen" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.012345, 0.00071, "0.0123 ± 0.0007"),
        (0.30021, 0.0096, "0.30 ± 0.01"),
        (7.83e-8, 4e-9, "7.8e-08 ± 4e-09"),
        (1e-5, 0.002, "0 ± 0.002"),
        (-0.123456, 0, "-0.1235"),
    ],
)
def test_an_exponent_shows_only_the_digits_that_are_known(value, error, text):
    assert with_error(value, error) == text


def test_totals_are_found_in_a_long_chain_of_enzyme_cycles():
    count = 14
    lines = [f"E' = {' + '.join(f'(k + d)*C{i} - a*E*S{i}' for i in range(count))}"]
    for i in range(count):
        lines.append(f"S{i}' = d*C{i} - a*E*S{i} + k*C{(i - 1) % count}")
        lines.append(f"C{i}' = a*E*S{i} - (k + d)*C{i}")
    scenario = typed("; ".join(lines), a=0.3, d=0.07, k=1.1)
    (weights,) = total_weights(scenario.equations, scenario.parameter_vector[None])
    enzyme, substrate = [1, *[0, 1] * count], [0, *[1, 1] * count]
    assert len(weights) == np.linalg.matrix_rank([*weights, enzyme, substrate], 1e-9) == 2
