"""Runs of difference equations, against closed forms and plain loops."""

import math

import numpy as np
import pytest

import chainviz
from chainviz import InputError, Pulse, simulate
from chainviz.dynamics.kinds import system_of
from chainviz.model.structure.lags import without_lags
from chainviz.solver.generations import kernel
from tests.referees.generations import FAMILIES, check_run_of, generated_case
from tests.scenarios import event, typed, with_extras

RICKER = "N(t+1) = N*exp(r*(1 - N/K))"


def values_of(scenario):
    run = simulate(scenario)
    return run.at(run.times)[:, 0]


def test_generated_runs_agree_with_plain_iteration():
    for seed in range(len(FAMILIES)):
        check_run_of(generated_case(seed))


def test_ricker_falls_below_any_float_and_comes_back():
    run = simulate(typed(RICKER, [50], 205, r=12, K=100))
    bottom = math.log(0.5) + 6 + 12 * (1 - math.exp(6) / 2)
    logs = run.logs_at([2, 2.9, 200])[:, 0] - math.log(100)
    assert logs == pytest.approx([bottom, bottom, bottom + 198 * 12], rel=1e-11)
    assert run.times.tolist() == list(range(206))


@pytest.mark.parametrize(
    "next_value",
    ["2*(1 - exp(-x/4))", "1 - (1 + x/6)^(-3)", "min(x, 1)/2", "tanh(x)/2", "x*x/(x + x)"],
)
def test_a_tiny_density_keeps_its_digits_in_any_spelling(next_value):
    run = simulate(typed(f"x(t+1) = {next_value}", [1e-30], 3000))
    assert run.logs_at(3000)[0] == pytest.approx(math.log(1e-30) - 3000 * math.log(2), rel=1e-12)


def test_an_overshoot_goes_negative_and_blows_up():
    run = simulate(typed("x(t+1) = r*x*(1 - x)", [0.5], 50, r=5))
    assert run.at([1, 2])[:, 0].tolist() == [1.25, -1.5625]
    assert run.ending == "blow-up"
    assert np.isfinite(run.at(run.times)).all()


def test_empty_stages_refill_and_absent_species_do_not():
    text = "J(t+1) = 3*A; A(t+1) = J/2; P(t+1) = P*A/(P + A)"
    run = simulate(typed(text, [4, 0, 0], 3))
    assert run.at(run.times) == pytest.approx(
        np.array([[4, 0, 0], [0, 2, 0], [6, 0, 0], [0, 3, 0]])
    )


def test_the_past_is_the_start_unless_it_is_typed():
    rabbits = typed("x(t+1) = x + x(t-1)", [1], 5)
    assert simulate(rabbits).species == ("x",)
    assert values_of(rabbits) == pytest.approx([1, 2, 3, 5, 8, 13])
    typed_past = typed("x(t+1) = x + x(t-2); x(t < 0) = 10*t", [1], 3)
    assert values_of(typed_past) == pytest.approx([1, -19, -29, -28])
    assert values_of(without_lags(typed_past)) == pytest.approx([1, -19, -29, -28])
    assert values_of(rabbits.changed(pulses=[Pulse(0, "x", 1)]))[:3] == pytest.approx([2, 3, 5])


@pytest.mark.parametrize(
    ("trigger", "values", "times"),
    [
        ("every = 2", [1, 2, 1, 2, 1, 2, 4], [2, 4]),
        ("every = 2.5", [1, 2, 4, 2, 4, 2, 4], [3, 5]),
        ("at = 3", [1, 2, 4, 2, 4, 8, 16], [3]),
        ('when = "x >= 8"', [1, 2, 4, 2, 4, 2, 4], [3, 5]),
    ],
)
def test_events_act_after_the_step_in_which_they_fall(trigger, values, times):
    scenario = with_extras("x(t+1) = 2*x", event(trigger, x="x/4"), start={"x": 1}, time=6)
    assert values_of(scenario) == pytest.approx(values)
    assert simulate(scenario).event_times.tolist() == times


def test_events_closer_than_a_step_are_refused():
    with pytest.raises(InputError, match="interval must be 1 or more"):
        simulate(with_extras("x(t+1) = 2*x", event("every = 0.5", x="x/4")))


def test_a_threshold_removes_a_species_until_a_release():
    scenario = typed("x(t+1) = x/2", [1], 6).changed(extinct_below=0.2, pulses=[Pulse(5, "x", 3)])
    assert values_of(scenario) == pytest.approx([1, 0.5, 0.25, 0, 0, 3, 1.5])


def test_inputs_and_outputs_are_read_at_whole_times():
    inputs = "[inputs]\nrain = { times = [0, 4], values = [1, 5] }"
    text = "x(t+1) = rain*x; twice = 2*x + t"
    run = simulate(with_extras(text, inputs, top='outputs = ["twice"]', start={"x": 1}, time=4))
    assert run.final == pytest.approx({"x": 24, "twice": 52})


def test_a_tangent_grows_by_the_slopes_along_the_run():
    system = system_of(typed("x(t+1) = r*x*(1 - x)", [0.2], r=3))
    ((found,),) = system.advance(
        system.starts, np.zeros(1), np.array([[2.0]]), 0, np.ones((1, 1, 1))
    )
    assert found == pytest.approx([3 * 0.48 * 0.52, 1, math.log(3 * 0.6 * 3 * 0.04)])


def test_a_check_shows_how_long_rounding_lets_chaos_be_trusted():
    check = chainviz.check_run(typed("x(t+1) = r*x*(1 - x)", [0.2], 200, r=4))
    assert check.agrees_until == pytest.approx(math.log2(1e12), abs=8)
    assert not chainviz.check_run(typed(RICKER, [50], 200, r=2.2, K=100)).parted


def test_the_risk_after_one_bad_year_is_that_of_a_lognormal():
    scenario = typed("x(t+1) = R*x", [1], 1, R=1).changed(extinct_below=0.5)
    risk = chainviz.assess_risk(scenario, noise={"x": 0.8}, runs=4000, progress=False)
    chance = math.erfc(-(math.log(0.5) + 0.32) / 0.8 / 2**0.5) / 2
    assert risk.extinct["x"] == pytest.approx(chance, abs=0.025)
    with pytest.raises(InputError, match="newborn"):
        chainviz.assess_risk(scenario, individuals=100)


def test_stages_are_lost_together_in_a_random_run():
    scenario = typed("J(t+1) = A/4; A(t+1) = J", [0, 1], 20).changed(extinct_below=0.01)
    path = chainviz.simulate_random(scenario, noise={"J": 1e-9})
    assert path.times.tolist() == list(range(21))
    assert path.lost_at == {"J": 7, "A": 7}


@pytest.mark.parametrize("next_value", ["5*x*(1 - x)", "x*exp(1 - x) - 0.7*h"])
def test_a_threshold_stops_an_overshoot_at_zero(next_value):
    scenario = typed(f"x(t+1) = {next_value}", [0.5], 10).changed(extinct_below=0.01)
    assert values_of(scenario)[3:].tolist() == [0] * 8
    assert chainviz.judge(scenario).survivors == ()
    assert chainviz.assess_risk(scenario, noise={"x": 1e-3}, runs=32).extinct == {"x": 1}


def test_machine_code_takes_the_same_steps_as_the_tape(monkeypatch):
    scenario = typed("x(t+1) = 3.1*x*exp(-x) + 14*x*exp(-1.1*x)", [0.3], 300)
    on_tape = values_of(scenario)
    monkeypatch.setattr(kernel, "BREAK_EVEN", 0)
    assert values_of(scenario).tolist() == on_tape.tolist()
