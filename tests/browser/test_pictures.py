"""Exported images, keys, and plots under a finger."""

import pytest
from playwright.sync_api import expect

from chainviz.figures.palette import DARK, LIGHT
from tests.browser.test_data import HAS_TABLE, upload
from tests.browsing import only_in_chromium
from tests.printed import squeezed, words_in

ALL = "All of these, as one lettered figure"


def saved_svg(dashboard, panel, *ticks):
    page = dashboard.press("Export").choose("Panel", panel).page
    for label in ticks:
        page.get_by_label(label).check()
    with page.expect_download(timeout=90_000) as download:
        page.get_by_role("button", name="Save as SVG").click()
    page.keyboard.press("Escape")
    page.get_by_role("dialog").wait_for(state="hidden")
    return download.value.path().read_text()


@pytest.mark.slow
@only_in_chromium
def test_an_image_keeps_the_zoom_names_its_values_and_is_for_white_paper(dashboard):
    link = "model=rm-two-levels&time=300&start.x1=0.37&show=series,portrait"
    dashboard.page.emulate_media(color_scheme="dark")
    page = dashboard.open(link).page
    left, right = (dashboard.point("series", time, 0.3) for time in (102, 148))
    dashboard.drag(left, right).until("document.querySelector('#series .zoomed')")
    svg = saved_svg(dashboard, ALL, "Name the model and its values")
    for phrase in (
        "(b)",
        "phase portrait.",
        "x1(0) = 0.37",
        "110 120 130 140 time",
        "series' zoom",
    ):
        assert squeezed(phrase) in words_in(svg)
    assert LIGHT.warning in svg  # It is the zoom's colour, which the browser chose.
    assert DARK.warning not in svg

    dashboard.press("Export").page.get_by_label("Width in mm").fill("601")
    dashboard.press("Save as PDF")
    expect(page.locator("#export-problem")).to_contain_text("must be from 30 to 600 mm")


@pytest.mark.slow
@only_in_chromium
def test_images_of_the_data_page_hold_the_measured_points_and_the_fit(dashboard):
    dashboard.open("model=logistic&page=data&time=6")
    upload(dashboard, "day,N\n0,1.1\n1,2.4\n2,5.9\n3,12\n4,21\n5,31\n6,35\n7,39")
    dashboard.until(HAS_TABLE).settle().press("Fit").until("plotOf('fitted')?.data.length").settle()
    words = words_in(saved_svg(dashboard, ALL))
    for phrase in ("95% of plausible fits", "measured N", "ln (measured / model)"):
        assert squeezed(phrase) in words


@pytest.mark.slow
@only_in_chromium
def test_a_key_lists_only_what_the_labels_leave_unsaid(dashboard):
    def listed():
        return dashboard.page.locator("#regions-key li:visible").all_inner_texts()

    dashboard.open("model=cassinari&portrait.view=2d")
    small, image = listed(), saved_svg(dashboard, "Region map")
    assert dashboard.page.locator("#regions-key .mark:is(.solid, .dash, .speck)").count() == 0
    assert not any("cycle or chaos" in entry for entry in small)
    assert any("three start to cycle" in entry for entry in small)
    dashboard.press("Region map: fill the screen")
    dashboard.until("plotOf('regions').clientWidth > 900")
    dashboard.until(
        "document.querySelector('#regions-key [data-entry^=three\\\\ start][data-needless]')"
    )
    assert (
        "three start to cycle (Σ)"
        in dashboard.page.locator("#regions .annotation:visible").all_text_contents()
    )
    assert len(listed()) < len(small) - 2
    dashboard.page.keyboard.press("Escape")
    dashboard.page.set_viewport_size({"width": 1000, "height": 600})
    is_same = saved_svg(dashboard.settle(), "Region map") == image
    assert is_same
    assert words_in(image).count(squeezed("cycle or chaos")) == 2  # Its key has every colour.


@pytest.mark.slow
@only_in_chromium
def test_small_ticks_are_thinned_and_an_image_explains_its_bifurcations(dashboard):
    dashboard.open("model=rm-two-levels&page=bifurcations&portrait.view=2d&branches.orbits=off")
    for width, height in ((1280, 800), (1100, 650)):
        dashboard.page.set_viewport_size({"width": width, "height": height})
        dashboard.page.wait_for_timeout(500)
        clashes = dashboard.settle().page.evaluate("clashes()")
        assert [clash for clash in clashes if clash.startswith("eigen")] == []
        assert "0" in dashboard.page.locator("#eigen .ytick text").all_text_contents()
    assert "a cycle is born" not in dashboard.text("#branches-key")  # The table explains it.
    assert squeezed("H: a cycle is born") in words_in(saved_svg(dashboard, "Bifurcation diagram"))


@pytest.mark.slow
@only_in_chromium
def test_on_a_phone_a_swipe_scrolls_a_tap_clicks_and_the_risk_form_fits(new_dashboard):
    phone = new_dashboard(width=390, height=800, has_touch=True).open("model=lotka-volterra")
    page, screen = phone.page, phone.page.context.new_cdp_session(phone.page)

    def swipe(panel):
        box = page.locator(f"#{panel}-plot").bounding_box()
        x, y = box["x"] + 0.4 * box["width"], box["y"] + 0.7 * box["height"]
        for kind, shift in [("touchStart", 0), *(("touchMove", 10 * n) for n in range(1, 12))]:
            points = [{"x": x + shift / 2, "y": y - shift}]
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
            page.wait_for_timeout(20)
        page.wait_for_timeout(200)  # A finger that has come to rest does not fling the page.
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        phone.settle()

    before = phone.fields
    for panel in ("series", "portrait"):
        page.locator(f"#{panel}").scroll_into_view_if_needed()
        top = page.evaluate("document.querySelector('main').scrollTop")
        swipe(panel)
        assert page.evaluate("document.querySelector('main').scrollTop") > top + 50
    assert (phone.fields, page.locator(".zoomed").count()) == (before, 0)

    page.touchscreen.tap(*phone.point("portrait", 20, 30))
    phone.until(f"field('start.L') !== '{before['start.L']}'").settle()
    start = [float(phone.fields[f"start.{name}"]) for name in "HL"]
    assert start == pytest.approx([20, 30], abs=1.5)

    phone.press("Time series: fill the screen").until("plotOf('series').clientHeight > 500")
    swipe("series")
    assert page.locator("#series .zoomed").count() == 1

    page.keyboard.press("Escape")
    phone.open("model=lotka-volterra&page=decide&decide.question=risk&risk.runs=200&time=2")
    boxes = page.locator("#risk .fields input:visible").all()
    assert len(boxes) == 6
    for box in (box.bounding_box() for box in boxes):
        assert 90 < box["width"] < 390 - box["x"]
