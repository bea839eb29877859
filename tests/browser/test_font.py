"""The page and its images are set in the font that is served, whatever fonts the machine has."""

import fontpkg_roboto
import pytest

from tests.browsing import FIREFOX

pytestmark = pytest.mark.skipif(bool(FIREFOX), reason="Only Chromium says which font it used.")

UPRIGHT, ITALIC = (
    fontpkg_roboto.ROOT / "files" / f"Roboto{style}[wdth,wght].ttf" for style in ("", "-Italic")
)
SIGNS = "αβγδεζηθικλμνξοπρστυφχψωΓΔΘΛΞΠΣΦΨΩ₀₁₂₃₄₅₆₇₈₉⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻′″−±×÷≤≥"


def fonts_in_use(page, selector):
    """Ask Chromium which fonts drew these elements' glyphs, and whether each was fetched."""
    session = page.context.new_cdp_session(page)
    session.send("Emulation.setScriptExecutionDisabled", {"value": True})  # Nothing is redrawn.
    session.send("DOM.enable")
    session.send("CSS.enable")
    root = session.send("DOM.getDocument")["root"]["nodeId"]
    nodes = session.send("DOM.querySelectorAll", {"nodeId": root, "selector": selector})["nodeIds"]
    fonts = {
        (font["familyName"], font["isCustomFont"])
        for node in nodes
        for font in session.send("CSS.getPlatformFontsForNode", {"nodeId": node})["fonts"]
    }
    session.send("Emulation.setScriptExecutionDisabled", {"value": False})
    return fonts


def test_nothing_is_drawn_until_the_font_is_there_and_then_all_is_set_in_it(dashboard):
    page, held = dashboard.page, []
    page.route("**/font/*", lambda route: held.append(route))
    page.goto(dashboard.url, wait_until="commit")
    dashboard.until("window.dash_clientside?.chainviz")
    page.wait_for_timeout(300)
    assert len(held) >= 2
    assert not [request.url for request in dashboard.requests if "_dash-layout" in request.url]
    for route in held:
        route.continue_()
    page.unroute("**/font/*")
    dashboard.settle().until("document.querySelector('#regions [data-label]')")
    signs = f"<p>{SIGNS}</p><b>{SIGNS}</b><i>{SIGNS}</i><b><i>{SIGNS}</i></b>"
    page.evaluate("signs => document.getElementById('lesson').innerHTML = signs", signs)
    for selector in ("#lesson *", "svg.main-svg :is(text, tspan)", ".key *, h2, nav button, td"):
        assert fonts_in_use(page, selector) == {("Roboto", True)}, selector
