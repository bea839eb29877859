import pytest

from tests.browsing import only_in_chromium
from tests.serving import wait_for

SMALL = "model=rosenzweig-macarthur&page=maps&portrait.view=2d&maps.size=32"


@only_in_chromium
def test_a_map_can_be_clicked_zoomed_and_exported(dashboard):
    page = dashboard.open(SMALL).page
    for words in ("steady level", "cycle with 1 peak", "chaos"):
        assert words in dashboard.text("#maps-key")
    before = dashboard.plot("maps", "(window.drawn = plot.data[0].z).length")
    page.mouse.click(*dashboard.point("maps", 0.5, 1.2))
    dashboard.until("field('set.K') !== '1'").settle()
    assert "steady level" in dashboard.text("#verdict-sentence")
    assert (before, dashboard.plot("maps", "plot.data[0].z === window.drawn")) == (32, True)

    dashboard.drag(dashboard.point("maps", 0.3, 0.9), dashboard.point("maps", 0.7, 1.5))
    dashboard.until("field('maps.x') !== 'K:0.1:1.6'").settle()
    assert dashboard.plot("maps", "[plot.data[0].x[0], plot.data[0].x.at(-1)]") == pytest.approx(
        [0.3, 0.7], abs=0.02
    )
    with page.expect_download() as download:
        dashboard.press("Export").press("Save the map as CSV")
    assert len(download.value.path().read_text().splitlines()) == 1 + 32 * 32


def test_a_long_map_shows_a_coarse_picture_and_can_be_stopped(dashboard, server):
    dashboard.page.goto(
        f"{server.url}#model=parallel-chains&page=maps&portrait.view=2d&maps.size=256"
    )
    dashboard.until("plotOf('maps')?.data?.length")
    dashboard.page.locator("#maps .progress button").click()
    assert "Stopped" in dashboard.settle().text("#maps .progress")
    tab = next(r for r in dashboard.requests if r.method == "POST").headers["x-chainviz-tab"]
    lease = server.folder / "cache" / "leases" / f"{tab}.maps"
    wait_for(lambda: not lease.exists(), seconds=10)  # Left to itself, it would last far longer.


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fields", "panel", "kind"),
    [
        ("maps.layer=lyapunov", "maps", "heatmap"),
        ("maps.layer=mean:x3&maps.surface=on", "maps", "surface"),
        ("maps.kind=orbits&orbits.x=K:0.5:0.9", "orbits", "scatter"),
        ("maps.kind=orbits&orbits.x=K:0.5:0.7&orbits.start=follow", "orbits", "scatter"),
    ],
)
def test_every_kind_of_map_draws(dashboard, fields, panel, kind):
    assert dashboard.open(f"{SMALL}&{fields}").plot(panel, "plot.data[0].type") == kind
    assert dashboard.page.locator(".failed").count() == 0


@pytest.mark.slow
def test_basins_name_each_outcome_with_its_share(dashboard):
    dashboard.open(
        "model=ratio-dependent&preset=Three possible "
        "fates&page=maps&maps.kind=basins&basins.size=64"
    )
    legend = dashboard.text("#basins-key")
    for words in ("Every species dies out", "The crop persists", "All three species persist"):
        assert words in legend


def test_the_kind_of_map_can_be_switched(dashboard):
    dashboard.open(f"{SMALL}&basins.size=32&set.K=0.5").page.locator("#maps").get_by_text(
        "Basins"
    ).click()
    assert "at a steady level" in dashboard.until("field('maps.kind') === 'basins'").settle().text(
        "#basins"
    )
