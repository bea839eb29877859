import json
import re

import numpy as np
import pytest

from chainviz.formats.data.rows import MAX_ROWS
from tests.browsing import fill, only_in_chromium
from tests.measuring import PELTS, as_csv, noisy, pelts

YEARS = np.arange(21.0)
HAS_FILE = "document.querySelector('#data-form:not(.without-file)')"
HAS_TABLE = "document.querySelector('#data-table table')"
SECRET = "Lynx of Lake Secret"


def upload(dashboard, text):
    with dashboard.page.expect_file_chooser() as chooser:
        dashboard.press("Choose a file")
    chooser.value.set_files({"name": "pelts.csv", "mimeType": "text/csv", "buffer": text.encode()})
    return dashboard.until(HAS_FILE).settle()


def misfit(dashboard):
    return float(re.search(r"Misfit ([\d.]+)", dashboard.text("#misfit"))[1])


def reported_misfit(dashboard):
    return float(re.search(r"Sum of squares ([\d.]+)", dashboard.text("#fit-result"))[1])


@only_in_chromium
@pytest.mark.slow
def test_counts_are_plotted_fitted_and_left_nowhere(dashboard, server):
    counts = noisy(pelts(YEARS, **PELTS), 0.1, seed=1)
    dashboard.open("model=lotka-volterra&page=data")
    upload(dashboard, as_csv(1900 + YEARS, counts[:, ::-1], [SECRET, "Hare"]))
    assert dashboard.plot("series", "plot.data.at(-2).y") == counts[:, 0].tolist()
    assert dashboard.plot("portrait", "plot.data.at(-1).y") == counts[:, 1].tolist()

    dashboard.requests.clear()
    dashboard.type("set.a", "0.7")
    expected = (np.log(counts / pelts(YEARS, 0.7, 0.1, 1, 0.1, 30, 4)) ** 2).sum()
    assert misfit(dashboard) == pytest.approx(expected, rel=1e-3)
    assert dashboard.requests
    sent = [json.loads(each.post_data) for each in dashboard.requests if each.post_data]
    values = [[part.get("value") for part in (*each["inputs"], *each["state"])] for each in sent]
    assert max(len(json.dumps(each)) for each in values) < 900

    dashboard.press("Fit").press("Use these values")
    assert float(dashboard.fields["set.a"]) == pytest.approx(PELTS["a"], rel=0.1)
    reported = reported_misfit(dashboard)
    assert misfit(dashboard) == pytest.approx(reported, rel=2e-3)
    with dashboard.page.expect_download() as saved:
        dashboard.press("Save as CSV")
    assert "estimate,a," in saved.value.path().read_text()

    dashboard.page.reload()
    assert misfit(dashboard.until(HAS_TABLE).settle()) == pytest.approx(reported, rel=2e-3)
    assert "Secret" not in dashboard.page.url
    traces = [SECRET.encode(), counts[3, 0].tobytes(), repr(float(counts[3, 0])).encode()]
    files = [path.read_bytes() for path in server.folder.rglob("*") if path.is_file()]
    assert not any(trace in content for trace in traces for content in files)


def test_pasted_cells_are_asked_about_and_a_treatment_is_picked(dashboard):
    rows = "".join(
        f"{day}\t{jar}\t{count}\n"
        for jar, count in (("A", "7"), ("<b>B", "1,234"))
        for day in range(4)
    )
    fill(
        dashboard.open("model=lotka-volterra&page=data").page.get_by_label("Pasted cells"),
        f"day\ttreatment\tprey\n{rows}",
    )
    dashboard.page.keyboard.press("Tab")
    dashboard.until(HAS_FILE).settle().press("Read it as 1234")
    assert dashboard.plot("series", "plot.data.at(-1).y") == [7] * 4
    dashboard.choose("treatment", "<b>B")
    assert dashboard.settle().plot("series", "plot.data.at(-1).y") == [1234] * 4


