"""Small differences such as 1 - exp(-u) keep their digits, however they are spelled."""

import math

import pytest

from chainviz import judge, simulate
from tests.referees.saturation import PARAMETERS, SIZES, SPELLINGS
from tests.scenarios import event, with_extras


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_rates_events_and_outputs_agree_with_expm1(spelling):
    extras = PARAMETERS + event("at = 1", z=spelling) + event("at = 0", v=spelling)
    equations = f"u' = 0; y' = ({spelling})/u*y; z' = 0; v' = 0; w' = a - k; f = {spelling}"
    scenario = with_extras(equations, extras, top='outputs = ["f"]').changed(time=1.5)
    for size in SIZES:
        final, right = (
            simulate(scenario.changed(start={"u": size})).final,
            SPELLINGS[spelling](size),
        )
        assert math.log(final["y"]) == pytest.approx(1.5 * right / size, rel=1e-8)
        for name in "zvf":
            assert final[name] == pytest.approx(right, rel=1e-11, abs=0)


@pytest.mark.parametrize("spelling", ["1 - 1/exp(u)", "log(1 + u)", "1 - (1 + u/2.5)^(-2.5)"])
def test_a_response_is_linear_in_a_prey_that_a_float_cannot_hold(spelling):
    run = simulate(with_extras(f"u' = -300*({spelling}); u(0) = 1e-20"))
    assert run.logs_at(10)[0] == pytest.approx(math.log(1e-20) - 3000, rel=1e-9)


def test_a_parasitoid_survives_the_crash_of_a_map():
    hosts, wasps = 20.0, 6.0
    for _ in range(21):
        hosts, wasps = 2 * hosts * math.exp(-0.05 * wasps), -hosts * math.expm1(-0.05 * wasps)
    assert 0 < wasps < 1e-30
    year = event("every = 1", H="2*H*exp(-0.05*P)", P="H - H*exp(-0.05*P)")
    run = simulate(with_extras("H' = 0; P' = 0; H(0) = 20; P(0) = 6", year).changed(time=21.5))
    assert run.final == pytest.approx({"H": hosts, "P": wasps}, rel=1e-6, abs=0)


def test_a_crash_of_any_depth_is_not_an_extinction():
    year = event("every = 1", H="2*H*exp(-0.05*P)", P="H*(1 - exp(-0.05*P))")
    scenario = with_extras("H' = 0; P' = 0; H(0) = 20; P(0) = 1e14", year).changed(time=1.5)
    assert simulate(scenario).logs_at(1.5)[0] == pytest.approx(math.log(40) - 5e12)
    assert judge(scenario).regime == "unsettled"


def test_an_event_may_take_a_density_below_what_a_float_holds():
    run = simulate(with_extras("x' = 0; x(0) = 1000", event("at = 1", x="x*exp(2 - x)")))
    assert run.logs_at(2)[0] == pytest.approx(math.log(1000) - 998)
