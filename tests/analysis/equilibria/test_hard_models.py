import numpy as np
import pytest

from chainviz import continue_branches, find_equilibria, judge
from tests import hard_models as hard
from tests.scenarios import typed


def listed(scenario):
    return [([*each.state.values()], each.stability) for each in find_equilibria(scenario)]


def near(*values):
    return pytest.approx(list(values), rel=1e-5)


def diagram(scenario, cycles=False, **span):
    return continue_branches(scenario, span, cycles=cycles, progress=False)


def points(found):
    return [(each.kind.value, each.value) for each in found.points]


def at(kind, value):
    return kind, pytest.approx(value, rel=1e-5)


def test_a_population_counted_in_cells():
    found = listed(typed("N' = N*(1 - N/1e9)", [1], 60))
    assert found == [([0], "unstable"), (near(1e9), "stable")]
    assert ("hopf", pytest.approx(7e8 / 3)) in points(diagram(hard.algae(), K=(2e7, 5e8)))


def test_equilibria_keep_the_starts_total():
    found = find_equilibria(hard.plankton())
    assert found.notes == ("The total N + P + Z stays at 7.",)
    assert [*found[-1].state.values()] == near(4.69298, 1.68236, 0.624664)
    assert max(found[-1].eigenvalues, key=np.imag) == pytest.approx(0.0019357 + 0.13658j, 1e-4)
    assert listed(hard.sis()) == [(near(100, 0), "unstable"), (near(50, 50), "stable")]


def test_branches_keep_the_starts_total():
    assert points(diagram(hard.plankton(), f=(0.05, 1))) == [
        at("transcritical", 0.114286),
        at("transcritical", 0.118805),
        at("hopf", 0.185699),
        at("hopf", 0.598902),
    ]
    assert points(diagram(hard.sis(), b=(0, 0.01))) == [at("transcritical", 0.002)]


def test_a_variable_of_either_sign():
    assert listed(hard.wells()) == [(near(-1.32472), "stable")]
    fold = 2 / 27**0.5
    assert points(diagram(hard.wells(), phi=(-1, 1))) == [at("fold", -fold), at("fold", fold)]


def test_no_nutrient_is_negative():
    states = [state for state, _ in listed(hard.liebig())]
    assert [max(state[:3]) for state in states] == near(0, 48.75, 48.75, 48.75, 580 / 27)
    assert states[-1][3:] == near(1 / 3, 1 / 3, 1 / 3)
    assert np.min(states) == 0


def test_an_epidemic_that_has_ended_is_a_point_on_a_line():
    line, own = find_equilibria(hard.lockdown())
    assert sorted([*end.values()] for end in line.ends) == [near(0, 0, 1), near(1, 0, 0)]
    assert own.state["S"] == pytest.approx(0.562735, abs=1e-6)
    assert min(np.real(own.eigenvalues)) == pytest.approx(0.05 * 0.562735 - 0.1, rel=1e-5)


def test_a_rest_on_a_threshold_is_listed_and_followed():
    assert listed(hard.threshold()) == [([0], "unstable"), (near(60), "stable")]
    branches = diagram(hard.threshold(), q=(0, 1)).branches
    (held,) = (each for each in branches if np.allclose(each.state["N"], 60))
    assert (held.values.min(), held.values.max()) == pytest.approx((0.2, 1), abs=0.01)


def test_a_fixed_quota_has_a_fold():
    assert points(diagram(hard.quota(), H=(1, 20))) == [at("fold", 12.5)]


@pytest.mark.parametrize("size", [9, 12, 20, 30])
@pytest.mark.slow
def test_the_rest_of_a_large_web_is_listed_and_a_cut_is_reported(size):
    random = np.random.default_rng(size)
    competition = np.round(random.uniform(0, 3 / size**0.75, (size, size)), 3)
    np.fill_diagonal(competition, 1)
    lines = [
        f"x{i}' = x{i}*(1 - {' - '.join(f'{a}*x{j}' for j, a in enumerate(row))})"
        for i, row in enumerate(competition)
    ]
    scenario = typed("; ".join(lines), [0.1] * size)
    lives = np.array([*judge(scenario).mean.values()]) > 0
    rest = np.zeros(size)
    rest[lives] = np.linalg.solve(competition[lives][:, lives], np.ones(lives.sum()))
    assert ((1 - competition @ rest)[~lives] < 0).all()
    with pytest.warns(UserWarning, match="cut short"):
        found = find_equilibria(scenario)
    assert not found.is_complete
    assert (near(*rest), "stable") in [([*e.state.values()], e.stability) for e in found]


@pytest.mark.parametrize("highest", [1e3, 1e5])
def test_a_wide_range_breaks_no_branch(highest):
    scenario = typed("N' = N*(1 - N/K - P/(1 + N)); P' = P*(N/(1 + N)/2 - 0.2)", [1, 0.5], K=3)
    found = diagram(scenario, cycles=True, K=(0, highest))
    assert points(found) == [at("transcritical", 2 / 3), at("hopf", 7 / 3)]
    (alone,) = (each for each in found.branches if each.survivors == ("N",))
    assert alone.state["N"] == pytest.approx(alone.values)
    (cycle,) = (each for each in found.branches if each.kind == "cycle")
    assert "saddle" not in " ".join(cycle.ends)
    assert cycle.values.max() > 500


def test_a_stiff_models_cycle_is_born_where_its_limits_is():
    found = diagram(hard.stiff(), cycles=True, K=(1, 6))
    assert points(found) == [at("hopf", 7 / 3)]
    (cycle,) = (each for each in found.branches if each.kind == "cycle")
    assert cycle.period[-1] == pytest.approx(judge(hard.immigration(K=6)).period, rel=1e-4)
    assert cycle.stability[-1] == "stable"


def test_a_huge_start_hides_no_equilibrium():
    scenario = typed("N' = N*(1 - N/3 - P/(1 + N)); P' = P*(N/(1 + N) - 0.6)", [1e28, 0.5])
    states = [[*one.state.values()] for one in find_equilibria(scenario)]
    assert np.array(states) == pytest.approx(np.array([[0, 0], [3, 0], [1.5, 1.25]]))


def test_neutral_cycles_are_not_reported_as_lost_branches():
    scenario = typed("N' = N*(r - P); P' = P*(N - 1)", [2, 1])
    assert continue_branches(scenario, {"r": (0.5, 3)}).notes == ()
