"""The expected figures were computed apart from chainviz, with LSODA at 1e-11 on log densities."""

import pytest

from chainviz import find_outcomes, judge, lyapunov_spectrum, sweep
from chainviz.analysis.runs.return_map import successive_peaks
from tests.scenarios import FIGURE_4, FIGURE_5, FIGURE_6, FIGURE_7, built, typed

FAST, SMALL = {"m": 10, "mu": 10}, (0.1, 0.2, 0.2, 0.1)
LORENZ = "x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z"

CYCLES = [
    *(
        ("cassinari", (), {"p": p, "q": 0.3}, period, "xy")
        for p, period in [(3.1, 17.5483), (4.1, 21.1284), (8, 35.3581), (15, 61.9807)]
    ),
    *(
        ("cassinari", (), {"p": 2.28, "q": q}, period, "xyz")
        for q, period in [(1.57, 192.981), (2, 213.733), (3.97, 332.832), (7.47, 538.460)]
    ),
    *(
        ("cassinari", (), {"q": q}, period, "xyz")
        for q, period in [(1.11, 139.803), (1.6, 184.344), (2, 216.122), (2.83, 1114.12)]
    ),
    ("cassinari", (0.5, 0.3, 0.01), {"p": 4.1, "q": 0.7}, 21.1284, "xy"),
    ("cassinari", (0.8, 0.2, 2.5), {"p": 5.5, "q": 1.2}, 144.148, "xyz"),
    ("cassinari", (0.5, 0.3, 0.01), {"p": 5.5, "q": 1.2}, 26.2097, "xy"),
    *(
        ("leslie-gower", (), {"a0": a0}, period, "XYZ")
        for a0, period in [(1.3, 34.5688), (1.5, 32.2610), (1.7, 61.4381), (1.7925, 240.461)]
    ),
    ("leslie-gower", (16.49, 13.78, 1.04), {"a0": 1.7925}, 39.5102, "XYZ"),
    ("leslie-gower", (10.1, 30.1, 0.1), {"a0": 1.5}, 32.261, "XYZ"),
    ("leslie-gower", (10.1, 30.1, 0), {}, 8.2475, "XY"),
    *(
        ("leslie-gower", (), {"a0": a0, "c3": 0.03}, period, "XYZ")
        for a0, period in [(2, 27.5215), (3.8, 56.2900), (4, 28.5115)]
    ),
    ("ratio-dependent", (), {}, 7.88108, "xyz"),
    ("parallel-chains", (0.6, 0.6, 1.1, 1.1), {"R0": 4.8}, 19.3803, "x1x2y1y2"),
    ("parallel-chains", SMALL, {"R0": 1.05, **FAST}, 4.07564, "x1x2y1y2"),
    ("rosenzweig-macarthur", (), {"K": 0.95}, 228.174, "x1x2x3"),
    ("rosenzweig-macarthur", (0.8, 0.2, 10), {"K": 0.95}, 100.707, "x1x2x3"),
]


@pytest.mark.parametrize(("model", "start", "parameters", "period", "survivors"), CYCLES)
def test_cycles_have_the_reference_periods(model, start, parameters, period, survivors):
    verdict = judge(built(model, start, **parameters))
    assert (verdict.regime, "".join(verdict.survivors), verdict.lyapunov) == ("cycle", survivors, 0)
    assert verdict.period == pytest.approx(period, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "start", "parameters", "exponent"),
    [
        ("cassinari", (), {"q": 3}, 0.0012),
        ("cassinari", (), {"q": 3.2}, 0.0026),
        ("leslie-gower", (), {}, 0.027),
        ("leslie-gower", (), {"a0": 1.93, "c3": 0.03}, 0.042),
        ("parallel-chains", SMALL, {"R0": 1.3, **FAST}, 0.160),
        ("parallel-chains", SMALL, {"R0": 3.2, **FAST}, 0.084),
    ],
)
def test_chaos_has_the_reference_exponent(model, start, parameters, exponent):
    verdict = judge(built(model, start, **parameters))
    assert (verdict.regime, verdict.period, verdict.lyapunov) == (
        "chaos",
        None,
        pytest.approx(exponent, rel=0.3),
    )


