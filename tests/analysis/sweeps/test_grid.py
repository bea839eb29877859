from functools import partial

import numpy as np
import pytest

from chainviz import InputError, judge, sweep
from chainviz.analysis.sweeps.attractors import basins
from chainviz.analysis.sweeps.grid import Axis, Grid, first_tile
from chainviz.jobs.result_cache import ResultCache
from chainviz.jobs.runner import run_job
from chainviz.jobs.sweeps import hysteresis_job, sweep_job
from tests.scenarios import FIGURE_7, built, typed


def cells(tmp_path, scenario, *axes, workers=2, job=sweep_job):
    grid = Grid.over(scenario, [Axis(*axis) for axis in axes])
    return run_job(partial(job, grid), ResultCache(tmp_path / str(workers), 100), workers)


def test_a_cell_does_not_depend_on_its_lane_its_tile_or_the_workers(tmp_path):
    axes = ("K", 0.6, 1.15, 20), ("r", 0.8, 1.2, 16)
    one, three = (cells(tmp_path, built("rosenzweig-macarthur"), *axes, workers=n) for n in (1, 3))
    assert set(one.outcomes.regime_names) >= {"equilibrium", "cycle", "chaos"}
    np.testing.assert_equal(vars(one.outcomes), vars(three.outcomes))
    order = np.random.default_rng(0).permutation(320)[:45]
    few, many = first_tile(one.grid, order), first_tile(one.grid, np.arange(320))[order]
    np.testing.assert_equal(vars(few.outcomes), vars(many.outcomes))
    np.testing.assert_equal(vars(few.checkpoints), vars(many.checkpoints))
    alone = cells(tmp_path, built("rosenzweig-macarthur"), ("K", 1.15, 1.15, 1), ("r", 1.2, 1.2, 1))
    np.testing.assert_equal(vars(alone.outcomes), vars(one.outcomes[[319]]))


def test_the_yield_has_its_crest_and_then_collapses():
    found = sweep(built("rosenzweig-macarthur"), {"K": (0.7, 1.22, 53)})
    yields = dict(zip(found.axes["K"].round(2), found.mean["x3"], strict=True))
    assert max(yields, key=yields.get) == pytest.approx(1.18, abs=0.011)
    assert (yields[0.7], yields[0.85], yields[1.21]) == pytest.approx(
        (7.8021, 8.8028, 1.8729), rel=1e-3
    )


def test_the_long_cycle_before_chaos_shows():
    found = sweep(built("cassinari"), {"q": (2.83, 3.2, 2)})
    assert (list(found.regime), found.period[0]) == (
        ["cycle", "chaos"],
        pytest.approx(1114.12, rel=1e-3),
    )


def test_periods_double_and_halve(tmp_path):
    assert list(cells(tmp_path, built("leslie-gower"), ("a0", 1.5, 1.7, 2)).outcomes.peaks) == [
        1,
        2,
    ]
    assert sweep(built("leslie-gower", c3=0.03), {"a0": (3.8, 4, 2)}).period == pytest.approx(
        [56.29, 28.5115], rel=1e-3
    )


def test_all_three_basins_of_figure_7_show(tmp_path):
    found = cells(
        tmp_path,
        built("ratio-dependent", (0.3, 0.05, 0.02), **FIGURE_7),
        ("x", 0.005, 1, 30),
        ("z", 0.002, 0.2, 30),
    )
    _, outcomes = basins(found)
    assert sorted(each.survivors for each in outcomes) == [(), ("x",), ("x", "y", "z")]
    assert sum(each.share for each in outcomes) == pytest.approx(1)


def test_following_up_and_down_shows_hysteresis(tmp_path):
    # The two folds of x' = a + x - x³ are at a = ±2/√27 = ±0.385.
    up, down = cells(
        tmp_path, typed("x' = a - 1 + x - x^3", [-1]), ("a", 0, 2, 41), job=hysteresis_job
    )
    differs = np.abs(up.outcomes.mean - down.outcomes.mean)[:, 0] > 1
    assert np.linspace(-1, 1, 41)[differs][[0, -1]] == pytest.approx([-0.35, 0.35])


def test_a_failing_cell_is_marked_and_spoils_nothing():
    found = sweep(typed("x' = sqrt(a - 1) - x; y' = (a - 2.5)*y^2 - y", (1, 9)), {"a": (0, 3, 4)})
    assert list(found.regime) == ["failed", "equilibrium", "equilibrium", "blow-up"]
    assert found.mean["x"][1:3] == pytest.approx([0, 1], abs=1e-5)


def test_variability_is_the_coefficient_of_variation():
    found = sweep(typed("x' = y; y' = a - x", (3, 0)), {"a": (2, 2, 1)})
    assert found.variability["x"] == pytest.approx([2**-0.5 / 2], rel=5e-3)


def test_a_grid_past_the_limit_is_refused():
    with pytest.raises(InputError, match="limit is 2,097,152"):
        sweep(built("cassinari"), {"p": (1, 2, 10**6), "q": (1, 2, 10**6)})


def test_small_cycles_beside_a_hopf_curve_have_their_own_period():
    """A planar cycle has one peak, and its period changes smoothly from the Hopf point's."""
    found = sweep(built("rm-two-levels"), {"K": (0.545, 0.6, 40), "r": (0.1, 0.6, 64)})
    is_cycle = found.regime == "cycle"
    assert is_cycle.mean() > 0.9
    assert found.survives["x1"].all()
    assert np.nanmax(np.abs(np.diff(np.log(found.period), axis=0))) < 0.02


def test_a_cell_says_what_a_click_says_of_a_species_that_fades_like_one_over_time(tmp_path):
    """Z' = Z²(c3 - v3/(d3 + Y)), and the bracket's mean on the others' cycle is negative."""
    scenario = built("leslie-gower", a0=3.716, c3=0.02056)
    found = cells(tmp_path, scenario, ("a0", 3.7, 3.73, 16)).outcomes
    assert set(found.regime_names) == {"cycle"}
    assert found.survives.tolist() == [[True, True, False]] * 16
    assert judge(scenario).survivors == ("X", "Y")
