import csv
import struct

import pytest
from axe_playwright_python.sync_playwright import Axe

from chainviz import load_model
from tests.browsing import FIREFOX, only_in_chromium
from tests.scenarios import PAPERS

CAMERA = "plot._fullLayout.scene._scene.getCamera().eye"
CURVE = "plot.data.at(-1).y.reduce((a, b) => a + b)"


def test_it_opens_on_a_working_example_that_fits_the_screen(dashboard):
    dashboard.open()
    assert "cycle of period 216.1" in dashboard.text("#verdict-sentence")
    assert dashboard.page.locator(".js-plotly-plot").count() == 4
    assert (
        dashboard.page.evaluate(
            "(m => m.scrollHeight - m.clientHeight)(document.querySelector('main'))"
        )
        == 0
    )


@pytest.mark.skipif(bool(FIREFOX), reason="Firefox's taller text leaves no room for B₁.")
def test_the_first_region_map_names_every_region_and_curve(dashboard):
    dashboard.open()
    symbols = {
        "I",
        "II",
        "III",
        "IV A",
        "IV B",
        "V",
        "α",
        "δ",
        "Γ₀",
        "γ₀",
        "γ₀′",
        "Σ",
        "Θ",
        "A",
        "B",
    }
    labels = dashboard.page.locator("#regions .annotation:visible").all_text_contents()
    assert symbols | {"B₁", "B₂"} == {each.rpartition("(")[2].rstrip(")") for each in labels}
    key = dashboard.page.locator("#regions-key b").all_text_contents()
    assert symbols | {"B₁, B₂"} == set(map(str.strip, key))


def test_a_drag_redraws_before_release_ends_on_its_last_value_and_is_one_step_back(
    dashboard, new_dashboard
):
    page = dashboard.open().page
    entries, (x, y) = page.evaluate("history.length"), dashboard.thumb("set.q")
    page.mouse.move(x, y)
    page.mouse.down()
    for shift in (10, 20):
        before = dashboard.plot("series", CURVE)
        page.mouse.move(x - shift, y, steps=4)
        dashboard.until(f"(plot => {CURVE})(plotOf('series')) !== {before}")
    page.mouse.move(x - 37, y, steps=8)
    page.mouse.up()
    dashboard.settle()

    assert float(dashboard.fields["set.q"]) == pytest.approx(0.8, abs=0.15)
    assert dashboard.box("set.q").input_value() == dashboard.fields["set.q"]
    fresh = new_dashboard().open(page.url.partition("#")[2])
    assert dashboard.plot("series", CURVE) == fresh.plot("series", CURVE)
    assert dashboard.text("#verdict-sentence") == fresh.text("#verdict-sentence")
    assert page.evaluate("history.length") == entries + 1
    page.go_back()
    assert dashboard.settle().box("set.q").input_value() == "2"


def test_the_first_rotation_and_a_zoom_survive_a_slider(dashboard):
    dashboard.open()
    untouched = dashboard.plot("portrait", CAMERA)
    dashboard.drag((1100, 280), (1200, 300))
    dashboard.drag(dashboard.point("series", 200, 1), dashboard.point("series", 500, 1))
    dashboard.page.wait_for_timeout(400)
    camera = dashboard.plot("portrait", CAMERA)
    zoom = dashboard.plot("series", "plot.layout.xaxis.range")
    assert camera != pytest.approx(untouched, abs=0.1)
    assert zoom == pytest.approx([200, 500], abs=10)
    assert dashboard.plot("portrait", "plot.data.find(t => t.uid === 'stretch').x.length") > 100

    x, y = dashboard.thumb("set.p")
    dashboard.drag((x, y), (x - 20, y))
    assert dashboard.fields["set.p"] != "4.98"
    assert dashboard.plot("portrait", CAMERA) == pytest.approx(camera, abs=0.01)
    assert dashboard.plot("series", "plot.layout.xaxis.range") == zoom


def test_a_click_on_the_map_moves_the_sliders_and_hovering_explains(dashboard):
    dashboard.open().page.mouse.move(*dashboard.point("regions", 7, 0.3))
    dashboard.until(
        "document.querySelector('#regions .hovertext')?.textContent.includes('dies out')"
    )
    dashboard.page.mouse.click(*dashboard.point("regions", 2.28, 1))
    dashboard.until("field('set.p') !== '4.98'").settle()
    assert float(dashboard.box("set.p").input_value()) == pytest.approx(2.28, abs=0.05)
    slider = dashboard.page.locator('[data-field="set.q"] [role=slider]')
    assert float(slider.get_attribute("aria-valuenow")) == pytest.approx(1, abs=0.05)
    assert "steady level" in dashboard.text("#verdict-sentence")


