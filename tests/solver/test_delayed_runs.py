"""Runs of delay equations, against closed forms and the method of steps."""

import math

import numpy as np
import pytest
from scipy.special import lambertw

from chainviz import Ending, InputError, Pulse, check_run, simulate, simulate_ramp, simulate_random
from chainviz.analysis.sweeps.grid import inputs_for
from chainviz.solver.delays.sampling import sample_with_delays
from tests.referees.delays import FAMILIES, Case, by_steps, generate, run_error
from tests.scenarios import event, typed, with_extras

HUTCHINSON = "N' = r*N*(1 - N(t - tau))"


def after_unit_jump(time):
    """Solve x' = -x(t - 1) for a past of zero and a start of one."""
    return sum((k - time) ** k / math.factorial(k) for k in range(math.floor(time) + 1))


def test_a_constant_past_gives_the_polynomials_of_the_method_of_steps():
    times = np.linspace(0, 9, 38)
    found = simulate(typed("x' = -x(t - 1)", [1], 9)).at(times)[:, 0]
    assert found == pytest.approx([after_unit_jump(time + 1) for time in times], abs=1e-9)


def test_the_echoes_of_events_and_of_a_past_that_misses_the_start_are_stepped_onto():
    kicks = event("every = 1.3", x="x + 2")
    run = simulate(with_extras("x' = -x(t - 1); x(t < 0) = 0", kicks, start={"x": 1}, time=5))
    times = np.linspace(0.01, 4.99, 50)
    expected = [
        after_unit_jump(time) + 2 * sum(after_unit_jump(time - 1.3 * k) for k in (1, 2, 3))
        for time in times
    ]
    assert run.at(times)[:, 0] == pytest.approx(expected, abs=1e-10)
    assert np.abs(run.times - np.c_[[1, 2, 2.3, 3.3, 3.6]]).min(axis=1).max() < 1e-12


def test_a_release_at_time_zero_is_no_part_of_the_past():
    scenario = typed("x' = x(t - 1)", [0], 2).changed(pulses=[Pulse(0, "x", 3)])
    assert simulate(scenario).at([0.5, 1.5])[:, 0] == pytest.approx([3, 4.5])
    inputs = inputs_for(scenario, {"x": np.array([0.0, 2])})
    sampled = sample_with_delays(scenario, *inputs, np.array([0, 0.5, 1]), 1e-9, 1000).plain
    assert sampled[..., 0] == pytest.approx(np.array([[3, 3, 3], [5, 6, 7]]))


@pytest.mark.parametrize("delay", [0, 1e-13, 1e-6, 1e-3, 0.02, 0.3])
def test_a_delay_may_be_zero_or_shorter_than_a_step(delay):
    rate = lambertw(-delay).real / delay if delay else -1
    run = simulate(typed("x' = -x(t - tau); x(t < 0) = exp(k*t)", [1], 5, tau=delay, k=rate))
    assert run.final["x"] == pytest.approx(math.exp(5 * rate), rel=1e-8)
    assert len(run.times) < 400


def test_a_decline_keeps_its_digits_far_below_the_smallest_number():
    rate = lambertw(0.1 * math.exp(2)).real - 2
    scenario = typed("x' = 0.1*x(t - 1) - 2*x; x(t < 0) = exp(k*t)", [1], 2000, k=rate)
    assert simulate(scenario).logs_at(2000)[0] == pytest.approx(2000 * rate, abs=1e-4)


def test_a_zero_start_stays_zero_until_a_delayed_term_fills_it():
    run = simulate(typed("x' = 1 - x; y' = x(t - 2) - y; z' = z(t - 1)", [0, 0, 0], 5))
    assert not run.at([1, 1.999])[:, 1].any()
    assert run.final == pytest.approx({"x": 1 - math.exp(-5), "y": 1 - 4 * math.exp(-3), "z": 0})


@pytest.mark.parametrize(
    ("past", "gain"),
    [("max(0, t + 0.3)", 0.045), ("t > -0.25", 0.25), ("t", -0.5), ("1 + cos(2*pi*t)", 1)],
)
def test_a_past_may_touch_zero_or_jump_or_be_negative(past, gain):
    run = simulate(typed(f"x' = x(t - 1); x(t < 0) = {past}", [0], 1))
    assert run.final["x"] == pytest.approx(gain, abs=1e-8)


def test_a_switch_may_read_the_past():
    run = simulate(typed("x' = -sign(x(t - 1))", [1], 41))
    assert run.at([2, 3.5, 40, 41])[:, 0] == pytest.approx([-1, 0.5, 1, 0], abs=1e-7)


def test_a_stiff_variable_is_right_between_its_steps():
    run = simulate(typed("x' = 1e7*(sin(t) + 2 - x); y' = x(t - 1)", [2, 0], 40))
    assert run.final["y"] == pytest.approx(81 - math.cos(39), rel=1e-7)
    assert len(run.times) < 3000


def test_a_species_under_the_threshold_is_gone_but_its_past_still_acts():
    scenario = typed("x' = -x; y' = x(t - 1)", [1, 0], 9).changed(extinct_below=0.1)
    assert simulate(scenario).final == pytest.approx({"x": 0, "y": 1.9})


def test_a_blow_up_has_its_time():
    run = simulate(typed("x' = x^2*x(t - 3)", [1], 9))
    assert run.ending is Ending.BLOW_UP
    assert run.reason == "x grows too fast to follow at t = 1."


def test_many_runs_are_sampled_at_once_and_a_negative_delay_gives_nothing():
    scenario = typed("N' = N*(1 - N(t - (a - b)))", [0.2], a=2, b=0)
    times, inputs = np.array([0, 1.5, 7]), inputs_for(scenario, {"b": np.array([0.5, 3, 2, 1])})
    found = sample_with_delays(scenario, *inputs, times, 1e-10, 5000).plain[..., 0]
    for row, delay in (0, 1.5), (3, 1):
        case = Case("", lambda _, now, earlier: now * (1 - earlier), (delay,), (0.2,))
        assert found[row] == pytest.approx(by_steps(case, 7)(times)[:, 0], rel=1e-8)
    assert np.isnan(found[1]).all()
    assert found[2] == pytest.approx(1 / (1 + 4 * np.exp(-times)), rel=1e-8)


def test_a_run_is_checked_by_another_method():
    check = check_run(typed(HUTCHINSON, [0.5], 30, r=2, tau=1))
    assert (check.agrees_until, check.parted) == (30, False)
    assert not check.other._polynomials[len(check.other.times) // 2, 5:].any()  # Of degree 4.


def test_what_a_delay_rules_out_is_refused_by_name():
    scenario = typed(HUTCHINSON, [0.5])
    with pytest.raises(InputError, match="LSODA keeps no past"):
        simulate(scenario.changed(solver="LSODA"))
    with pytest.raises(InputError, match="sets a delay"):
        simulate_ramp(scenario, {"tau": (1, 2)})
    with pytest.raises(InputError, match="has a delay"):
        simulate_random(scenario, individuals=100)
    with pytest.raises(InputError, match="past of x is not a number"):
        simulate(typed("x' = x(t - 2); x(t < 0) = log(1 + t)"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(len(FAMILIES)))
def test_generated_runs_agree_with_the_method_of_steps(seed):
    assert run_error(generate(seed)) < 1e-6