@pytest.mark.parametrize(
    ("model", "start", "parameters", "state"),
    [
        ("cassinari", (0.8, 0.2, 2.5), {"p": 4.1, "q": 0.7}, (0.5945193, 0.3616637, 2.7108327)),
        ("leslie-gower", (), {"a0": 1, "c3": 0.025}, (10, 8, 0)),
        ("ratio-dependent", (0.7046, 0.2941, 0.2853), FIGURE_4, (0.6, 0.4, 0.4)),
        ("ratio-dependent", (0.3433, 0.127, 0.367), FIGURE_5, (0, 0, 0)),
        ("ratio-dependent", (0.3433, 0.0467, 0.0767), FIGURE_5, (0, 0, 0)),
        ("ratio-dependent", (0.7714, 0.232, 0.0147), FIGURE_6, (0.671429, 0.131990, 0.014666)),
        ("ratio-dependent", (0.3433, 0.127, 0.367), FIGURE_6, (1, 0, 0)),
        ("ratio-dependent", (0.3, 0.05, 0.02), FIGURE_7, (0.488138, 0.025709, 0.008570)),
        ("ratio-dependent", (0.005, 0.05, 0.1), FIGURE_7, (0, 0, 0)),
        ("ratio-dependent", (1, 0.02, 0.2), FIGURE_7, (1, 0, 0)),
        ("parallel-chains", (0.7, 0.7, 0.05, 0.05), {}, (1, 1, 0.05, 0.05)),
        (
            "parallel-chains",
            SMALL,
            {"R0": 1, "m": 2.2, "mu": 1.8, "K": 0.4},
            (0.394070, 0.355930, 0, 0),
        ),
    ],
)
def test_runs_come_to_rest_at_the_reference_states(model, start, parameters, state):
    verdict = judge(built(model, start, **parameters))
    assert (verdict.regime, len(verdict.survivors)) == ("equilibrium", sum(map(bool, state)))
    assert list(verdict.mean.values()) == pytest.approx(state, abs=1e-5)


@pytest.mark.parametrize(
    ("start", "K", "r", "period", "mean"),
    [
        *(
            ((), K, 1, None, mean)
            for K, mean in [(0.5, 5.6238), (0.7, 7.8021), (1, 9.06), (1.1, 9.06), (1.18, 9.94)]
        ),
        ((), 0.8, 1, 77.4322, 8.5391),
        ((), 0.85, 1, 81.4738, 8.8028),
        ((), 0.9, 1, 191.745, 8.9203),
        ((), 1.2, 1, 20.963, 2.1358),
        ((0.9, 0.15, 9.8), 1.2, 1, 40.2503, 9.813),
        ((), 1.21, 1, 21.2911, 1.8729),
        ((), 1.3, 1.5, 27.2744, 8.5835),
    ],
)
def test_yields_match_the_reference(start, K, r, period, mean):
    verdict, is_chaotic = judge(built("rosenzweig-macarthur", start, K=K, r=r)), K in (1, 1.1, 1.18)
    assert (verdict.regime == "chaos") == is_chaotic
    assert verdict.period == (period and pytest.approx(period, rel=1e-3))
    assert verdict.mean["x3"] == pytest.approx(mean, rel=0.02 if is_chaotic else 1e-3)


def test_rare_is_not_extinct_unless_a_threshold_says_so():
    assert judge(built("cassinari", p=15, q=0.3)).min["x"] == pytest.approx(
        1.35e-10, rel=0.005, abs=0
    )
    deep = built("cassinari", p=2.28, q=7.47)
    assert judge(deep).min["y"] == pytest.approx(6.3e-13, rel=0.01, abs=0)
    assert judge(deep.changed(extinct_below=1e-9)).survivors == ("x",)


def test_a_cycle_that_lingers_near_saddles_is_one_cycle():
    verdict = judge(
        typed("N' = 0.8*N*(1-N/15) - 2.5*N*P/(N+1); P' = 1.25*N*P/(N+1) - 0.4*P", (1, 1))
    )
    assert (verdict.survivors, verdict.period) == (("N", "P"), pytest.approx(83.5827, rel=1e-5))
    assert verdict.min["N"] == pytest.approx(2.886e-16, rel=1e-3, abs=0)