@pytest.mark.slow
def test_a_shared_link_restores_the_view_in_a_new_browser(dashboard, new_dashboard):
    dashboard.open("model=leslie-gower").press("Pin run").type("set.a0", "1,7")
    dashboard.page.get_by_text("Log", exact=True).click()
    dashboard.settle().press("Share")
    assert "only on this computer" in dashboard.text("#share-warning")
    assert "Aziz-Alaoui" in dashboard.page.locator("#share-citation").input_value()
    other = new_dashboard().open(
        dashboard.page.locator("#share-link").input_value().partition("#")[2]
    )
    assert other.fields == dashboard.fields
    assert "period 61.44" in other.text("#verdict-sentence")
    assert other.plot("series", "plot.layout.yaxis.tickprefix") == "10<sup>"
    assert "a₀ = 2.1" in other.text("#series")


def test_a_bad_value_is_explained_beside_its_field_and_the_picture_stays(dashboard):
    before = dashboard.open().plot("series", CURVE)
    dashboard.type("set.p", "<b>many")
    assert "'<b>many' is not a number" in dashboard.text('[data-field="set.p"]')
    assert (dashboard.fields["set.p"], dashboard.plot("series", CURVE)) == ("4.98", before)
    dashboard.type("set.p", "61/3")
    assert "not a number" not in dashboard.text('[data-field="set.p"]')
    slider = dashboard.page.locator('[data-field="set.p"] [role=slider]')
    assert float(slider.get_attribute("aria-valuemax")) > 61 / 3
    assert dashboard.press("Reset all values").box("set.p").input_value() == "4.98"


def test_a_damaged_link_keeps_what_is_valid(dashboard):
    dashboard.open("model=cassinari&set.p=2.28&set.q=1e&set.zz=3")
    assert (dashboard.fields["set.p"], dashboard.fields["set.q"]) == ("2.28", "2")
    assert "not a number" in dashboard.text('[data-field="set.q"]')
    assert "no parameter 'zz'" in dashboard.text("#alert")


def test_time_and_the_portrait_are_linked(dashboard):
    mark = "document.querySelector('#portrait .cursor[data-shape=dot]')"
    moment = (
        f"(x => x.p2l({mark}.getBoundingClientRect().x + 6.5 - x._offset"
        " - plotOf('portrait').getBoundingClientRect().x))(plotOf('portrait')._fullLayout.xaxis)"
    )
    dashboard.open("portrait.view=2d").page.mouse.move(*dashboard.point("series", 350, 1))
    assert dashboard.until(mark).page.evaluate(moment) == pytest.approx(0.996, abs=0.01)
    dashboard.page.get_by_role("button", name="Play", exact=True).click()
    dashboard.until(
        f"{mark} && {moment} < 0.5 && document.querySelector('#series [data-shape=line]')"
    )


def test_a_planar_view_has_nullclines_and_a_click_sets_the_start(dashboard):
    dashboard.open("portrait.view=2d&time=100").press(
        "Leave out the other species, to see nullclines"
    )
    consumer = dashboard.plot("portrait", "[...plot.data[2].x].filter(Number.isFinite)")
    assert consumer == pytest.approx([1.0025063 / 4.98] * len(consumer), abs=1e-3)
    dashboard.page.mouse.click(*dashboard.point("portrait", 0.5, 0.55))
    dashboard.until("field('start.x') !== '0.8'").settle()
    assert [float(dashboard.fields[f"start.{name}"]) for name in "xy"] == pytest.approx(
        [0.5, 0.55], abs=0.02
    )


def test_an_equilibrium_can_be_chosen_and_started_near(dashboard):
    dashboard.open().press("E₂").press("Start near here")
    assert float(dashboard.fields["start.x"]) == pytest.approx(1.0025063 / 4.98, rel=0.02)
    assert 0 < float(dashboard.fields["start.z"]) < 0.05


@only_in_chromium
def test_panels_and_the_run_can_be_exported(dashboard):
    page = dashboard.open().press("Export").page
    page.get_by_label("Height in mm").fill("63.5")
    page.get_by_label("Dots per inch").fill("254")
    dashboard.press("1½ columns, 120 mm").until("document.getElementById('export-width').value")

    def saved(button):
        with page.expect_download(timeout=90_000) as download:
            page.get_by_role("button", name=button).click()
        return download.value.path().read_bytes()

    assert b'width="120mm" height="63.5mm"' in saved("Save as SVG")
    assert struct.unpack(">II", saved("Save as PNG")[16:24]) == (1200, 635)
    lines = saved("Save the run as CSV").decode().splitlines()
    assert "--set p=4.98" in lines[1]
    assert list(csv.reader(lines[2:4])) == [["t", "x", "y", "z"], ["0", "0.8", "0.2", "1"]]


