import pytest
from playwright.sync_api import expect

from chainviz.library.papers import lessons, paper_studies

FIRST_LESSON, *LATER_LESSONS = lessons(None, print)[0]


@pytest.mark.slow
@pytest.mark.parametrize("paper", paper_studies())
def test_every_figure_has_its_thumbnail_and_opens(dashboard, paper):
    page = dashboard.open(f"page=papers&papers.paper={paper}").page
    assert page.locator("#figures img").count() == len(paper_studies()[paper].figures)
    assert "…" not in dashboard.text("#figures")
    for link in page.locator("#figures .thumbnail").evaluate_all("links => links.map(a => a.hash)"):
        dashboard.open(link[1:])
        assert (page.locator(".failed:visible").count(), dashboard.text("#alert")) == (0, ""), link


@pytest.mark.slow
def test_a_card_shows_the_papers_number_beside_ours_and_opens_its_figure(dashboard):
    page = dashboard.open("page=papers&papers.paper=cassinari").page
    card = page.locator("#figures article").nth(9)
    assert card.locator("td").all_inner_texts() == ["Period", "64.5", "61.981"]
    card.get_by_role("img").click()
    assert "period 61.98" in dashboard.until("field('set.p') === '15'").settle().text(
        "#verdict-sentence"
    )


@pytest.mark.parametrize(
    "name",
    [FIRST_LESSON, *(pytest.param(name, marks=pytest.mark.slow) for name in LATER_LESSONS)],
)
def test_every_step_of_a_lesson_opens_by_arrow_key(dashboard, name):
    page = dashboard.open(f"lesson={name}&mode=present").page
    for number, step in enumerate(lessons(None, print)[0][name].steps, 1):
        dashboard.until(f"field('step') === '{number}'").settle()
        assert step.question in dashboard.text("#lesson")
        assert step.answer not in dashboard.text("#lesson")
        assert (page.locator(".failed:visible").count(), dashboard.text("#alert")) == (0, "")
        page.keyboard.press("ArrowRight")
    page.get_by_text("Predict:").click()
    assert step.answer in dashboard.text("#lesson")


@pytest.mark.slow
def test_the_presenter_view_has_large_type_and_only_what_was_chosen(dashboard):
    page = dashboard.open("mode=present&show=series&sliders=q,r").page
    assert (
        page.locator(".panel:visible").count(),
        page.locator("[role=slider]:visible").count(),
    ) == (1, 2)
    assert dashboard.plot(
        "series", "[plot._fullLayout.font.size > 15, plot.data[0].line.width > 3]"
    ) == [True, True]
    assert dashboard.press("Leave the presenter view").page.locator(".panel:visible").count() == 5


@pytest.mark.slow
def test_the_embed_view_has_no_header(dashboard):
    assert (
        not dashboard.open("mode=embed&show=series")
        .page.get_by_role("button", name="Share")
        .is_visible()
    )


def test_the_checklist_follows_the_settings_and_a_pulse_is_in_the_link(dashboard):
    dashboard.open("portrait.view=2d&start.z=0").press("Analysis")
    theorems = dashboard.page.locator("#analysis-theorems")
    expect(theorems).to_contain_text("Theorem 4.1 applies", timeout=60_000)
    dashboard.type("set.p", "2")
    expect(theorems).to_contain_text("Theorem 4.1 does not apply", timeout=60_000)
    dashboard.press("Back to the plots")
    dashboard.page.get_by_text("Harvests and seasons").click()
    dashboard.page.get_by_label("Release or harvest").fill("50:z:1")
    dashboard.page.keyboard.press("Enter")
    assert "All three species persist" in dashboard.until("field('pulses')").settle().text(
        "#verdict-sentence"
    )
    assert dashboard.fields["pulses"] == "50:z:1"


def test_decide_answers_or_says_why_not(dashboard):
    assert "Release about" in dashboard.open(
        "model=ratio-dependent&preset=Too little agent&page=decide"
    ).text("#release-answer")
    dashboard.page.locator("#release").get_by_text("Should I enrich?").click()
    assert "role of yield" in dashboard.until(
        "field('decide.question') === 'enrich'"
    ).settle().text("#enrich")
