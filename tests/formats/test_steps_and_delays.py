"""Difference equations and delays, read from other programs and written for them."""

import sys

import numpy as np
import pytest

from chainviz import InputError, Pulse, Scenario, export_scenario
from chainviz.library.catalogue import model_in
from chainviz.model.expression import evaluate_at
from tests.scenarios import typed
from tests.solver.test_events import model
from tests.xppaut import run_script

EVENTS = """outputs = ["total"]
inputs.T = { times = [0, 2, 3.5], values = [1, 0.4, 1.5], repeat = 5 }
events = [
  { every = "gap", from = 0, set = { N = "0.8*N", catch = "catch + 0.2*N" } },
  { at = 7.0007, set = { P = "P + 1" } },
  WHEN
]"""
CONDITION = '{ when = "N > 30", set = { P = "P + 2" } },'
STEPS = "N(t+1) = N*exp(T*(1 - N(t-1)/100) - P/10)\nP(t+1) = P/2\ncatch(t+1) = catch\ntotal = N + P"
DELAYS = "N' = T*N*(1 - N(t - 0.7)/100) - N*P/10\nP' = -P/2\ncatch' = 0\ntotal = N + P"


def managed(equations, condition=""):
    extras = EVENTS.replace("WHEN", condition)
    return model(equations, extras, N=5, P=0, catch=0, gap=1.7013).changed(time=12)


CASES = {
    "a deep crash": typed("N(t+1) = N*exp(r*(1 - N))", [0.5], 260, r=12),
    "a map that changes sign": typed("x(t+1) = 1 - a*x^2 + 0.3*x(t-1)", [0.1], 20, a=1.2),
    "a map with a past": typed(
        "g = H*exp(-P); H(t+1) = 2*g(t-2)/(1 + H); P(t+1) = H(t+1)/3 + t/99; H(t < 0) = 2 + t/k",
        [1, 0.5],
        25,
        k=4,
    ),
    "a map with pulses and a threshold": typed(
        "x(t+1) = x/2; y(t+1) = y*(1 + x(t-1))", [1, 0], 20
    ).changed(pulses=[Pulse(0, "x", 1), Pulse(2.5, "y", 0.5)], extinct_below=1e-3),
    "a map with events": managed(STEPS),
    "a map with a condition": managed(STEPS, CONDITION),
    "a delay": typed("N' = r*N*(1 - N(t - tau))", [0.5], 15, r=2, tau=1),
    "delays and pasts": typed(
        "g = x*y; x' = -g(t - 2*a) + x(t - b)/9; y' = y*(x(t - a) - y); x(t < 0) = c*cos(3*t)",
        [0.4, 0.7],
        6,
        a=0.6,
        b=0,
        c=0.9,
    ),
    "a delay with events": managed(DELAYS),
    "a delay with a condition": managed(DELAYS, CONDITION),
}
REFUSED = {
    "a map with pulses and a threshold": {"m": "threshold", "ode": "between steps"},
    "a map with events": {"ode": "between steps"},
    "a map with a condition": {"m": "condition", "ode": "between steps"},
    "a delay with a condition": {"m": "condition", "r": "condition"},
}
EXPORTS = [
    (case, kind)
    for case in CASES
    for kind in ("py", "r", "m", "ode")
    if kind not in REFUSED.get(case, {})
]


def read(text, suffix):
    return Scenario(model_in(text.encode(), f"a.{suffix}"))


def meaning(scenario):
    """Return the right sides and the pasts, along a made-up history, whatever the names are."""
    equations, values = scenario.model.equations, {**scenario.parameters, "t": 0.3}
    for place, name in enumerate(equations.species):
        values[name] = 0.7 + place
    pasts = dict(zip((line.name for line in equations.pasts), equations.past_formulas, strict=True))
    before = {}
    for earlier in equations.delayed:
        (delay,) = evaluate_at([earlier.delay], values)
        name = earlier.species
        values[earlier.symbol.name] = values[name] + delay / 7
        given = evaluate_at([pasts[name]], values | {"t": -0.4}) if name in pasts else []
        before[equations.species.index(name)] = given[0] if given else scenario.start[name]
    sides = evaluate_at(equations.right_sides, values)
    return [equations.is_discrete, *map(float, [*sides, *(before[key] for key in sorted(before))])]