@pytest.mark.slow
def test_replicates_side_by_side_are_fitted_together_and_the_rest_is_listed(dashboard):
    days = np.arange(12.0)
    counts = [500 / (1 + (500 / start - 1) * np.exp(-0.8 * days)) for start in (2, 20)]
    table = np.column_stack([20 + days % 3, noisy(np.transpose(counts), 0.02, 1)])
    upload(
        dashboard.open("model=logistic&page=data"),
        as_csv(days, table, ["Temp", "Yeast_1", "Yeast_2"]),
    )
    assert dashboard.text("#data-left-out") == "Left out of the fit: 1 column ('Temp')."
    dashboard.press("Fit")
    titles = dashboard.plot("fitted", "plot.layout.annotations.map(note => note.text)")
    assert titles == ["replicate 1", "replicate 2"]
    assert float(dashboard.press("Use these values").fields["set.K"]) == pytest.approx(
        500, rel=0.05
    )
    assert misfit(dashboard) == pytest.approx(reported_misfit(dashboard), rel=2e-3)
    assert dashboard.plot("residuals", "plot.data[0].y.length") == 24
    dashboard.page.get_by_text("Start", exact=True).click()
    dashboard.type("set.r", "0.8").type("set.K", "500").type("start.N", "2")
    first_alone = (np.log(table[:, 1] / counts[0]) ** 2).sum()
    assert misfit(dashboard) == pytest.approx(first_alone, rel=2e-2)
    assert "12 of 24 logs, those of “replicate 1”" in dashboard.text("#misfit")

    use = dashboard.page.locator("#fit-use")
    dashboard.choose("Column for N", "Temp")
    assert "before you changed the columns" in dashboard.text("#fit-outdated")
    assert not use.is_visible()
    dashboard.choose("Column for N", "Yeast")
    assert use.is_visible()
    assert "12 of 24 rows" in dashboard.choose("replicate", "2").text("#data-left-out")


@pytest.mark.slow
def test_dates_are_asked_about_and_the_answer_can_be_changed(dashboard):
    upload(dashboard.open("model=logistic&page=data"), "Date,N\nMay 10,1\nMay 11,2\nMay 12,4")
    assert float(dashboard.press("10 May").fields["time"]) == 2
    assert float(dashboard.choose("Dates read as", "May 2010").fields["time"]) == 731


def test_a_fit_of_the_sample_can_be_stopped(dashboard):
    dashboard.open("page=data").press("Try a simulated sample").until(HAS_TABLE).settle()
    assert "simulated" in dashboard.text("#data-name")
    dashboard.page.get_by_role("button", name="Fit", exact=True).dblclick()
    assert (dashboard.settle().text("#fit-state"), dashboard.text("#fit-result")) == (
        "Stopped.",
        "",
    )


@pytest.mark.slow
def test_flasks_are_fitted_side_by_side_and_fits_are_ranked(dashboard):
    days = np.arange(12.0)
    rows = (
        f"{day},{flask},{round(count)}"
        for flask, start in zip("ABC", (2e4, 2e5, 1e6), strict=True)
        for day, count in zip(
            days, noisy(5e6 / (1 + (5e6 / start - 1) * np.exp(-0.8 * days)), 0.05, 1), strict=True
        )
    )
    upload(dashboard.open("model=logistic&page=data"), "\n".join(["day,flask,cells", *rows]))
    dashboard.choose("flask", "All, each with its own start").press("Fit")
    assert dashboard.plot("fitted", "plot.layout.annotations.map(each => each.text)") == [*"ABC"]
    dashboard.press("Use these values")
    assert float(dashboard.fields["set.K"]) == pytest.approx(5e6, rel=0.05)
    dashboard.page.get_by_text("What is fitted, and how").click()
    dashboard.choose("Errors", "Counts (Poisson)").press("Fit")
    assert "not comparable" in dashboard.text("#fit-history")


