"""Difference equations and delays on the page."""

import pytest
from playwright.sync_api import expect

from tests.browser.test_drag import hold_and_move
from tests.browsing import only_in_chromium


@pytest.mark.slow
@only_in_chromium
def test_a_cobweb_follows_its_slider_and_a_click_sets_its_start(dashboard):
    page = dashboard.open("model=ricker&show=series,portrait").page
    page.mouse.click(*dashboard.point("portrait", 220, 200))
    dashboard.until("Math.abs(field('start.N') - 220) < 3").settle()
    hold_and_move(dashboard, dashboard.thumb("set.r"), [(-n, 0) for n in range(1, 30)])
    shapes = "drawings.filter(([name]) => name === 'portrait').map(([, points]) => `${points}`)"
    dashboard.until(f"new Set({shapes}).size > 1")
    page.mouse.up()


@pytest.mark.slow
def test_a_delay_is_added_from_the_sidebar_and_its_slider_makes_a_cycle(dashboard):
    page = dashboard.open("model=logistic&page=edit").page
    page.get_by_text("Harvests and seasons").click()
    dashboard.choose("Delay a term", "N: N/K in 1 - N/K").until("field('set.tau')")
    dashboard.settle().type("set.tau", "4")  # rτ = 2, at which the period is 4.402744 delays.
    expect(page.locator("#verdict-sentence")).to_contain_text("period 17.6", timeout=90_000)
    dashboard.until("plotOf('portrait').layout.yaxis.title.text.includes('earlier value')")
    dashboard.type("set.tau", "-1")
    expect(page.locator('[data-field="set.tau"]')).to_contain_text("cannot be negative")