def dede(body, times="0:9"):
    rates = f"f <- function(t, y, p) with(as.list(c(y, p)), {{\n{body}\n}})"
    return f"{rates}\ndede(c(N = 2, P = 3), {times}, f, c(tau = 1.5))"


def iterated(options):
    rates = "f <- function(t, y, p) list(c(p*y[1]*y[2], t))"
    return f"{rates}\node(c(N = 2, P = 3), func = f, parms = 4, {options})"


LAGGED = "N' = -P(t - 1.5); P' = N"
READ = [
    ("ode", "N(T+1)=N*P\nP'=t\n@ t0=2", "N(t+1) = N*P; P(t+1) = t + 2"),
    ("ode", "N'=N*P\nP'=1\n@ METH=disc", "N(t+1) = N*P; P(t+1) = 1"),
    ("ode", "N'=N*P\nP'=1\n@ meth=disc\n@ meth=euler", "N' = N*P; P' = 1"),
    ("ode", "N'=-delay(p,1.5)\nP'=N\ninit P=3\n@ delay=2", f"{LAGGED}; P(t < 0) = 0"),
    ("ode", "N'=-del_shft(N,1,1.5)\nP'=N\nP(0)=3\naux q=delay(N,1)\n@ delay=2", LAGGED),
    (
        "ode",
        "N'=-delay(P,1.5)\nP'=N\nP(0)=a*t\np a=2\n@ delay=2,t0=1",
        f"{LAGGED}; P(t<0) = 2*t + 2",
    ),
    ("ode", "x[1..1]'=delay(x1,1)\nx[1..1](0)=3\n@ delay=2", "x' = x(t - 1); x(t < 0) = 0"),
    ("ode", "x(t+1)=delay(x,2)\nx(0)=t\n@ delay=2", "x(t+1) = x(t - 2); x(t < 0) = t + 1"),
    ("r", iterated("1:9, method = 'iteration'"), "N(t+1) = 4*N*P; P(t+1) = t + 1"),
    ("r", iterated("0:9, method = 'euler'"), "N(t+1) = N + 4*N*P; P(t+1) = P + t"),
    ("r", iterated("c(0, 5), method = 'euler', hini = 1"), "N(t+1) = N + 4*N*P; P(t+1) = P + t"),
    ("r", dede("z <- if (t < tau) 3 else lagvalue(t - tau, 2); list(c(-z, N), z = z)"), LAGGED),
    (
        "r",
        dede("s <- t - tau; if (s > 0) z <- lagvalue(s) else z <- c(0, cos(s)); list(c(-z[2], N))"),
        f"{LAGGED}; P(t < 0) = cos(t)",
    ),
    (
        "r",
        dede("list(c(-ifelse(t - 4 <= tau, t, lagvalue(t - tau)[2]), N))", "4:9"),
        f"{LAGGED}; P(t < 0) = t + 5.5",
    ),
    (
        "r",
        dede("list(c(if (t < 2) 8 else -lagvalue(t - tau)[2], N))"),
        "N' = if(t < 2, 8, -P(t - 1.5)); P' = N",
    ),
    ("r", dede("list(c(-lagvalue(max(0, t - tau))[2], N))"), LAGGED),
    ("m", "dde23(@(t, y, Z) [-Z(2, 2); y(1)], [1 1.5], [2; 3], [0 9]);", LAGGED),
    (
        "m",
        "dde23(@f, 1.5, @h, [1 9], ddeset('RelTol', 1e-6), 4);\nfunction d = f(t, y, Z, k)\n"
        "z = Z(:, 1); d = [-z(2); y(1)];\nend\nfunction s = h(t, k)\ns = [2; k*t];\nend",
        f"{LAGGED}; P(t < 0) = 4*t + 4",
    ),
    (
        "m",
        "dde23(@(t, y, Z) [-Z(2); y(1)], 1.5, [0 7], [0 9], ddeset('InitialY', [2; 3]));",
        f"{LAGGED}; P(t < 0) = 7",
    ),
]


@pytest.mark.parametrize(("suffix", "text", "expected"), READ)
def test_a_map_or_a_delay_is_read_as_its_program_runs_it(suffix, text, expected):
    start = (2, 3) if "P" in expected else ()
    assert meaning(read(text, suffix)) == pytest.approx(meaning(typed(expected, start)))


