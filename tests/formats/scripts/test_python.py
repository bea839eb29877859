"""The Python reader against Python itself, on scripts that are written here."""

import inspect
import random
from contextlib import suppress

import numpy as np
import pytest

from chainviz import InputError, Scenario
from chainviz.formats.scripts.python import library
from chainviz.library.catalogue import model_in
from tests.referees import python_phrases as phrases
from tests.referees import scripts_python as referee
from tests.referees.python_traps import TRAPS

PIECES = {
    "constant": phrases.CONSTANTS,
    "term": phrases.TERMS,
    "ending": phrases.ENDINGS,
    "solving": phrases.SOLVING,
    "holder": phrases.HOLDERS,
}
HEAD = "import numpy as np\nfrom scipy.integrate import odeint, solve_ivp\n"


def verdicts_for(piece):
    if piece[:2] == "??":
        return ("refused",)
    return ("right", "refused") if piece[0] == "?" else ("right",)


def read(text, **options):
    return model_in((HEAD + text).encode(), "model.py", **options)


@pytest.mark.parametrize(
    ("role", "index"), [(role, index) for role in PIECES for index in range(len(PIECES[role]))]
)
def test_each_piece_is_read_as_python_runs_it(role, index):
    piece = PIECES[role][index]
    script = referee.script_of(random.Random(index), **{role: piece})
    assert referee.real_readings(script)
    assert referee.verdict(script) in verdicts_for(piece), piece


@pytest.mark.parametrize(
    ("role", "piece"), [(role, piece) for role in TRAPS for piece in TRAPS[role]]
)
def test_no_trap_is_misread(role, piece):
    script = referee.script_of(random.Random(1), **{role: piece})
    assert referee.real_readings(script)
    assert referee.verdict(script) in verdicts_for(piece)


@pytest.mark.slow
def test_no_generated_script_is_misread():
    referee.assert_none_misread(range(300))


def test_the_referee_sees_a_spoilt_reading():
    script = referee.script_of(random.Random(0))
    spoilt = referee.our_readings(script.replace("x / 10", "x / 10.001"))
    assert referee.verdict(script, lambda _: spoilt) == "misread"


@pytest.mark.slow
def test_a_damaged_script_raises_no_fault_of_ours():
    for seed in range(400):
        with suppress(InputError):
            referee.our_readings(referee.damaged(seed))


@pytest.mark.slow
def test_no_arguments_to_a_library_function_raise_a_fault_of_ours():
    draw = random.Random(0)
    values = "None 2 -1 0 0.5 True 'a' [] [1,2] (1,) {} {'a':1} np.ones((2,2)) np.ones(0) np f zz"
    values += " np.ones(2) np.linspace(0,1,99) [[1],2] np.inf A A() np.ones(2)>0"
    names = [name for name in library.FUNCTIONS if "exit" not in name]
    for owner, methods in (
        ("np.ones((2,2))", library.ARRAY_METHODS),
        ("np.linspace(0,1,99)", library.ARRAY_METHODS),
        ("[1,2]", library.LIST_METHODS),
        ("{'a':1}", library.DICTIONARY_METHODS),
    ):
        names += [f"{owner}.{name}" for name in methods]
    head = "import copy, collections, dataclasses, functools, itertools, types\nclass A: pass\n"
    for name in names:
        calls = (
            f"{name}({', '.join(draw.choices(values.split(), k=draw.randint(0, 3)))})\n"
            for _ in range(60)
        )
        with suppress(InputError):
            read(f"{head}def f(a=1): return a\n{''.join(calls)}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("def f(t, y):\n y[0] = min(y[0], 5)\n return y\nsolve_ivp(f, (0, 1), [1])", "write into"),
        ("def f(t, y):\n y[y < 0] = 0\n return y - 1\nsolve_ivp(f, (0, 1), [1])", "write into"),
        ("solve_ivp(lambda t, y: -y, (0, 1), [1], mass=2)", "option mass"),
        ("odeint(lambda y, t: y.mean() - y, np.loadtxt('a'), [0, 1])", "number of variables"),
        ("from mine import g\nodeint(lambda y, t: g(y), 1, [0, 1])", "mine.py.*bring it"),
        ("odeint(lambda y, t: -y, np.random.rand(2), [0, 1])", r"--start y1=. --start y2="),
    ],
)
def test_a_refusal_names_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_clamp_that_never_acts_is_allowed():
    model = read("def f(t, y):\n y[y < 0] = 0\n return -2 * y\nsolve_ivp(f, (0, 1), [1])")
    assert referee.reading_of(model).rates[:, 0] == pytest.approx(-2 * referee.POINTS[:, 1])


def test_plots_and_work_on_the_results_do_no_harm():
    text = inspect.cleandoc("""
        %matplotlib inline
        import matplotlib.pyplot as plt, pandas as pd
        from scipy.optimize import fsolve
        p, start, times = {"r": np.array([0.5, 2])}, [1, 2], np.linspace(0, 9, 500)
        def f(y, t, p): return p["r"] * y
        figure, axes = plt.subplots(2)
        axes[0].axhline(p["r"]).set_dashes(start)
        pd.DataFrame({"t": times}).to_csv("a", columns=p)
        kept = [fsolve(f, start, args=(0, p))]
        kept[0].append(p)
        %time out = odeint(f, start, times, args=(p,))
        out[out < 0] = 0
    """)
    reading = referee.reading_of(read(text))
    assert reading.rates == pytest.approx(referee.POINTS[:, 1:] * [0.5, 2])
    assert (reading.start.tolist(), reading.time) == ([1, 2], pytest.approx(9))


def test_a_function_under_sliders_opens_at_its_defaults():
    text = "from ipywidgets import interact\ndef run(r=2): odeint(lambda y, t: r * y, 1, [0, 1])\n"
    assert Scenario(read(f"{text}interact(run, r=(0, 3))")).parameters == {"r": 2}
    with pytest.raises(InputError, match="no value for r"):
        read(f"{text}interact(run, r=3)")


@pytest.mark.parametrize("start", ["float(input())", "np.loadtxt('a')[0]"])
def test_a_start_that_is_one_unknown_number_is_asked_for(start):
    model = read(f"odeint(lambda N, t: -N, {start}, [0, 1])", values={"N": 4})
    assert Scenario(model).start == {"N": 4}


def test_numba_keeps_the_globals_of_the_first_call():
    text = "from numba import njit\nr = 2.0\n@njit\ndef f(y, t): return r * y\nf(1.0, 0)\nr = 3.0\n"
    reading = referee.reading_of(read(f"{text}odeint(f, 1, [0, 1])"))
    assert reading.rates[:, 0] == pytest.approx(2 * referee.POINTS[:, 1])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.py", f"{HEAD}solve_ivp(lambda t, y: [1, np.cos(y[0]) * y[1] + t], (2, 9), [5, 1])"),
        ("a.m", "ode45(@(t, y) [cos(y(2))*y(1) + t; 1], [2 9], [1; 5]);"),
        (
            "a.R",
            "f <- function(t, y, p) { dc <- 1; list(c(cos(y[2])*y[1] + t, dc)) }\n"
            "ode(c(1, 5), 2:9, f, NULL)",
        ),
    ],
)
def test_a_clock_is_time_from_its_start(name, text):
    model, (t, y, _) = model_in(text.encode(), name), referee.POINTS.T
    assert [*Scenario(model).start.values()] == [1]
    assert referee.reading_of(model).rates[:, 0] == pytest.approx(np.cos(t + 5) * y + t + 2)
