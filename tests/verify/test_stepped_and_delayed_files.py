"""Difference equations and delays, in and out, against XPPAUT, R, Octave and Python."""

import re

import numpy as np
import pytest

from chainviz import Scenario, export_scenario, load_model, simulate
from tests.formats.test_steps_and_delays import CASES, EXPORTS, read
from tests.scenarios import PRESETS
from tests.verify.test_exports import run_export
from tests.xppaut import run_script, run_xppaut

pytestmark = pytest.mark.verify

# XPPAUT reads the past a step late, and the stand-in for dde23 interpolates in straight lines.
TOLERANCES = {"py": 1e-6, "r": 1e-5, "m": 1e-3, "ode": 2e-3}
BUILT_IN = {model for model, _ in PRESETS if not load_model(model).equations.is_ordinary}


def assert_follows(rows, scenario, tolerance):
    assert rows[-1, 0] == pytest.approx(scenario.time)
    ours = simulate(scenario).curves_at(np.linspace(0, scenario.time, len(rows))).plain
    sizes = np.abs(ours).max(axis=0) + 1e-300
    assert rows[:, 1:] / sizes == pytest.approx(ours / sizes, abs=tolerance)


def assert_export_agrees(scenario, kind, needs, folder):
    rows = run_export(scenario, kind, needs, folder)
    is_exact = scenario.model.equations.is_discrete
    for version in (scenario, read(export_scenario(scenario, kind), kind)):
        assert_follows(rows, version, 1e-6 if is_exact else TOLERANCES[kind])


@pytest.mark.parametrize(("case", "kind"), EXPORTS)
def test_an_export_agrees_with_the_model_and_with_what_is_read_back(case, kind, needs, tmp_path):
    scenario = CASES[case]
    if (case, kind) == ("a deep crash", "ode"):  # XPPAUT has no logarithms, and never recovers.
        scenario = scenario.changed(time=100)
    assert_export_agrees(scenario, kind, needs, tmp_path)


@pytest.mark.parametrize("kind", TOLERANCES)
@pytest.mark.parametrize("name", sorted(BUILT_IN))
def test_a_built_in_models_export_agrees(name, kind, needs, tmp_path):
    """Twenty units of time are too few for chaos to show."""
    assert_export_agrees(Scenario(load_model(name), time=20), kind, needs, tmp_path)


def generated(seed, is_discrete):
    """Return two right sides in x1, x2 and delayed values z1, z2, with their lags and pasts."""
    random = np.random.default_rng(seed)
    terms = ["{}*x1", "{}*z1*x2/(1+x2^2)", "{}*sin(z2)", "{}*exp(-(z1^2))", "{}*cos(t)", "{}*z2"]
    sides = [
        "+".join(term.format(f"({random.uniform(-0.5, 0.5):.2f})") for term in chosen)
        for chosen in (random.choice(terms, 4, replace=False) for _ in range(2))
    ]
    lags = random.integers(1, 4, 2) if is_discrete else random.uniform(0.4, 2, 2).round(2)
    return sides, lags, random.choice(["0.7", "0", "cos(t)", "1+t/4"], 2), random.choice([0, 3])


@pytest.mark.parametrize("is_discrete", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_a_generated_xppaut_file_runs_as_it_does_there(seed, is_discrete, needs, tmp_path):
    needs("xppaut")
    sides, lags, pasts, first = generated(seed, is_discrete)
    lines = [f"z{n}=delay(x{n},{lag})" for n, lag in enumerate(lags, 1)]
    lines += [f"x{n}'={side}" for n, side in enumerate(sides, 1)]
    lines += [f"x{n}(0)={past}" for n, past in enumerate(pasts, 1) if past != "0"]
    steps = "meth=disc" if is_discrete else "dt=0.0001,nout=1000"
    text = "\n".join([*lines, "init x2=0.3", f"@ delay=4,total=8,t0={first},{steps}", "done\n"])
    rows = run_xppaut(text, tmp_path) - [first, 0, 0]
    assert_follows(rows, read(text, "ode"), 1e-6 if is_discrete else TOLERANCES["ode"])


@pytest.mark.parametrize("method", ["iteration", "euler", "dede"])
@pytest.mark.parametrize("seed", range(8))
def test_a_generated_r_script_runs_as_it_does_there(seed, method, needs, tmp_path):
    sides, lags, pasts, first = generated(seed, is_discrete=False)
    forms = [
        "if (t < t0 + tau{n}) z{n} <- {past} else z{n} <- lagvalue(t - tau{n})[{n}]",
        "z{n} <- if (t - tau{n} > t0) lagvalue(t - tau{n}, {n}) else {past}",
        "z{n} <- if (t < t0 + 2.5) {past} else lagvalue(-tau{n} + t, 1:2)[{n}]",
    ]
    lines = [
        (forms[(seed + n) % 3] if method == "dede" else "z{n} <- x{n}/2").format(n=n, past=past)
        for n, past in enumerate(pasts, 1)
    ]
    solver = "dede(rtol = 1e-10, atol = 1e-10" if method == "dede" else f"ode(method = '{method}'"
    text = "\n".join(
        [
            f"library(deSolve); t0 <- {first}; p <- c(tau1 = {lags[0]}, tau2 = {lags[1]})",
            "f <- function(t, y, p) with(as.list(c(y, p)), {",
            *lines,
            f"list(c({', '.join(sides)}))}})",
            f"out <- {solver}, c(x1 = 0.6, x2 = 0.3), t0 + 0:8, f, p)",
            "write.csv(out, stdout(), row.names = FALSE)",
        ]
    )
    rows = run_script(needs("Rscript"), tmp_path / "own.r", text) - [first, 0, 0]
    assert_follows(rows, read(text, "r"), TOLERANCES["r"])


@pytest.mark.parametrize("seed", range(6))
def test_a_generated_dde23_script_runs_as_on_the_stand_in(seed, needs, tmp_path):
    sides, lags, pasts, first = generated(seed, is_discrete=False)
    rates = re.sub(r"z(\d)", r"Z(\1,\1)", re.sub(r"x(\d)", r"y(\1)", "; ".join(sides)))
    text = (
        f"lags = [{lags[0]} {lags[1]}]; times = [{first} {first + 8}];\n"
        f"sol = dde23(@(t, y, Z) [{rates}], lags, @(t) [{'; '.join(pasts)}], times);\n"
        "times = times(1):times(2);\n"
        "fprintf('\\n'); fprintf('%g,%g,%g\\n', [times; deval(sol, times)]);\n"
    )
    rows = run_script(needs("octave-cli"), tmp_path / "own.m", text) - [first, 0, 0]
    assert_follows(rows, read(text, "m"), TOLERANCES["m"])
