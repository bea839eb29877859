"""Nothing that is typed or moved in the editor is lost without a word."""

import pytest

from chainviz import Pulse, Scenario, load_model
from chainviz.library.linked_models import linked_model
from tests.browser.test_editor import menu, write
from tests.browsing import fill, only_in_chromium

FLAT = "portrait.view=2d"
SLOW_SERVER = """{
    const send = window.fetch, delays = [900, 150, 600, 300];
    let count = 0;
    window.fetch = async (...given) => {
        const [delay, reply] = [delays[count++ % delays.length], await send(...given)];
        await new Promise(resolve => setTimeout(resolve, delay));
        return reply;
    };
}"""


def box(dashboard, label):
    return dashboard.page.get_by_label(label, exact=True)


def message_beside(dashboard, label):
    """The error that is tied to a box, which must be in the window and just below the box."""
    faulty = box(dashboard, label)
    assert faulty.get_attribute("aria-invalid") == "true"
    message = dashboard.page.locator(f"[id='{faulty.get_attribute('id')}-error']")
    place = message.bounding_box()
    assert 0 < place["y"] - faulty.bounding_box()["y"] < 70
    assert place["y"] < dashboard.page.viewport_size["height"]
    return message.inner_text()


def saved_by(dashboard, button, tmp_path):
    with dashboard.page.expect_download() as saved:
        dashboard.press(button)
    saved.value.save_as(tmp_path / "saved.toml")
    return Scenario(load_model(tmp_path / "saved.toml"))


def kept_names(dashboard):
    return dashboard.page.evaluate(
        """Object.keys(localStorage).filter(key => key.startsWith('chainviz.model.'))
            .map(key => JSON.parse(localStorage[key]).name)"""
    )


@only_in_chromium
@pytest.mark.slow
def test_settings_presets_and_the_plane_outlast_edits_and_reach_the_file(dashboard, tmp_path):
    settings = {"pulses": "10:z:0.5", "extinct": "1e-09", "solver": "auto"}
    dashboard.open(f"model=cassinari&page=edit&time=50&pulses=10:z:0.5&extinct=1e-9&{FLAT}")
    equations = box(dashboard, "Equations").input_value()
    write(dashboard, "Summary", "Mine")
    assert settings.items() <= dashboard.fields.items()

    write(dashboard, "Equations", "x' = x*(1 - x) - q*x*y\ny' = y*(x - 1/2)")
    assert "p, z" in dashboard.text("#editor-remarks")
    write(dashboard, "Equations", equations)
    assert settings.items() <= dashboard.fields.items()

    fill(box(dashboard, "Summary"), "Saved with no pause")
    saved, original = saved_by(dashboard, "Save as a file", tmp_path), load_model("cassinari")
    assert (saved.pulses, saved.extinct_below) == ((Pulse(10, "z", 0.5),), 1e-9)
    assert saved.model.summary == "Saved with no pause"
    assert (saved.model.presets, saved.model.planes) == (original.presets, original.planes)


@only_in_chromium
@pytest.mark.slow
def test_a_mistake_stands_beside_its_box_and_saving_or_closing_says_what_is_left_out(
    dashboard, tmp_path
):
    page = dashboard.open("model=logistic&page=edit").page
    write(dashboard, "K: value", "abc")
    assert "not a number" in message_beside(dashboard, "K: value")
    page.get_by_text("Events and outputs").click()
    fill(box(dashboard, "Event 1: changes"), "N = 0,7*N")
    dashboard.press("Save as a file")
    assert "the row of K and event 1" in page.get_by_role("dialog").inner_text()
    assert not saved_by(dashboard, "Save without these", tmp_path).events
    assert "interval" in message_beside(dashboard, "Event 1: time or condition")

    write(dashboard, "K: value", "2,5").press("Done")
    assert "the row of K and event 1." in page.get_by_role("dialog").inner_text()
    dashboard.press("Go back").press("Explore")
    assert "event 1" in dashboard.text("#alert")

    dashboard.press("Edit this model")
    write(dashboard, "Event 1: time or condition", "1,5").press("Done")
    assert (dashboard.fields["page"], dashboard.fields["set.K"]) == ("explore", "2.5")
    assert "Every 1.5, N becomes 0.7*N" in dashboard.text("aside")


@pytest.mark.slow
def test_sliders_and_the_table_are_kept_even_while_the_equations_have_a_mistake(dashboard):
    write(dashboard.open("model=logistic&page=edit"), "Model's name", "Pond")
    x, y = dashboard.thumb("set.r")
    rate = dashboard.drag((x, y), (x + 40, y)).until("field('set.r') !== '0.5'").fields["set.r"]
    dashboard.open("model=allee").choose("Model", "Pond")
    assert dashboard.fields["set.r"] == rate

    equations = box(dashboard.press("Edit this model"), "Equations").input_value()
    write(dashboard, "Equations", f"{equations.strip()} + (")
    write(write(dashboard, "K: value", "77"), "K: meaning", "room")
    dashboard.type("set.r", "0,25")
    write(dashboard.open("model=allee&page=edit"), "Summary", "Another model")
    dashboard.choose("Model", "Pond").page.reload()
    dashboard.settle()
    shown = [
        box(dashboard, label).input_value() for label in ("K: value", "K: meaning", "r: value")
    ]
    assert shown == ["77", "room", "0.25"]
    write(dashboard, "Equations", equations)
    assert (dashboard.fields["set.K"], dashboard.fields["set.r"]) == ("77", "0.25")


@pytest.mark.slow
def test_tabbing_through_the_table_leaves_one_whole_model_though_the_server_is_slow(dashboard):
    page = dashboard.open("model=logistic").press("New model").page
    page.evaluate(SLOW_SERVER)
    box(dashboard, "N: meaning").select_text()
    for text in ("hares", "0,9", "0", "4", "lynx", "0,3", "0", "2", "room", "1,75", "1", "9"):
        page.keyboard.type(text, delay=100)
        page.keyboard.press("Tab", delay=100)
    dashboard.settle()
    assert kept_names(dashboard) == ["My model"]
    assert menu(dashboard).count("My model") == 1
    model = linked_model(dashboard.fields["source"])
    assert [species.meaning for species in model.species] == ["hares", "lynx"]
    assert (model.quantity("K").value, model.quantity("K").range) == (1.75, (1, 9))
    assert dashboard.text("#editor .ending").startswith("Kept in this browser")
