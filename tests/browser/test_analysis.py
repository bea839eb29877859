from pathlib import Path

import pytest
from playwright.sync_api import expect

PATIENCE = 90_000


@pytest.mark.slow
def test_conditions_follow_a_slider_and_the_analysis_saves_as_latex(dashboard):
    page = dashboard.open("model=rm-two-levels&page=analysis&set.K=0.3").page
    both = page.locator("#analysis details").last
    expect(both.locator("summary")).to_contain_text("presentstable at", timeout=PATIENCE)
    expect(both.locator("mjx-container").first).to_be_visible(timeout=PATIENCE)
    expect(both.locator(".reading.fails")).to_have_count(0)
    dashboard.type("set.K", "0.9")  # The Hopf point is at b + 2x = 0.544.
    expect(both.locator("summary")).to_contain_text("unstable at", timeout=PATIENCE)
    expect(both.locator(".reading.fails")).to_have_count(1)
    with page.expect_download(timeout=PATIENCE) as saved:
        page.get_by_role("button", name="Save as LaTeX").click()
    assert "unstable at" in Path(saved.value.path()).read_text().rpartition("subsection")[2]
