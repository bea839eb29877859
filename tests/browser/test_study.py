import zipfile

import pytest
from playwright.sync_api import expect

from chainviz.formats.study import read_study
from tests.browsing import only_in_chromium
from tests.serving import ROOT

SAMPLE = (ROOT / "tests" / "samples" / "study-v1.toml").read_text("utf-8")
DROP = """text => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], "study (1).toml"));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
LONG = 90_000  # Milliseconds.


@pytest.mark.slow
@only_in_chromium
def test_panels_are_kept_grouped_exported_and_joined_by_a_dropped_study(dashboard):
    page = dashboard.open("model=lotka-volterra&time=20&portrait.view=2d").page
    expect(page.locator("#tab-study")).to_be_hidden()
    dashboard.drag(dashboard.point("series", 5, 1), dashboard.point("series", 15, 1))
    dashboard.until("document.querySelector('#series .zoomed')")
    page.click("#open-export")
    page.get_by_label("Caption in the study").fill("<b>Cycles</b> & 100%")
    page.click("#study-add")
    expect(page.locator("#study-added")).to_contain_text("Added as figure 1.")
    dashboard.choose("Panel", "Phase portrait")
    page.click("#study-add")
    expect(page.locator("#study-added")).to_contain_text("Added as figure 1b.")
    page.keyboard.press("Escape")
    page.click("#tab-study")

    def expect_panels(*titles):
        expect(page.locator(".study-panel a")).to_have_text([*titles])

    page.get_by_label("Move panel 1b up").click()
    expect_panels("Phase portrait", "Time series")
    page.get_by_label("Move panel 1b to").select_option(label="A new figure")
    expect(page.get_by_label("Caption of panel 2a")).to_have_value("<b>Cycles</b> & 100%")
    page.get_by_label("Title of figure 2").fill("Later")
    page.get_by_label("Remove panel 1a").click()
    expect_panels("Time series")
    expect(page.get_by_label("Title of figure 1")).to_have_value("Later")
    page.get_by_label("Undo").click()
    expect_panels("Phase portrait", "Time series")
    page.reload()
    expect(page.locator(".plate img")).to_have_count(2)

    with page.expect_download(timeout=LONG) as saved:
        page.get_by_role("button", name="Export as a zip").click()
    archive = zipfile.ZipFile(saved.value.path())
    assert {"figure-2.pdf", "numbers/figure-1.csv", "analysis.tex"} <= {*archive.namelist()}
    text = archive.read("study.toml").decode()
    later = read_study(text).figures[1]
    assert (later.title, later.panels[0].caption) == ("Later", "<b>Cycles</b> & 100%")
    assert later.panels[0].zoom["x"] == pytest.approx([5, 15], abs=0.2)

    page.evaluate(DROP, "study = 7")
    expect(page.locator("#alert-action")).to_contain_text("Update chainviz")
    page.evaluate(DROP, f"{text}\n[[figure]]{SAMPLE.partition('[[figure]]')[2]}")
    expect_panels("Phase portrait", "Time series", "Time series", "Phase portrait", "Time series")
    page.get_by_label("Remove all").click()
    expect(page.locator("#study-figures")).to_contain_text("There is nothing in the study")
