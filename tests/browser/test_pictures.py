"""Exported images, keys, and plots under a finger."""

import re
from html import unescape

import pytest

from tests.browsing import only_in_chromium

# Returns the share of each edge of an image on which something is painted, and then of the whole.
PAINTED = """async address => {
    const image = Object.assign(new Image(), { src: address });
    await image.decode();
    const { width, height } = image;
    const context = new OffscreenCanvas(width, height).getContext('2d');
    context.drawImage(image, 0, 0);
    const share = (...box) => {
        const { data } = context.getImageData(...box);
        return data.filter((value, i) => i % 4 === 0 && data[i + 3] && value < 235).length
            / (data.length / 4);
    };
    return [[0, 0, width, 3], [0, height - 3, width, 3], [0, 0, 3, height],
        [width - 3, 0, 3, height], [0, 0, width, height]].map(box => share(...box));
}"""


def saved_svg(dashboard, panel):
    page = dashboard.press("Export").choose("Panel", panel).page
    with page.expect_download(timeout=90_000) as download:
        page.get_by_role("button", name="Save as SVG").click()
    page.keyboard.press("Escape")
    page.get_by_role("dialog").wait_for(state="hidden")
    return download.value.path().read_text()


def words_in(svg):
    return unescape(re.sub("<.*?>|\u200b", "", svg.partition("<style>")[0]))


def without_ids(svg):
    return re.sub(r'(id|class)="[^"]*"|url\([^)]*\)', "", svg)


@only_in_chromium
def test_an_image_is_the_same_from_any_window_and_names_its_values(dashboard):
    dashboard.page.set_viewport_size({"width": 1366, "height": 650})
    dashboard.open("model=hastings-powell&time=300&start.x=0.77")
    wide = saved_svg(dashboard, "Phase portrait")
    (scene,) = re.findall(r'href="(data:image/png[^"]*)"', wide)
    *edges, whole = dashboard.page.evaluate(PAINTED, scene)
    assert edges == [0, 0, 0, 0]
    assert whole > 0.005
    for words in (
        "Chaos in a food chain: phase portrait",
        "b₁ = 3",
        "x(0) = 0.77",
        "Time span 300",
        "start",
    ):
        assert words in words_in(wide)
    dashboard.page.set_viewport_size({"width": 900, "height": 1000})
    tall = saved_svg(dashboard.settle(), "Phase portrait")
    is_same = without_ids(tall) == without_ids(wide)  # Too long for pytest to compare.
    assert is_same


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
    is_same = without_ids(saved_svg(dashboard.settle(), "Region map")) == without_ids(image)
    assert is_same
    assert words_in(image).count("cycle or chaos") == 2  # An image's key has every colour.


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
    assert "H a cycle is born" in words_in(saved_svg(dashboard, "Bifurcation diagram"))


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
