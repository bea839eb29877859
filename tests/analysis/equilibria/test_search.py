import numpy as np
import pytest

from chainviz import find_equilibria
from tests.scenarios import FIGURE_7, PAPERS, built, typed, without_theory


def test_the_interior_equilibrium_has_the_reference_eigenvalues():
    *_, interior = found = find_equilibria(built("cassinari", p=2.28, q=1))
    assert [each.name for each in found] == ["E₀", "E₁", "E₂", "E₃⁺"]
    assert list(interior.state.values()) == pytest.approx(
        [0.8092992, 0.2531646, 1.3463131], rel=1e-6
    )
    assert interior.eigenvalues == pytest.approx(
        [-0.01444536 + 0.0285128j, -0.01444536 - 0.0285128j, -0.6328591], rel=1e-5
    )
    assert (interior.stability, interior.kind) == ("stable", "stable spiral")


def test_a_point_without_a_jacobian_is_undecided_and_cites_the_theorem():
    for each in find_equilibria(built("ratio-dependent", **FIGURE_7))[:2]:
        assert (each.eigenvalues, each.stability) == (None, "undecided")
        assert "Theorem 4.1" in each.reason


def test_a_zero_eigenvalue_leaves_stability_undecided_unless_another_is_positive():
    found = find_equilibria(built("leslie-gower", a0=1, c3=0.025))
    assert [each.stability for each in found] == ["unstable", "unstable", "undecided"]
    assert "fades like 1/t" in found[2].reason


def test_a_line_is_cut_where_its_stability_changes():
    # The line is x1 + x2 = R0 - λx = 1.4, and it is stable where both prey are below λy = 1.
    segments = [each for each in find_equilibria(built("parallel-chains", R0=2)) if each.ends]
    assert [each.stability for each in segments] == ["unstable", "stable", "unstable"]
    assert [end["x1"] for each in segments for end in each.ends] == pytest.approx(
        [1.4, 1, 1, 0.4, 0.4, 0], abs=1e-7
    )


@pytest.mark.parametrize("model", PAPERS)
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_closed_forms_and_the_search_find_the_same_equilibria(model, seed):
    usual, random = built(model), np.random.default_rng(seed)
    values = {name: value * random.uniform(0.8, 1.2) for name, value in usual.parameters.items()}
    values |= {span.name: random.uniform(span.low, span.high) for span in usual.model.planes[0]}

    def listed(model):
        found = find_equilibria(built(model, **values))
        return sorted(
            (np.round([*each.state.values()], 6).tolist(), each.stability) for each in found
        )

    assert listed(without_theory(model)) == listed(model)


@pytest.mark.parametrize(
    ("e", "pair"), [(0.2, -0.00757375 + 0.0836283j), (0.25, 0.0127795 + 0.114413j)]
)
def test_the_search_finds_an_interior_point_that_root_finders_miss(e, pair):
    equations = (
        "x' = x*(1-x) - 0.015*x*y/(0.385+x); y' = e*y*(1-y) + 0.1*x*y/(0.385+x) - "
        "0.9*y*z/(0.385+y); "
        "z' = -0.106*z + 0.9*e*y*z/(0.385+y)"
    )
    interior = find_equilibria(typed(equations, e=e))[-1]
    assert all(interior.state.values())
    assert interior.eigenvalues[0] == pytest.approx(pair, rel=1e-5)


def test_a_point_that_stands_for_a_whole_plane_of_equilibria_says_so():
    # No total is conserved here. S ends where ln(S/2) = S - 3.
    epidemic = typed("S' = -b*S*I; I' = b*S*I - g*I; R' = I/(1 + I)", (2, 1, 1))
    (point,) = [each for each in find_equilibria(epidemic) if each.state["S"] and each.state["R"]]
    assert (point.kind, point.state["I"]) == ("one of a family", 0)
    assert np.log(point.state["S"] / 2) == pytest.approx(point.state["S"] - 3)
