import math

import pytest

from chainviz import export_scenario
from chainviz.formats.link import pack_source
from tests.solver.test_events import fishery

RATIO = "model=ratio-dependent&page=bifurcations&branches.x=c2:10.9:11.04&portrait.view=2d"


@pytest.mark.slow
def test_a_click_loads_an_unstable_cycle_with_its_multipliers(dashboard):
    assert "abrupt" in dashboard.open(RATIO).text("#branches-points")
    unstable = "plot.data.find(t => t.hovertemplate?.startsWith('unstable cycle'))"
    x, y = dashboard.plot(
        "branches", f"(t => [t.x[t.x.length - 4], t.y[t.y.length - 4]])({unstable})"
    )
    dashboard.page.mouse.move(*dashboard.point("branches", x, y))
    dashboard.until("document.querySelector('#branches .hovertext')").page.mouse.click(
        *dashboard.point("branches", x, y)
    )
    dashboard.until("field('eigen.view') === 'multipliers'").settle()
    assert 10.9839 < float(dashboard.fields["set.c2"]) < 11.0085
    assert "is unstable" in dashboard.text("#eigen-table")
    assert dashboard.plot("eigen", "plot.data.at(-1).x[0]") > 1


@pytest.mark.slow
def test_a_special_point_loads_from_the_table_and_the_diagram_exports(dashboard):
    dashboard.open(RATIO).press("11.0085")
    assert float(dashboard.fields["set.c2"]) == pytest.approx(11.0085036)
    with dashboard.page.expect_download() as download:
        dashboard.press("Export").press("Save the diagram as CSV")
    assert ",cycle-fold," in download.value.path().read_text()


@pytest.mark.slow
def test_curves_in_two_parameters_lie_over_the_map(dashboard):
    dashboard.open("page=bifurcations&branches.kind=two&branches.cycles=off&portrait.view=2d")
    assert {"TC", "F", "H", "ZH"} <= set(
        dashboard.plot("curves", "plot.layout.annotations.map(a => a.text)")
    )


@pytest.mark.slow
def test_a_harvested_model_has_curves_over_its_regime_map_and_multipliers(dashboard):
    """The stock is lost where the share taken is 1 - exp(-r·interval)."""
    source = pack_source(export_scenario(fishery(), "toml"))
    axes = "curves.x=share:0.1:0.9&curves.y=interval:0.2:3"
    dashboard.open(f"source={source}&page=bifurcations&branches.kind=two&{axes}")
    assert "CI" in dashboard.plot("curves", "plot.layout.annotations.map(a => a.text)")
    dashboard.open(f"source={source}&eigen.view=multipliers")
    assert f"{math.exp(-1.2) / 0.6:.3g}" in dashboard.text("#eigen")
