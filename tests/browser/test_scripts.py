import pytest

from tests.formats.scripts.samples import SAME
from tests.formats.scripts.test_bundles import RATES, SEVERAL, SOLVE, notebook

TWO_RUNS = (
    "f <- function(t, y, p) list(r * y * (1 - y / p))\nfor (K in c(2, 7)) ode(c(N = 1), 0:99, f, K)"
)
UNDERSTOOD = "document.querySelector('#script-model table')"


def as_file(name, text):
    return {"name": name, "mimeType": "text/plain", "buffer": text.encode()}


def test_a_pasted_script_gives_its_bifurcation_diagram(dashboard):
    dashboard.open("model=logistic").press("New model")
    dashboard.page.get_by_label("Equations", exact=True).fill(SAME["with.R"])
    dashboard.until(UNDERSTOOD).settle()
    assert "growth rate of the prey" in dashboard.text("#script-model")
    dashboard.press("Use this model").until("field('set.K') === '8'").press("Bifurcations")
    assert dashboard.page.title() == "Pasted R script · chainviz"
    dashboard.choose("Parameter", "K").until(
        "/Hopf/.test(document.querySelector('#branches-points').textContent)"
    )
    rest = 0.25 / (0.7 * (0.5 - 0.25 * 0.3))  # The prey's, which is the top of its nullcline there.
    assert f"{2 * rest + 1 / (0.7 * 0.3):.6g}" in dashboard.text("#branches-points")


@pytest.mark.slow
def test_a_file_with_two_runs_and_a_missing_value_is_asked_about(dashboard):
    with dashboard.open("model=logistic").page.expect_file_chooser() as chooser:
        dashboard.press("Open…")
    chooser.value.set_files(as_file("two.R", TWO_RUNS))
    dashboard.settle().choose("It has several runs. Which one?", "line 2, f, K = 7")
    dashboard.until(UNDERSTOOD).press("Use this model")
    assert dashboard.text("#script-problem") == "Give a value for r."
    dashboard.page.get_by_label("Value of r").fill("0,5")
    dashboard.press("Use this model").until("field('set.r') === '0.5'")
    assert (dashboard.fields["set.K"], dashboard.fields["model"]) == ("7", "two.toml")


def test_a_driver_opens_with_the_files_beside_it_and_is_saved_under_a_name_that_runs(dashboard):
    with dashboard.open("model=logistic").page.expect_file_chooser() as chooser:
        dashboard.press("Open…")
    files = SEVERAL["main.m"].items()
    chooser.value.set_files([as_file(name, text) for name, text in reversed(files)])
    dashboard.until(UNDERSTOOD).press("Use this model").until("field('set.K') === '40'").settle()
    with dashboard.page.expect_download() as download:
        dashboard.press("Export").press("MATLAB script")
    assert download.value.suggested_filename == "main_model.m"


@pytest.mark.slow
def test_a_notebook_full_of_pictures_opens(dashboard):
    with dashboard.open("model=logistic").page.expect_file_chooser() as chooser:
        dashboard.press("Open…")
    text = notebook("r = 0.5; K = 40", RATES, SOLVE, picture="x" * 1_000_000)
    chooser.value.set_files(as_file("growth.ipynb", text))
    dashboard.until(UNDERSTOOD).press("Use this model").until("field('set.K') === '40'")
