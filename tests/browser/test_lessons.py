"""Moving through a lesson, and opening a paper's figure from its card."""

import pytest


def at_step(dashboard, number):
    return dashboard.until(f"field('step') === '{number}'").settle()


def shown_harvest(dashboard):
    """The harvest rate in the link, in its box and on its slider, once nothing more can come."""
    dashboard.page.wait_for_timeout(500)  # Longer than a drag takes to come to rest.
    thumb = dashboard.settle().page.locator('[data-field="set.h"] [role=slider]')
    on_slider = thumb.get_attribute("aria-valuenow")
    return {dashboard.fields["set.h"], dashboard.box("set.h").input_value(), on_slider}


@pytest.mark.slow
def test_a_step_opens_with_its_own_values_whatever_was_moving(dashboard):
    page = dashboard.open("lesson=growth&step=3").page
    x, y = dashboard.thumb("set.h")
    dashboard.drag((x, y), (x + 40, y))
    assert float(dashboard.fields["set.h"]) > 0.3
    page.keyboard.press("ArrowRight")
    assert shown_harvest(at_step(dashboard, 4)) == {"0.1"}
    page.keyboard.press("ArrowRight")  # There is no fifth step.
    assert shown_harvest(dashboard) == {"0.1"}

    for number, harvest in ((3, "0.25"), (2, "0"), (1, "0")):
        page.locator('[data-sweep="set.h"]').click()
        page.wait_for_timeout(400)
        page.keyboard.press("ArrowLeft")
        assert shown_harvest(at_step(dashboard, number)) == {harvest}
        assert page.locator("[data-sweep][aria-pressed=true]").count() == 0

    dashboard.box("set.h").click()
    page.keyboard.press("Tab")  # Someone who uses only the keyboard can still move a slider.
    page.keyboard.press("ArrowRight")
    assert dashboard.until("field('set.h') !== '0'").fields["step"] == "1"
    page.keyboard.press("PageDown")
    assert shown_harvest(at_step(dashboard, 2)) == {"0"}


@pytest.mark.slow
def test_a_lesson_has_maps_leads_on_and_leaves_nothing_hidden(dashboard):
    page = dashboard.open("lesson=competition&step=2").page
    panels, sliders = page.locator(".page > .panel:visible"), page.locator("[role=slider]:visible")
    assert (panels.count(), sliders.count()) == (2, 2)
    assert page.get_by_role("button", name="Analysis").count() == 0
    assert dashboard.press("Maps").page.locator("#maps-plot").is_visible()
    dashboard.press("Explore")
    assert panels.count() == 2
    dashboard.press("Leave the lesson")
    assert panels.count() == 5
    assert dashboard.box("set.alpha12").is_visible()

    dashboard.open("lesson=competition&step=4")
    page.get_by_role("link", name="Next lesson: Indirect effects").click()
    assert dashboard.until("field('lesson') === 'indirect' && field('model')").fields["step"] == "1"
    dashboard.open("lesson=rosenzweig-macarthur&step=3&mode=present")
    dashboard.until("field('model') === 'rosenzweig-macarthur'").settle()
    page.keyboard.press("PageDown")
    page.get_by_role("link", name="All lessons").click()
    dashboard.until("field('page') === 'lessons'").settle()
    assert "Growth and harvest" in dashboard.text("#lessons")


@pytest.mark.slow
def test_an_opened_figure_names_itself_and_leads_back_to_its_card(dashboard):
    page = dashboard.open("page=papers&papers.paper=cassinari").page
    card = page.locator("#figures article").nth(16)
    for go_back in (page.go_back, lambda: dashboard.press("← Back to its card")):
        card.get_by_role("img").click()
        heading = dashboard.until("field('figure')").settle().text("#lesson")
        assert all(words in heading for words in ("Figure 17.", "Cassinari", "Phase portrait"))
        assert page.locator("#lesson td").all_inner_texts() == ["Period", "215", "216.12"]
        assert page.locator(".panel[aria-current=true]").get_attribute("id") == "portrait"
        go_back()
        dashboard.until("document.activeElement.dataset.card === 'cassinari:17'").settle()
        box = card.bounding_box()
        assert 0 < box["y"] < box["y"] + box["height"] < page.viewport_size["height"]
        assert dashboard.text("#lesson") == ""

    card.get_by_role("img").click()
    x, y = dashboard.until("field('figure')").settle().thumb("set.q")
    dashboard.drag((x, y), (x - 30, y)).until("field('set.q') !== '2'").settle()
    assert "no longer the figure's" in dashboard.text("#lesson")
    assert page.locator(".panel[aria-current=true]").count() == 0
    page.get_by_role("link", name="Show the figure again").click()
    assert "outlined" in dashboard.until("field('set.q') === '2'").settle().text("#lesson")
    assert dashboard.press("Close").text("#lesson") == ""
