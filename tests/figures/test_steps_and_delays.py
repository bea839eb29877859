"""How runs of difference and delay equations are drawn."""

import math
from pathlib import Path

import numpy as np
import pytest

from chainviz import InputError, Scenario, load_model, simulate
from chainviz.analysis.reports import run_table
from chainviz.analysis.runs.downsampling import downsample
from chainviz.analysis.runs.power_spectrum import power_spectrum
from chainviz.figures.printing.features import check_features
from chainviz.figures.thumbnail import thumbnail
from chainviz.formats.link import pack_source
from chainviz.web.drawing.offline import draw_panel
from chainviz.web.panels.questions import QUESTION
from chainviz.web.shell.resolving import resolve
from tests.scenarios import built, typed

SAMPLES = Path(__file__).parents[1] / "samples"


def drawn(scenario, panel, fields=""):
    source = pack_source(scenario.model.source)
    figure = draw_panel(f"source={source}&{fields}", panel).figure
    check_features(figure)
    assert "<path" in thumbnail(figure)
    return figure


def words_of(figure):
    return [entry.words for entry in figure["key"]]


def orbit_of(figure):
    early, late = (
        trace for trace in figure["data"] if trace.get("uid") in ("transient", "attractor")
    )
    return [np.append(early[axis][:-1], late[axis]) for axis in "xy"]


def test_a_series_and_its_table_have_a_point_for_each_step():
    scenario = typed("N(t+1) = 2*N", [1], time=4.5)
    (trace,) = drawn(scenario, "series", "time=4.5")["data"]
    assert "markers" in trace["mode"]
    assert ([*trace["x"]], trace["y"]) == ([0, 1, 2, 3, 4], pytest.approx([1, 2, 4, 8, 16]))
    rows = [line for line in run_table(scenario, simulate(scenario)) if line[0].isdigit()]
    assert [float(row.split(",")[0]) for row in rows] == [0, 1, 2, 3, 4]


def test_a_long_cycle_keeps_all_its_phases_when_it_is_thinned():
    outline = downsample(simulate(built("ricker", time=40_000, r=2.6)), 2000)
    late = outline.times > 30_000
    assert len(outline.times) < 2500
    assert {*outline.times[late] % 4} == {0, 1, 2, 3}


def test_a_spectrum_ends_at_half_a_cycle_per_step():
    frequencies, power = power_spectrum(simulate(built("ricker", time=200)), 100)
    assert frequencies[-1] == 0.5
    assert frequencies[power.argmax()] == pytest.approx(0.5, abs=1e-3)


def test_a_cobweb_climbs_between_the_curve_and_the_diagonal():
    figure = drawn(typed("x(t+1) = 3.2*x*(1 - x)"), "portrait", "start.x=0.1")
    _, approach, _, curve, *_ = figure["data"]
    assert curve["y"] == pytest.approx(3.2 * curve["x"] * (1 - curve["x"]))
    corners = np.column_stack([approach["x"], approach["y"]])[:3]
    assert corners == pytest.approx(np.array([[0.1, 0.1], [0.1, 0.288], [0.288, 0.288]]))
    assert figure["layout"]["meta"]["click"] == {"fields": ["start.x"]}


def test_a_rule_that_changes_with_time_has_no_curve():
    assert "next value" not in words_of(drawn(typed("x(t+1) = x/2 + 2 + sin(t)"), "portrait"))


def test_a_plane_of_generations_has_points_and_no_arrows():
    figure = drawn(built("nicholson-bailey"), "portrait")
    assert all("markers" in trace["mode"] for trace in figure["data"])
    assert "direction of change" not in words_of(figure)
    drawn(built("flour-beetle"), "portrait")


def test_a_lone_variable_is_drawn_against_its_past():
    figure = drawn(
        typed("x' = 1 + 0.5*(x(t - 2) < -9); x(t < 0) = 3*t"), "portrait", "start.x=0&time=6"
    )
    now, earlier = orbit_of(figure)
    assert earlier == pytest.approx(np.where(now < 2, 3, 1) * (now - 2), abs=1e-6)
    assert "click" not in figure["layout"]["meta"]


def test_a_web_is_refused_if_its_flows_read_the_past():
    drawn_web = draw_panel("model=gestation-delay&time=20&portrait.view=web", "portrait").figure
    assert "eaten by" in " ".join(words_of(drawn_web))
    late_loss = typed("x' = x - x*y(t - 0.1); y' = x*y - y")
    with pytest.raises(InputError, match="rate of x reads the past"):
        drawn(late_loss, "portrait", "time=2&portrait.view=web")


def test_a_value_that_would_make_a_delay_negative_is_left_out_and_named():
    source = pack_source(typed("x' = -c*x(t - a + b)").model.source)
    fields, problems = resolve({}, {}, f"source={source}&set.b=3&set.c=2")
    assert (fields["set.b"], fields["set.c"], [*problems]) == ("1", "2", ["set.b"])
    assert "comes to -2. A delay cannot be negative" in problems["set.b"]


def test_random_generations_need_no_settings():
    figure = draw_panel("model=ricker&time=5&series.random=on", "series").figure
    assert any("random runs" in words for words in words_of(figure))


def test_a_host_with_no_crop_opens_on_a_question_that_it_can_answer():
    assert QUESTION.default(load_model("nicholson-bailey")) == "efficiency"


def test_the_samples_of_both_kinds_open_and_run():
    voles = 40 * math.exp(0.8 * 0.6 - 0.1)
    first = simulate(Scenario(load_model(SAMPLES / "generations-v1.toml"))).at(1)
    assert first == pytest.approx([voles, 1 + 0.2 * voles * (1 - math.exp(-0.1))])
    # Until t = 3, A' = 0.85 + 0.05t - 0.2A.
    adults = simulate(Scenario(load_model(SAMPLES / "delays-v1.toml"))).at(3)
    assert adults == pytest.approx([3 + 0.25 * 3 - math.exp(-0.6)])
