"""A zoom belongs to its run, and a click loads the scenario that its point stands for."""

import pytest

FLAT = "portrait.view=2d"
PAIR = f"model=rm-two-levels&{FLAT}"
TIMES = "plot.layout.xaxis.range"


def zoom(dashboard, panel, corner, other):
    dashboard.drag(dashboard.point(panel, *corner), dashboard.point(panel, *other))
    dashboard.page.wait_for_timeout(400)  # A press any sooner would make a double click.
    return dashboard


def click(dashboard, panel, x, y):
    before = dashboard.page.url
    dashboard.page.mouse.click(*dashboard.point(panel, x, repr(y)))
    return dashboard.until(f"location.href !== {before!r}").settle()


def marks(dashboard):
    return [text for text in dashboard.page.locator(".unusual").all_inner_texts() if text]


@pytest.mark.slow
def test_a_zoom_ends_with_its_run_and_a_double_click_moves_no_slider(dashboard):
    zoom(dashboard.open(f"{FLAT}&time=1200"), "series", (900, 0.5), (1100, 0.5))
    assert dashboard.plot("series", TIMES) == pytest.approx([900, 1100], abs=15)
    assert dashboard.choose("Preset", "Resource alone").plot("series", TIMES) == [0, 600]
    zoom(dashboard, "series", (200, 0.5), (500, 0.5))
    assert dashboard.type("time", "300").plot("series", TIMES) == [0, 300]

    before = dashboard.fields
    zoom(dashboard, "regions", (3, 1), (7, 3))
    assert dashboard.fields["regions.x"] != before["regions.x"]
    dashboard.page.mouse.dblclick(*dashboard.point("regions", 5, 2), delay=40)
    dashboard.page.wait_for_timeout(500)
    assert dashboard.settle().fields == before


@pytest.mark.slow
def test_a_zoom_that_a_slider_leaves_empty_is_dropped(dashboard):
    zoom(dashboard.open("model=logistic&set.K=100&time=50"), "series", (30, 80), (45, 101))
    assert dashboard.type("set.K", "90").plot("series", TIMES) == pytest.approx([30, 45], abs=1)
    assert dashboard.type("set.K", "40").plot("series", TIMES) == [0, 50]


@pytest.mark.slow
def test_a_row_says_that_it_took_the_predator_away_and_so_does_the_map(dashboard):
    page = dashboard.open(f"{PAIR}&page=bifurcations&branches.x=K:0.05:1&maps.size=32").page
    start = {key: text for key, text in dashboard.fields.items() if key.startswith("start.")}
    assert marks(dashboard) == []
    page.locator("#branches-points tr", has_text="ranscritical").get_by_role("button").click()
    dashboard.until("field('start.x2') === '0'").settle()
    assert "the predator is absent" in dashboard.text("#branches-clicked")
    assert marks(dashboard) == ["no x₂"]
    threshold = dashboard.fields["set.K"]

    dashboard.press("Undo that")
    assert dashboard.fields.items() >= (start | {"set.K": threshold}).items()
    assert (marks(dashboard), page.locator("#branches-clicked .note").is_visible()) == ([], False)
    page.go_back()
    dashboard.until("field('start.x2') === '0'").settle().press("Maps")
    assert "without the predator" in dashboard.text("#maps-note")
    assert dashboard.press("Put back the predator").fields["start.x2"] == start["start.x2"]


@pytest.mark.slow
def test_each_release_takes_the_place_of_the_last(dashboard):
    dashboard.open(
        "model=ratio-dependent&preset=Too little agent&page=decide"
        "&release.most=0.64&release.delay=4.7&release.count=2&release.interval=3"
    )
    click(dashboard, "release-beside", 0.305, 2)
    assert (dashboard.fields["start.z"], dashboard.fields["pulses"]) == ("0", "2:z:0.305")
    assert "added a release of z at t = 2" in dashboard.text("#release-beside-clicked")
    assert "1 set" in marks(dashboard)

    def bar(trace, rise):
        """Click the middle of a trace's widest bar, which lies a little off its row."""
        size, row = dashboard.plot(
            "release",
            f"(t => (i => [t.base[i] + t.x[i] / 2, t.y[i]])(t.x.indexOf(Math.max(...t.x))))"
            f"(plot.data[{trace}])",
        )
        x, y = dashboard.point("release", size, repr(row))
        before = dashboard.page.url
        step = dashboard.plot("release", "Math.abs(plot._fullLayout.yaxis._m)")
        dashboard.page.mouse.click(x, y - rise * step)
        dashboard.until(f"location.href !== {before!r}").settle()
        return size

    size = bar(0, 0.17)
    assert float(dashboard.fields["start.z"]) == pytest.approx(size, abs=0.003)
    assert dashboard.fields["pulses"] == ""
    assert "removed a release" in dashboard.text("#release-clicked")
    size, half = bar(1, -0.2), dashboard.fields["start.z"]
    assert float(half) == pytest.approx(size / 2, abs=0.003)
    assert dashboard.fields["pulses"] == f"3:z:{half}"


@pytest.mark.slow
def test_growth_keeps_in_proportion_under_a_click_and_under_the_marker(dashboard):
    dashboard.open(f"{PAIR}&page=decide&enrich.proportion=on&set.K=0.5&set.r=1.5")
    click(dashboard, "enrich", 0.3, 0.01)
    assert float(dashboard.fields["set.K"]) == pytest.approx(0.3, abs=0.01)
    assert float(dashboard.fields["set.r"]) == pytest.approx(3 * float(dashboard.fields["set.K"]))
    assert "also set r to" in dashboard.text("#enrich-clicked")
    here = float(dashboard.fields["set.K"])
    dashboard.drag(dashboard.point("enrich", here, 0.01), dashboard.point("enrich", 0.6, 0.01))
    assert float(dashboard.fields["set.K"]) == pytest.approx(0.6, abs=0.01)
    assert float(dashboard.fields["set.r"]) == pytest.approx(3 * float(dashboard.fields["set.K"]))


@pytest.mark.slow
def test_turning_a_surface_moves_no_slider_but_a_click_on_it_does(dashboard):
    page = dashboard.open(f"{PAIR}&page=maps&maps.size=32&maps.layer=mean:x1&maps.surface=on").page
    box, before = page.locator("#maps-plot").bounding_box(), dashboard.fields
    x, y = box["x"] + box["width"] / 2, box["y"] + 0.45 * box["height"]
    page.mouse.move(x, y)
    dashboard.until("document.querySelector('#maps .hovertext')").page.mouse.down()
    page.wait_for_timeout(500)
    page.mouse.move(x + 30, y, steps=3)
    page.mouse.up()
    assert dashboard.settle().fields == before
    page.mouse.move(x, y)
    page.mouse.down()
    dashboard.until("document.querySelector('.clicking')").page.mouse.up()
    assert dashboard.settle().fields["set.K"] != before["set.K"]
