"""Pulses, which are events, against SciPy runs that are stopped and restarted at each one."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from chainviz import Pulse, judge, simulate
from tests.scenarios import typed

PAIR = "x' = x*(1 - x) - 2*x*y/(1 + x); y' = 1.5*x*y/(1 + x) - 0.4*y"


def by_restarts(state, pulses, end):
    def rates(_, state):
        x, y = state
        return [x * (1 - x) - 2 * x * y / (1 + x), 1.5 * x * y / (1 + x) - 0.4 * y]

    state, time = np.array(state, float), 0.0
    for pulse in [*pulses, Pulse(end, "x", 0)]:
        if pulse.time > time:
            run = solve_ivp(rates, (time, pulse.time), state, "DOP853", rtol=1e-12, atol=1e-30)
            state, time = run.y[:, -1], pulse.time
        i = "xy".index(pulse.species)
        state[i] = max(state[i] + pulse.amount * (state[i] if pulse.is_share else 1), 0)
    return state


@pytest.mark.parametrize("seed", range(24))
def test_any_pulses_give_what_stopping_and_restarting_gives(seed):
    random = np.random.default_rng(seed)
    pulses = [
        Pulse(time, "xy"[random.integers(2)], random.choice([-1, -0.3, 0.2, 2]), is_share=is_share)
        for time, is_share in zip(
            np.sort(random.choice([0, 1, 2.5, 7, 11], 5)), random.random(5) < 0.4, strict=True
        )
    ]
    start = 0.5, random.choice([0, 0.3])
    solver = ["auto", "LSODA", "Radau"][seed % 3]
    run = simulate(typed(PAIR, start, 15, solver).changed(pulses=pulses))
    assert run.at(15) == pytest.approx(by_restarts(start, pulses, 15), rel=1e-6, abs=1e-25)
    if run.at(0).any():  # Where nothing is left, there is nothing for a harvest to happen to.
        assert run.event_times.tolist() == pytest.approx(sorted({pulse.time for pulse in pulses}))


def test_a_species_that_awaits_its_release_has_no_part_in_a_ratio():
    """Until then x falls at the rate 1 alone, far below where any stand-in for zero could hide."""
    scenario = typed("x' = -x - x*z/(x + z); z' = -z", (1, 0), 1000)
    run = simulate(scenario.changed(pulses=[Pulse(900, "z", 1)]))
    assert run.logs_at(899).tolist() == [pytest.approx(-899), -np.inf]


def test_a_stock_that_a_fixed_catch_has_emptied_can_be_restocked():
    scenario = typed("N' = N*(1 - N) - 0.21", (0.1,), 60).changed(pulses=[Pulse(20, "N", 0.5)])
    assert simulate(scenario).at([19, 60])[:, 0] == pytest.approx([0, 0.7])
    assert judge(scenario).mean["N"] == pytest.approx(0.7)


def test_a_threshold_removes_a_species_before_its_release_and_after_it():
    scenario = typed("x' = -x", (1,), 20).changed(extinct_below=0.1, pulses=[Pulse(10, "x", 1)])
    assert simulate(scenario).at([3, 11, 13])[:, 0] == pytest.approx([0, np.exp(-1), 0])
    assert judge(scenario).survivors == ()
