import pytest
from playwright.sync_api import expect


@pytest.mark.slow
def test_responses_lags_sensitivity_and_a_slow_change_are_on_the_page(dashboard):
    page = dashboard.page
    # At N = 50 the slope of N' is -0.25, so a unit of inflow adds 4.
    dashboard.open("model=logistic&set.h=0.25&branches.cycles=off&branches.orbits=off")
    page.locator("#eigen").get_by_text("Press", exact=True).click()
    expect(page.locator("#eigen-table")).to_contain_text("Return rate 0.25", timeout=60_000)
    dashboard.until("plotOf('eigen').layout.annotations?.[0]?.text === '+4'")

    page.get_by_text("Change slowly").click()
    dashboard.choose("Ramp a parameter", "harvest rate h")
    dashboard.until("field('branches.kind') === 'slow' && field('branches.x').startsWith('h:')")
    expect(page.locator("#ramp-note")).to_contain_text("from 0.25 to 1", timeout=60_000)
    page.get_by_role("switch", name="Noise").click()
    dashboard.until("plotOf('ramp').layout.yaxis2?.title.text === 'variance'")

    dashboard.open(
        "model=logistic&page=decide&decide.question=matters&matters.scope=all&matters.samples=200"
    )
    expect(page.locator("#matters-answer")).to_contain_text("with K (PRCC +1.00)", timeout=60_000)
    expect(page.locator("#matters-key")).to_contain_text("steady level 100%")
    dashboard.press("Edit these ranges")
    dashboard.until("field('matters.ranges') === 'r=0.375:0.625; K=75:125'")

    dashboard.open("model=lotka-volterra&eigen.view=press").press("Details")
    expect(page.locator("#eigen .ytick")).to_have_text(["H", "L"], timeout=60_000)
    expect(page.locator("#verdict-details")).to_contain_text("lag after H", timeout=60_000)
