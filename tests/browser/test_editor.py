import json
from pathlib import Path

import pytest

from chainviz import Scenario, load_model
from chainviz.library.linked_models import linked_model
from tests.browsing import fill, only_in_chromium
from tests.web.test_own_models import link

SAMPLES = Path(__file__).parents[1] / "samples"


def write(dashboard, label, text):
    fill(dashboard.page.get_by_label(label, exact=True), text)
    return dashboard.settle()


def menu(dashboard):
    dashboard.page.locator('input[aria-label="Model"]').click()
    shown = dashboard.page.locator("[role=option]:visible")
    shown.first.wait_for()
    options = shown.all_text_contents()
    dashboard.page.keyboard.press("Escape")
    return options


@pytest.mark.slow
def test_a_typed_model_gets_a_slider_and_opens_in_a_fresh_browser(new_dashboard):
    mine = new_dashboard().open().press("New model")
    write(mine, "Equations", "dN/dt = r N (1 − N/κ)")
    write(mine, "κ: meaning", "room")
    x, y = mine.thumb("set.κ")
    mine.drag((x, y), (x + 60, y))
    assert (room := float(mine.fields["set.κ"])) > 1.3
    theirs = new_dashboard().open(mine.page.url.partition("#")[2])
    assert abs(theirs.plot("series", "plot.data[0].y.at(-1)") - room) < 1e-5
    assert "room" in theirs.text("aside")
    assert (
        theirs.page.evaluate(
            "Object.keys(localStorage).filter(k => k.startsWith('chainviz')).length"
        )
        == 0
    )


def test_a_mistake_is_shown_while_the_last_good_model_runs_and_the_text_is_kept(dashboard):
    dashboard.open().press("Edit this model")
    assert "x*y" in write(dashboard, "Equations", "x' = x - xy\ny' = y*(x - 1)").text(
        "#editor-remarks"
    )
    good = dashboard.press("Write x*y").fields["source"]
    assert not [key for key in dashboard.fields if key.startswith("set.")]
    write(dashboard, "Equations", "x' = x\ny' = (y")
    dashboard.page.reload()
    assert "Line 2, column 8" in dashboard.settle().text("#editor-remarks")
    assert dashboard.page.get_by_label("Equations", exact=True).input_value() == "x' = x\ny' = (y"
    assert dashboard.fields["source"] == good


@only_in_chromium
@pytest.mark.slow
def test_a_built_chain_is_kept_saved_and_opened_and_no_link_overwrites_it(dashboard, tmp_path):
    dashboard.open("page=edit").page.get_by_text("Build a chain without typing").click()
    dashboard.choose("Level 3 feeds by", "Ivlev")
    dashboard.press("Write the equations")
    source = write(dashboard, "Model's name", "Pond").fields["source"]
    with dashboard.page.expect_download() as saved:
        dashboard.press("Save as a file")
    assert saved.value.suggested_filename == "pond.toml"
    saved.value.save_as(tmp_path / "pond.toml")
    assert "k3" in Scenario(load_model(tmp_path / "pond.toml")).parameters

    write(dashboard.open(link("x' = -x", name="Pond") + "&page=edit"), "Equations", "x' = -2x")
    assert menu(dashboard)[:2] == ["Pond", "Pond (2)"]
    assert dashboard.choose("Model", "Pond").fields["source"] == source
    assert "source" not in dashboard.choose("Model", "Predation efficiencies").fields

    (tmp_path / "decay.ode").write_text("x'=-k*x\r\npar k=2\r\n", "utf-16")
    with dashboard.page.expect_file_chooser() as chooser:
        dashboard.press("Open…")
    chooser.value.set_files(tmp_path / "decay.ode")
    dashboard.until("field('set.k') === '2'")


def test_a_model_kept_by_the_first_release_opens(dashboard):
    stored = json.loads((SAMPLES / "kept-v1.json").read_text())
    dashboard.open().page.evaluate("stored => Object.assign(localStorage, stored)", stored)
    dashboard.page.reload()
    assert dashboard.settle().choose("Model", "My model").fields["set.K"] == "1.2"


@pytest.mark.slow
def test_a_model_kept_with_moved_sliders_opens_with_them(dashboard):
    stored = json.loads((SAMPLES / "kept-values-v1.json").read_text())
    dashboard.open("model=logistic").page.evaluate(
        "kept => Object.assign(localStorage, kept)", stored
    )
    dashboard.page.reload()
    fields = dashboard.settle().choose("Model", "Decay").fields
    assert (fields["set.k"], fields["pulses"]) == ("0.75", "2:x:1")


def test_a_strangers_words_stay_text(dashboard):
    words = '<img src=x onerror="alert(1)"><a href="/x">$\\color{red}$</a>'
    hostile = link(
        "x' = a - x\ny' = b - y",
        name=words,
        summary=words,
        **{"species.x.meaning": words, "parameters.a.meaning": words},
    )
    for page in ("explore", "edit"):
        dashboard.open(f"{hostile}&page={page}")
        assert dashboard.page.locator('img[src="x"], a[href="/x"], svg a').count() == 0
        assert words in dashboard.text("aside")


def test_a_textbook_model_typed_over_the_example_gets_sliders_and_roles(dashboard):
    dashboard.open().press("New model")
    text = "r = 1/2\nK = 100\ndN/dt = r*N*(1 - N/K) - h*N"
    write(dashboard, "Equations", text).press("Make sliders")
    assert [dashboard.fields[f"set.{name}"] for name in "rKh"] == ["0.5", "100", "1"]
    assert dashboard.page.get_by_label("h: meaning").input_value() == ""

    dashboard.page.get_by_text("Roles, for the Decide page").click()
    dashboard.choose("Yield", "N")
    assert linked_model(dashboard.settle().fields["source"]).with_role("yield") == "N"

    box = dashboard.page.get_by_label("Equations", exact=True)
    box.press("Control+z")
    assert box.input_value() == text


@pytest.mark.slow
def test_undo_never_brings_back_another_models_text(dashboard):
    write(dashboard.open().press("New model"), "Equations", "y' = -k*y")
    dashboard.page.get_by_text("Build a chain without typing").click()
    box = dashboard.press("Write the equations").page.get_by_label("Equations", exact=True)
    chain = box.input_value()
    box.press("Control+z")
    assert box.input_value() == chain


@pytest.mark.slow
def test_the_link_follows_a_new_model_that_has_a_slider_of_the_same_name(dashboard):
    dashboard.open("model=logistic&set.h=0.1").press("New model")
    dashboard.until("field('source') && field('page') === 'edit'", seconds=10)