@pytest.mark.slow
def test_other_outcomes_and_the_check_are_one_click_away(dashboard):
    dashboard.open("set.p=4.1&set.q=0.7").press("Other outcomes").press("Check this run")
    assert "2 outcomes" in dashboard.text("#portrait-note")
    assert "period 21.13" in dashboard.text("#portrait-note")
    assert "agrees to 1% throughout" in dashboard.text("#series-note")


def test_without_webgl_the_portrait_is_flat_and_says_why(dashboard):
    dashboard.page.add_init_script(
        "const real = HTMLCanvasElement.prototype.getContext;"
        "HTMLCanvasElement.prototype.getContext = function (k, o) { return "
        "k.includes('webgl') ? null : real.call(this, k, o); }"
    )
    assert "no WebGL" in dashboard.open().text("#portrait-note")
    assert dashboard.plot("portrait", "plot.data[0].type") == "scatter"


def test_on_a_phone_panels_stack_and_the_sidebar_is_a_drawer(new_dashboard):
    phone = new_dashboard(width=390, height=800).open()
    assert (
        phone.page.evaluate("(m => m.scrollWidth - m.clientWidth)(document.querySelector('main'))")
        == 0
    )
    assert not phone.box("set.p").is_visible()
    assert phone.press("Settings").box("set.p").is_visible()


@pytest.mark.parametrize("page", ["edit", "data"])
def test_on_a_phone_a_form_stands_above_its_plots(new_dashboard, page):
    phone = new_dashboard(width=390, height=800).open(f"model=lotka-volterra&page={page}")
    boxes = [panel.bounding_box() for panel in phone.page.locator("main .panel:visible").all()]
    assert len(boxes) > 2
    assert all(370 < box["width"] <= 390 - box["x"] for box in boxes)


@pytest.mark.parametrize("scheme", ["light", pytest.param("dark", marks=pytest.mark.slow)])
def test_axe_finds_nothing_serious(new_dashboard, scheme):
    dashboard = new_dashboard(color_scheme=scheme, bypass_csp=True).open()
    dashboard.page.get_by_text("Other parameters").click()
    dashboard.page.get_by_label("Region map: options").click()
    violations = Axe().run(dashboard.page).response["violations"]
    assert [
        (v["id"], v["nodes"][0]["html"])
        for v in violations
        if v["impact"] in ("serious", "critical")
    ] == []


@pytest.mark.slow
@pytest.mark.parametrize("model", PAPERS)
def test_every_preset_draws(dashboard, model):
    dashboard.open(f"model={model}")
    for preset in load_model(model).presets:
        dashboard.choose("Preset", preset.name)
        assert dashboard.page.locator('input[aria-label="Preset"]').input_value() == preset.name
        assert dashboard.page.locator(".failed, .stale").count() == 0
        assert dashboard.plot(
            "series", "plot.data.every(t => t.y.length > 20 && t.y.every(Number.isFinite))"
        )


@pytest.mark.slow
def test_the_menus_change_the_model_and_the_preset(dashboard):
    dashboard.open().choose("Model", "Biological control").choose("Preset", "Total collapse")
    assert "Every species dies out" in dashboard.text("#verdict-sentence")
    assert dashboard.box("set.c1").input_value() == "4"


def test_the_equations_are_those_of_the_model_that_is_chosen(dashboard):
    count = "document.querySelectorAll('#sidebar .equations mjx-container').length"
    dashboard.open().until(f"{count} === 3")
    dashboard.open("model=lotka-volterra").until(f"{count} === 2")


@pytest.mark.slow
def test_the_plots_follow_when_the_system_turns_dark(new_dashboard):
    dashboard = new_dashboard(color_scheme="light").open("model=logistic")
    ink = "plotOf('series')._fullLayout.font.color"
    light = dashboard.page.evaluate(ink)
    dashboard.page.emulate_media(color_scheme="dark")
    dashboard.until(f"{ink} !== '{light}'", seconds=30)


@pytest.mark.slow
def test_the_first_turn_holds_where_the_plot_has_never_changed_its_size(dashboard):
    untouched = dashboard.open("model=hastings-powell&time=100").plot("portrait", CAMERA)
    dashboard.drag((1100, 280), (1200, 300)).page.wait_for_timeout(800)
    assert dashboard.plot("portrait", CAMERA) != pytest.approx(untouched, abs=0.1)