@only_in_chromium
@pytest.mark.slow
def test_a_long_fit_says_how_long_and_keeps_its_best_when_stopped(dashboard):
    held = []

    def prolong(route):
        """Make the estimate twenty minutes, and leave the search's third stage unanswered."""
        body = re.sub(r'"seconds":[\d.]+', '"seconds":1200', route.request.post_data)
        if '"stage":2' in body and not held:
            held.append(route)
        else:
            route.continue_(post_data=body)

    counts = noisy(pelts(YEARS, **PELTS), 0.1, seed=1)
    upload(dashboard.open("model=lotka-volterra&page=data"), as_csv(YEARS, counts, "HL"))
    dashboard.page.route(re.compile("_dash-update-component"), prolong)
    dashboard.page.get_by_role("button", name="Fit", exact=True).click()
    while not held:
        assert dashboard.text("#fit-result") == ""
        dashboard.page.wait_for_timeout(50)
    assert "minutes more" in dashboard.text("#fit-state")
    dashboard.page.locator("#fit-button").click()
    dashboard.until("!document.querySelector('#fit-state').textContent.includes('minutes')")
    dashboard.until("document.querySelector('#fit-use')")
    with dashboard.page.expect_response(lambda response: response.request == held[0].request):
        held[0].continue_()  # The overtaken stage answers last of all.
    dashboard.page.wait_for_timeout(500)
    assert "The search was stopped" in dashboard.settle().text("#fit-result")
    dashboard.press("Use these values")
    assert misfit(dashboard) == pytest.approx(reported_misfit(dashboard), rel=2e-3)


@pytest.mark.slow
def test_counts_at_pulses_are_matched_to_the_chosen_side(dashboard):
    days, pulses = np.arange(9.0), "0:N:-50%25;3:N:-50%25;8:N:-50%25"
    upload(dashboard.open("model=logistic&page=data"), as_csv(days, np.exp(days / 4), "N"))
    switch = dashboard.page.locator("#fit-after-events")
    assert not switch.is_visible()

    # With so large a capacity, growth is exponential.
    dashboard.open(
        f"model=logistic&page=data&time=8&set.r=0.25&set.K=1e9&start.N=1&pulses={pulses}"
    )
    before, after = (np.searchsorted([0, 3, 8], days, side) for side in ("left", "right"))
    assert misfit(dashboard) == pytest.approx(((before * np.log(2)) ** 2).sum(), rel=1e-3)
    switch.click()
    assert "just after events" in dashboard.settle().text("#misfit")
    assert misfit(dashboard) == pytest.approx(((after * np.log(2)) ** 2).sum(), rel=1e-3)
    dashboard.press("Fit").press("Use these values")
    assert "just after it" in dashboard.text("#fit-result")
    assert misfit(dashboard) == pytest.approx(reported_misfit(dashboard), rel=2e-3)


@only_in_chromium
@pytest.mark.parametrize(
    "rows",
    [
        pytest.param(10_000, marks=pytest.mark.slow),
        pytest.param(MAX_ROWS, marks=pytest.mark.verify),
    ],
)
def test_a_fit_of_many_rows_is_used_and_saved(dashboard, rows):
    times = np.linspace(0, 20, rows)
    counts = noisy(pelts(times, **PELTS), 0.1, seed=1)
    upload(dashboard.open("model=lotka-volterra&page=data"), as_csv(times, counts, "HL"))
    dashboard.page.get_by_role("button", name="Fit", exact=True).click()
    dashboard.until("document.querySelector('#fit-use')", seconds=600).settle()
    assert "not a sound fit" not in dashboard.text("#fit-result")
    dashboard.press("Use these values")
    assert float(dashboard.fields["set.a"]) == pytest.approx(PELTS["a"], rel=0.01)
    with dashboard.page.expect_download() as saved:
        dashboard.press("Save as CSV")
    assert saved.value.path().read_text().count("\nmeasured,") == 2 * rows
    dashboard.page.get_by_text("Use a column as a driver").click()
    dashboard.choose("Driver", "H").choose("It changes", "prey's growth rate a")
    assert "A driver needs" in dashboard.press("Add to the model").text("#driver-problem")