def test_the_usual_history_in_r_leaves_no_test_of_time():
    assert not any(read(text, "r").model.equations.is_forced for _, text, _ in READ[11:14])


@pytest.mark.parametrize(("lines", "start"), [("x(0)=2*t+5", 2), ("x(0)=t\ninit x=4", 4)])
def test_xppaut_starts_at_the_number_that_opens_a_past(lines, start):
    assert read(f"x'=delay(x,1)\n{lines}\n@ delay=1", "ode").start["x"] == start


@pytest.mark.parametrize(
    ("suffix", "text", "message"),
    [
        ("ode", "x'=delay(x,x)\n@ delay=2", "depends on the state"),
        ("ode", "q=2*x\nx'=delay(q,1)\n@ delay=2", "anything but a variable"),
        ("ode", "q=t\nx'=delay(x,1)\nx(0)=q\n@ delay=2", "a past that reads"),
        ("ode", "x(t+1)=x+1\nglobal 1 x-2.5 {x=0}", "an event in a map"),
        ("r", iterated("seq(0, 8, 2), method = 'iteration'"), "steps that are not 1"),
        ("r", iterated("c(0, 2.5), method = 'euler', hini = 1"), "takes fixed steps"),
        ("r", dede("list(lagvalue(t - N))"), "depends on the state"),
        ("r", dede("list(lagvalue(t/2))"), "changes with time"),
        ("r", dede("list(lagderiv(t - 1))"), "lagderiv"),
        ("r", dede("list(lagvalue(t - 1))").replace("dede", "ode"), "only in the rates that dede"),
        ("m", "ddesd(@(t, y, Z) -Z, @(t, y) t/2, 1, [0 9]);", "ddesd"),
        ("m", "load old\ndde23(@(t, y, Z) -Z, 1, sol, [0 9]);", "earlier solution"),
    ],
)
def test_what_cannot_be_followed_is_refused_by_name(suffix, text, message):
    with pytest.raises(InputError, match=message):
        read(text, suffix)


@pytest.mark.parametrize(("case", "kind"), EXPORTS)
def test_an_export_opens_again(case, kind):
    back = read(export_scenario(CASES[case], kind), kind)
    assert meaning(back) == pytest.approx(meaning(CASES[case]))
    assert len(back.events) == len(CASES[case].events)


@pytest.mark.parametrize("kind", ["py", "r", "m"])
def test_an_export_opens_as_it_was_typed_unless_its_code_was_edited(kind):
    scenario = typed("f = exp(-a*P); H(t+1) = 2*H*f; P(t+1) = H*(1 - f) + 7*P(t-1)", [1, 2], a=3)
    text = export_scenario(scenario, kind)
    assert read(text, kind).model.equations.statements == scenario.model.equations.statements
    stale = read(text.replace("7*P(t-1)", "8*P(t-1)"), kind)
    assert meaning(stale) == pytest.approx(meaning(scenario))


@pytest.mark.parametrize("case", REFUSED)
def test_an_export_names_what_it_cannot_carry(case):
    for kind, message in REFUSED[case].items():
        with pytest.raises(InputError, match=message):
            export_scenario(CASES[case], kind)


@pytest.mark.slow
def test_the_python_scripts_give_closed_forms(tmp_path):
    def run(scenario):
        return run_script(sys.executable, tmp_path / "run.py", export_scenario(scenario, "py")).T

    times, values = run(typed("x' = -x(t - 1); x(t < 0) = 2", [1], 2))
    late = np.maximum(times - 1, 0)
    assert values == pytest.approx(1 - 2 * times + late + late**2, abs=1e-7)
    assert run(typed("x(t+1) = x + x(t-1); x(t < 0) = 0", [1], 6))[1] == pytest.approx(
        [1, 1, 2, 3, 5, 8, 13]
    )
    # From its peak of e^6/2, Ricker's map falls to e^-2403, and then rises by e^12 a step.
    peak = np.exp(6) / 2
    assert run(CASES["a deep crash"])[1, 200] == pytest.approx(
        peak * np.exp(12 * (1 - peak) + 12 * 198), rel=1e-8, abs=0
    )
