"""Other programs' notation is understood, and what may be a slip is asked about."""

import json
import math
from pathlib import Path

import pytest

from chainviz import InputError, Scenario, load_model, simulate
from chainviz.cli import main
from chainviz.formats.amendments import with_frozen
from chainviz.formats.drafts import Draft, apply_draft, draft_of
from chainviz.formats.link import read_scenario
from chainviz.formats.model_file import read_model
from chainviz.model.expression import evaluate_at
from tests.scenarios import typed


def source(equations, rest=""):
    return f"equations = {json.dumps(equations.replace('; ', chr(10)))}\n{rest}"


def model(equations, rest=""):
    return read_model(source(equations, rest), "typed")


def rates(read, **values):
    return [float(each) for each in evaluate_at(read.equations.rates, values)]


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("sin(2*Pi*x/8)", 1),
        ("PI*x", 2 * math.pi),
        ("E^(-x)", math.exp(-2)),
        ("e^x + e**(2x)", math.exp(2) + math.exp(4)),
        ("min(5, 4, x, 3)", 2),
        ("max(x, 1, 7, 3) + min(x)", 9),
    ],
)
def test_it_is_understood_and_makes_no_parameter(rate, expected):
    read = model(f"x' = {rate}")
    assert (read.parameters, read.warnings) == ((), [])
    assert rates(read, x=2) == [pytest.approx(expected)]


@pytest.mark.parametrize(
    ("equations", "rest", "values", "expected"),
    [
        ("x' = Pi - x", "[parameters]\nPi = { value = 5 }", {"Pi": 5}, [3]),
        ("x' = E^x", "[[presets]]\nname = 'a'\nset = { E = 3 }", {"E": 3}, [9]),
        ("x' = E^x - E*x", "", {"E": 3}, [3]),
        ("x' = E^2", "", {"E": 3}, [9]),
        ("x' = E^x; E' = 1", "", {"E": 3}, [9, 1]),
        ("x' = Pi; Pi = 4", "", {}, [4]),
        ("x' = dxdt; dxdt = -x", "", {}, [-2]),
        ("x' = dPdt; dPdt = 7", "", {}, [7]),
        ("x' = W; dWdt = 7", "[parameters]\nW = { value = 5 }", {"W": 5}, [5]),
        ("x' = min(x, 1, 5); min(a, b, c) = a + b + c", "", {}, [8]),
    ],
)
def test_a_model_that_uses_such_a_word_as_a_name_keeps_it(equations, rest, values, expected):
    assert rates(model(equations, rest), x=2, **values) == expected


def test_a_value_given_for_pi_makes_it_a_parameter():
    read = model("x' = Pi - W*E^x; dWdt = -W")
    linked, problems = read_scenario({"set.Pi": "5", "set.E": "2", "set.W": "3"}, Scenario(read))
    assert (dict(linked.parameters), problems) == ({"Pi": 5, "E": 2, "W": 3}, {})
    assert Scenario(read).changed(parameters={"Pi": 5}).parameters == {"Pi": 5, "E": math.e, "W": 1}


def test_dwdt_is_a_rate_that_other_rates_may_use():
    read = model("dU/dt = -U*W; dWdt = U - W; dR_dt = -dWdt")
    assert read.equations.species == ("U", "W", "R")
    assert rates(read, U=5, W=2, R=0) == [-10, 3, -3]
    with pytest.raises(InputError, match="use the rate of W"):
        with_frozen(read, "W")


def test_the_sample_opens():
    sample = load_model(Path(__file__).parents[1] / "samples" / "notation-v1.toml")
    assert Scenario(sample).start == {"S": 990, "I": 10}
    infections = 2 * math.exp(0.1) * 990 * 100 / 1000
    values = {"S": 990, "I": 100, "t": 0.25, **Scenario(sample).parameters}
    assert rates(sample, **values) == pytest.approx([-infections, infections - 40])


def test_a_typed_start_is_where_the_run_begins():
    run = simulate(typed("x' = -x; y' = 0; x(0) = half; half = 45; y(0) = -2", time=1))
    assert run.final == pytest.approx({"x": 45 / math.e, "y": -2})


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("y(0) = 1", "no line for its rate"),
        ("x(0) = 1, x(0) = 2", "given twice"),
        ("x(0) = x0", "x0 has no value"),
        ("x(0) = 2*x(0)", "x has no value"),
        ("x(0) = 1/(k - k)", "no (number|value)"),
        ("x(5) = 1", "starts at time 0"),
    ],
)
def test_a_start_that_means_nothing_is_refused_by_line(line, words):
    with pytest.raises(InputError, match=f"(?i)line 2.*{words}"):
        model(f"x' = -k*x; {line}")


@pytest.mark.parametrize(
    ("equations", "rest", "words"),
    [
        ("N' = -c*N*p; P' = -P", "", "p is read as a parameter of its own. Did you mean P?"),
        ("x' = -k*x; K = 3", "", "Did you mean K?"),
        ("x' = -x; ydot = x", "", "If it is a rate, write y' ="),
        ("x' = -x; total = 2*x", "", "Nothing uses total, on line 2"),
        ("x' = a - b*x", "[parameters]\na = { meaning = 'inflow' }", "given for a, b, so"),
        ("x' = -x; x(0) = 3", "[species]\nx = { start = 4 }", "x starts at its listed value, 4"),
        ("x' = K - x; x(0) = K/2", "[parameters]\nK = { value = 4 }", "does not follow K"),
    ],
)
def test_a_likely_slip_is_asked_about(equations, rest, words):
    assert words in " ".join(model(equations, rest).warnings)


def test_a_listed_parameter_is_not_asked_about():
    assert model("R' = -r*R", "[parameters]\nr = { value = 1 }").warnings == []


def test_the_command_line_names_each_parameter_that_is_left_at_one(tmp_path, capsys):
    (path := tmp_path / "m.toml").write_text(source("x' = a - b*x"))
    assert main(["run", str(path), "--json", "--set", "a=2"]) == 0
    out, errors = capsys.readouterr()
    assert json.loads(out)["final"]["x"] == pytest.approx(2)
    assert errors == "chainviz: warning: No value is given for b, so the default is 1.\n"


def test_loading_logs_the_warnings(tmp_path, caplog):
    (path := tmp_path / "m.toml").write_text(source("x' = -b*x"))
    load_model(path)
    assert "No value is given for b" in caplog.text


def edited(scenario, equations, **values):
    rows = {name: dict(row) for name, row in draft_of(scenario).rows.items()}
    for name, value in values.items():
        rows[name]["value"] = value
    return Scenario(apply_draft(scenario, Draft("m", "", equations, rows)))


def test_in_the_editor_a_start_follows_whichever_was_changed_last():
    first = edited(typed("x' = -x"), "x' = -x\nx(0) = 5")
    second = edited(first, "x' = -x\nx(0) = 5", x="6")
    third = edited(second, "x' = -x\nx(0) = 7")
    assert [each.start["x"] for each in (first, second, third)] == [5, 6, 7]


def test_in_the_editor_a_half_typed_power_does_not_leave_a_parameter():
    assert edited(typed("x' = E"), "x' = E^x").parameters == {}
    assert edited(typed("x' = E"), "x' = E^x", E="3").parameters == {"E": 3}
    stored = Scenario(model("x' = E^x", "[parameters]\nE = { value = 1 }"))
    assert edited(stored, "x' = -E^x").parameters == {"E": 1}
