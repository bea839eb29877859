"""What is shown belongs to the settings that are shown."""

import pytest

from tests.browsing import only_in_chromium


@only_in_chromium
@pytest.mark.slow
def test_the_map_and_the_badge_follow_the_sliders_and_a_message_is_not_exported(dashboard):
    page = dashboard.open("portrait.view=2d&set.p=5&set.q=0.85").page
    assert "steady, or a cycle without the top predator (IV A, B₁)" in dashboard.text(".badge")
    x, y = dashboard.thumb("set.q")
    dashboard.drag((x, y), (x + 400, y))
    assert (
        4
        < float(dashboard.fields["set.q"])
        < dashboard.plot("regions", "plot.layout.yaxis.range[1]")
    )
    assert page.locator("#regions .marker[data-shape=dot]").is_visible()

    dashboard.choose("Preset", "Resource alone")
    page.locator("#portrait").get_by_text("Peaks", exact=True).click()
    dashboard.until("document.querySelector('#portrait.failed')").settle()
    saved = []
    page.on("download", lambda download: saved.append(download))
    dashboard.press("Export").choose("Panel", "Phase portrait").press("Save as SVG")
    assert "has no peaks" in dashboard.text("#export-problem")
    with page.expect_download(timeout=90_000):
        dashboard.choose("Panel", "Time series").press("Save as SVG")
    assert [download.suggested_filename for download in saved] == ["cassinari-series.svg"]


@pytest.mark.slow
def test_founder_control_is_two_whole_paths_with_a_key_each(dashboard):
    dashboard.open("model=competition&preset=The start decides")
    first, second = (key for key in dashboard.fields if key.startswith("start."))
    starts = f"model=competition&preset=The start decides&{first}=10&{second}=20"
    dashboard.open(starts).press("Pin run").type("time", "200")
    dashboard.page.get_by_text("Start", exact=True).click()
    dashboard.type(first, "30")
    entry = dashboard.page.locator("#portrait-key li", has_text="pinned")
    assert "= 10" in entry.inner_text()
    assert entry.locator(".mark").get_attribute("class") == "mark solid"
    ends = "(t => [t.x[0], t.y[0], t.x.at(-1)])"
    pinned = "plot.data[plot.data.findIndex(t => t.uid === 'transient') - 2]"
    assert dashboard.plot("portrait", f"{ends}({pinned})") == pytest.approx([10, 20, 0], abs=0.1)
