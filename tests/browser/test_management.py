"""Harvests, seasons, drivers and risk, as a user meets them."""

import math

import pytest

from tests.solver.test_events import before_harvest

SAMPLE = "day,fish,Temp (°C)\n0,5,4\n10,50,12\n20,90,20\n"


@pytest.mark.slow
def test_a_stock_is_harvested_mapped_made_seasonal_and_put_at_risk(dashboard):
    page = dashboard.open("model=logistic&start.N=100&time=50").page
    page.get_by_text("Harvests and seasons").click()
    dashboard.choose("Harvest regularly", "population N").until("field('set.H')").settle()
    assert "cycle of period 1" in dashboard.text("#verdict-sentence")
    assert "an event" in dashboard.text("#series-key")
    page.evaluate("location.hash += '&page=maps&maps.size=32&maps.layer=yields:N'")
    dashboard.until("field('maps.layer') === 'yields:N'").settle()
    share, interval, found = dashboard.plot(
        "maps", "(d => [d.x[9], d.y[9], d.z[9][9]])(plot._fullData[0])"
    )
    assert found == pytest.approx(
        share * before_harvest(0.5, share, interval, 100) / interval, rel=5e-3
    )

    dashboard.press("Decide").choose("Make seasonal", "growth rate when rare r").until(
        "field('set.A_r')"
    ).settle()
    page.locator("#matters").get_by_text("What risk?").click()
    dashboard.settle().type("set.H", "0.9")
    assert "losing the population by t = 50 is 100%" in dashboard.text("#risk-answer")
    dashboard.type("set.H", "0.1")
    assert "No species was lost" in dashboard.text("#risk-answer")
    assert dashboard.plot("risk-beside", "plot._fullData[1].y.at(-1)") == 100


def test_the_editor_takes_an_event_and_an_output(dashboard):
    page = dashboard.open("model=logistic&page=edit").page
    page.locator("#editor-equations").fill("N' = r*N\ntwice = 2*N")
    page.get_by_text("Events and outputs").click()
    dashboard.choose("Event 1: kind", "When")
    page.get_by_label("Event 1: time or condition").fill("N > 80")
    page.get_by_label("Event 1: changes").fill("N = N/10")
    page.get_by_label("Outputs", exact=True).fill("twice")
    dashboard.until("document.querySelector('#series-key').textContent.includes('twice')").settle()
    assert f"period {2 * math.log(10):.4g}" in dashboard.text("#verdict-sentence")
    assert dashboard.plot("series", "Math.max(...plot._fullData[1].y)") == pytest.approx(160)
    dashboard.press("Another event")
    assert page.get_by_label("Event 2: changes").is_visible()


@pytest.mark.slow
def test_a_column_becomes_a_driver_and_random_runs_are_drawn(dashboard):
    page = dashboard.open("model=logistic&page=data").page
    page.get_by_label("Pasted cells").fill(SAMPLE)
    page.get_by_label("Pasted cells").blur()
    page.get_by_text("Use a column as a driver").click()
    dashboard.choose("Driver", "Temp (°C)").choose("It changes", "growth rate when rare r")
    dashboard.press("Add to the model").until("field('set.B_r')").settle().type("time", "40")
    assert "After t = 20, Temp stays at 20." in dashboard.text("#series-note")
    dashboard.press("Time series: options").page.get_by_role(
        "switch", name="Add random runs"
    ).click()
    dashboard.until("document.querySelector('#series-key').textContent.includes('random runs')")
