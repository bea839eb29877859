import numpy as np
import pytest

from chainviz.analysis.equilibria.search import search_equilibria
from chainviz.analysis.regions.invasion import map_invasions
from chainviz.analysis.regions.plane import Plane
from chainviz.analysis.regions.region_map import map_regions, region_at
from chainviz.analysis.regions.subregions import subregion_at
from chainviz.model.model import Span
from chainviz.model.theory import Shade
from tests.scenarios import PAPERS, built, typed, without_theory

CURVES = {
    1.5: {"Γ₀": 0.537467, "Σ": 2.364282},
    2.28: {"Γ₀": 0.483579, "Σ": 1.491756},
    3.5: {"Γ₀": 0.582893, "γ₀": 0.575840, "γ₀′": 0.575947, "Σ": 1.212238, "Θ": 0.671131},
    4.98: {"Γ₀": 0.740979, "γ₀": 0.660157, "γ₀′": 0.660986, "Σ": 1.098096, "Θ": 1.165246},
    8: {"Γ₀": 1.086912, "γ₀": 0.752118, "γ₀′": 0.754306, "Σ": 1.011696, "Θ": 2.579164},
}


def crossings(scenario, across, up):
    """Where each curve meets the plane's left edge."""
    plane = Plane.through(scenario, across, up)
    curves = (*map_regions(plane).curves, *map_invasions(plane).curves)
    return {each.name: y for each in curves for x, y in each.points if abs(x - across.low) < 1e-7}


@pytest.mark.parametrize(
    ("p", "q", "label"),
    [
        (4.98, 0.85, "all three steady, or a cycle without the top predator (IV A, B₁)"),
        (4.98, 0.7, "all three steady, or a cycle without the top predator (IV B, B₁)"),
        (3.5, 0.68, "all three steady (IV A)"),
        (2.28, 1, "all three steady (IV A)"),
        (8, 2.5, "cycle or chaos; rare top predator dies out (V B₂)"),
        (8, 2.65, "cycle or chaos (V)"),
    ],
)
def test_a_subregion_is_named_below_the_invasion_curve_only(p, q, label):
    scenario = built("cassinari", p=p, q=q)
    assert subregion_at(scenario, region_at(scenario)).label == label


@pytest.mark.parametrize("p", CURVES)
def test_cassinaris_curves_match_the_reference(p):
    assert crossings(
        built("cassinari"), Span("p", p, p + 0.5), Span("q", 0.05, 4)
    ) == pytest.approx(CURVES[p], abs=1e-5)


def test_cassinaris_points_and_upright_lines_match_the_reference():
    scenario = built("cassinari")
    found = map_regions(Plane.through(scenario, *scenario.model.planes[0]))
    assert [each.name for each in found.landmarks] == ["A", "B"]
    assert np.ravel([each.points for each in found.landmarks]) == pytest.approx(
        [3.0050125, 0.5358899, 7.438796, 1.021708], abs=1e-5
    )
    places = {each.name: np.nanmean(each.points[:, 0]) for each in found.curves}
    assert (places["α"], places["δ"]) == pytest.approx((1.0025063, 3.0050125), abs=1e-6)


@pytest.mark.parametrize(
    ("model", "across", "up", "expected"),
    [
        ("leslie-gower", Span("c3", 0.038, 0.04), Span("a0", 1.1, 2), {"H₂": 1.29657}),
        (
            "ratio-dependent",
            Span("c1", 1, 1.1),
            Span("c2", 5, 15),
            {"Hopf": 11.0085036, "R": 3 + 45**0.5},
        ),
        (
            "parallel-chains",
            Span("mu", 1.5, 2),
            Span("R0", 0.2, 6),
            {"λx": 0.6, "λx+λy": 1.6, "λx+2λy": 2.6, "R*": 4.4357817},
        ),
        ("rosenzweig-macarthur", Span("r", 1, 1.1), Span("K", 0.5, 0.9), {"H₂": 0.768034}),
    ],
)
def test_any_two_parameters_can_be_the_axes(model, across, up, expected):
    assert crossings(built(model), across, up) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("p", "q", "label"),
    [
        (0.9, 1, "I"),
        (2, 0.3, "II"),
        (4.1, 0.3, "III"),
        (2.28, 1, "IV A"),
        (8, 0.9, "IV B"),
        (4.98, 2, "V"),
    ],
)
def test_cassinaris_regions_have_the_papers_names(p, q, label):
    assert region_at(built("cassinari", p=p, q=q)).symbol == label


@pytest.mark.parametrize("model", PAPERS)
def test_a_region_is_one_of_rest_just_where_the_eigenvalues_say_so(model):
    random = np.random.default_rng(0)
    for _ in range(150):
        scenario = built(
            model,
            **{
                span.name: random.uniform(span.low, span.high)
                for span in built(model).model.planes[0]
            },
        )
        rests = any(
            each.stability == "stable" and all(each.state.values())
            for each in search_equilibria(scenario, is_thorough=False).found
        )
        assert rests == (region_at(scenario).shade in (Shade.REST, Shade.OTHER_REST))


def test_without_theory_the_search_draws_the_same_region_of_rest():
    spans = built("cassinari").model.planes[0]
    found = map_regions(Plane.through(built(without_theory("cassinari")), *spans))
    rests = np.array(["all three steady" in region.words for region in found.regions])[found.cells]
    by_theory = [
        [region_at(built("cassinari", p=p, q=q)).name == "IV" for p in found.xs] for q in found.ys
    ]
    assert (rests == by_theory).mean() > 0.998


def test_a_linear_model_with_a_total_has_one_region():
    scenario = typed("x' = b*y - a*x; y' = a*x - b*y", [1, 0], a=1, b=2)
    found = map_regions(Plane.through(scenario, Span("a", 0, 3), Span("b", 0, 3)))
    assert [region.words for region in found.regions] == ["both steady"]


def test_a_centre_is_not_called_steady():
    scenario = built("lotka-volterra")
    found = map_regions(Plane(scenario, Span("a", 0.1, 3), Span("b", 0.01, 0.2)))
    assert [each.words for each in found.regions] == ["undamped swings"]