@pytest.mark.parametrize(("start", "supply"), [((), 2.8), ((0.2, 0.6, 0.05, 1.3), 4.8)])
def test_a_heteroclinic_cycle_has_no_period_and_no_means(start, supply):
    verdict = judge(built("parallel-chains", start, R0=supply))
    assert (verdict.regime, len(verdict.survivors), verdict.period) == ("heteroclinic", 4, None)
    assert set(verdict.mean.values()) == {None}


def test_a_slow_creep_is_not_taken_for_the_end():
    assert "Z" in judge(built("leslie-gower", (10.1, 30.1, 0.001))).survivors
    assert judge(typed("x' = x*(0.001 - x)", [1])).mean == pytest.approx({"x": 0.001})
    assert judge(typed("x' = -y - x*(x^2 + y^2); y' = x - y*(x^2 + y^2)")).regime == "unsettled"


def test_growth_too_fast_to_follow_is_a_result_with_its_time():
    verdict = judge(built("leslie-gower", (30, 1000, 100)))
    assert (verdict.regime, verdict.reason) == (
        "blow-up",
        "Z grows too fast to follow at t = 0.270827.",
    )


def test_two_unrelated_rhythms_are_quasiperiodic():
    assert (
        judge(typed("x' = y; y' = -x; u' = sqrt(2)*v; v' = -sqrt(2)*u", (1, 0, 1, 0))).regime
        == "quasiperiodic"
    )


def test_a_late_change_in_a_forced_model_is_not_missed():
    verdict = judge(typed("x' = if(t > 150, 2, 1) - x", [1], 200))
    assert (verdict.mean["x"], verdict.lyapunov) == pytest.approx((2, -1), rel=1e-4)


@pytest.mark.parametrize("solver", ["LSODA", "Radau", "DOP853"])
def test_every_solver_reaches_the_same_verdict(solver):
    assert judge(built("cassinari", solver=solver, p=4.1, q=0.3)).period == pytest.approx(
        21.1284, rel=1e-5
    )


def test_exponents_are_those_of_the_original_variables():
    assert judge(typed("x' = -x", [1])).lyapunov == pytest.approx(-1)
    assert lyapunov_spectrum(typed(LORENZ, (1, 1, 1))) == pytest.approx(
        [0.906, 0, -14.57], abs=0.03
    )
    with_decay = typed(
        "x' = y + x*(1 - x^2 - y^2); y' = -x + y*(1 - x^2 - y^2); z' = -0.5*z", (2, 0, 1)
    )
    assert lyapunov_spectrum(with_decay) == pytest.approx([0, -0.5, -2], abs=2e-3)


def test_a_doubled_cycle_has_two_peaks_that_alternate():
    peaks = successive_peaks(built("leslie-gower", a0=1.7), "Z")
    assert peaks[2:] == pytest.approx(peaks[:-2], rel=1e-4)
    assert peaks[0] != pytest.approx(peaks[1], rel=0.05)


def test_other_starts_reveal_coexisting_attractors():
    periods = sorted(
        each.period for each in find_outcomes(built("leslie-gower", a0=1.7925)) if each.period
    )
    assert periods == pytest.approx([39.5102, 240.461], rel=1e-3)
    outcomes = find_outcomes(built("ratio-dependent", (0.3, 0.05, 0.02), **FIGURE_7))
    assert {each.survivors for each in outcomes} == {(), ("x",), ("x", "y", "z")}


def test_a_neutral_family_is_one_outcome():
    assert len(find_outcomes(typed("x' = 2*x/3 - 4*x*y/3; y' = x*y - y"))) == 1
    assert len(find_outcomes(built("parallel-chains", R0=1))) == 1


def test_no_predator_is_said_to_cycle_without_its_food():
    """Here y settles so slowly that it seems to decline, and x and z nearly close without it."""
    eaten = "a*x*y/(1 + 3*x)"
    chain = typed(
        f"x' = 1.1*x/(1 + y/2) - 0.1*x - x^2 - {eaten}; y' = {eaten} - 0.4*y - 0.1*y*z/(1 + 2*y); "
        "z' = 0.1*y*z/(1 + 2*y) - m*z",
        (0.8, 0.2, 8),
        m=0.002,
    )
    cells = sweep(chain, {"a": (207 / 17, 13, 2)}, workers=1, progress=False)
    assert cells.survives["y"].all()
