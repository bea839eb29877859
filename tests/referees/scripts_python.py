"""A referee of the Python reader. Python runs generated scripts, and the rates are compared."""

import io
import random
import re
import sys
import warnings
from contextlib import redirect_stdout
from textwrap import indent
from types import ModuleType
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from chainviz import InputError, Scenario
from chainviz.formats.scripts.bundles import bundle_of
from chainviz.formats.scripts.reading import read_script
from chainviz.library.catalogue import model_in
from chainviz.model.expression import evaluate_at
from tests.referees import python_phrases as phrases

POINTS = np.random.default_rng(0).uniform(0.3, 4, (12, 3))  # Time since the start, and the state.
IMPORTS = """import copy, functools, math, operator
from collections import namedtuple
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
import numpy as np
from scipy.integrate import odeint, solve_ivp
memory = {}
"""


class Reading(NamedTuple):
    """What a solver is given."""

    rates: np.ndarray
    start: np.ndarray
    time: float

    def agrees_with(self, other):
        return all(
            np.shape(ours) == np.shape(theirs) and np.allclose(ours, theirs, rtol=1e-9, atol=1e-12)
            for ours, theirs in zip(self, other, strict=True)
        )


def script_of(
    draw,
    constant=phrases.CONSTANTS[0],
    term=phrases.TERMS[0],
    ending=phrases.ENDINGS[0],
    solving=phrases.SOLVING[0],
    holder=phrases.HOLDERS[0],
):
    definition, read, change = holder
    body = [
        "x, y = u",
        term.lstrip("?"),
        f"dx = {read.format('r')} * x * (1 - x / 10) - g * y",
        f"dy = k * x * y / 5 - {read.format('m')} * y",
        ending,
    ]
    lines = [
        IMPORTS + definition,
        constant.lstrip("?"),
        "def rates(t, u, p):",
        indent("\n".join(body), "    "),
        change.format("m", "$b"),
        "start = [2, $a]",
        solving.lstrip("?").replace("SET", change.format("r", "value")),
        "print(out)\n",
    ]
    return re.sub(r"\$[ab]", lambda _: f"{draw.uniform(0.2, 2):.3f}", "\n".join(lines))


def generated(seed):
    """Return a script with two constants and two terms, so that the pieces also meet in pairs."""
    draw = random.Random(seed)
    is_plain = draw.random() < 0.5  # Then every piece is one that must be understood.

    def piece(pieces):
        return draw.choice([text for text in pieces if not (is_plain and text[0] == "?")])

    first, second = (piece(phrases.CONSTANTS).lstrip("?") for _ in range(2))
    one, other = (piece(phrases.TERMS).lstrip("?") for _ in range(2))
    return script_of(
        draw,
        f"{first}\nk1 = k\n{second}\nk = k + k1" if draw.random() < 0.5 else first,
        f"{one}\ng1 = g\n{other}\ng = g + g1" if draw.random() < 0.5 else one,
        *map(piece, (phrases.ENDINGS, phrases.SOLVING, phrases.HOLDERS)),
    )


def real_readings(script):
    """Run a script that the tests wrote, with solvers that only note what they are given."""
    readings = []

    def solve_ivp(fun, t_span, y0, args=(), **_):
        first, last = t_span[0], t_span[-1]
        rates = [np.ravel(fun(first + t, np.array(u[: np.size(y0)]), *args)) for t, *u in POINTS]
        readings.append(Reading(np.array(rates, float), np.ravel(y0), last - first))

    def odeint(func, y0, t, args=(), tfirst=False):
        solve_ivp(func if tfirst else lambda t, u, *rest: func(u, t, *rest), t, y0, args)

    beside = ModuleType("beside")
    exec(phrases.BESIDE, vars(beside))
    sys.modules["beside"] = beside
    try:
        with (
            patch.multiple("scipy.integrate", solve_ivp=solve_ivp, odeint=odeint),
            redirect_stdout(io.StringIO()),
            warnings.catch_warnings(action="ignore"),
        ):
            exec(script, {"__name__": "__main__"})
    finally:
        del sys.modules["beside"]
    return readings


def reading_of(model):
    scenario, names = Scenario(model), model.equations.species
    values = scenario.parameters | dict(zip(("t", *names), POINTS.T, strict=False))
    rates = np.broadcast_arrays(*evaluate_at(model.equations.rates, values), POINTS[:, 0])[:-1]
    return Reading(np.transpose(rates), np.array([*scenario.start.values()]), scenario.time)


def our_readings(script):
    """Return each run that chainviz offers. It raises InputError if it refuses any."""
    files = {"main.py": script} | ({"beside.py": phrases.BESIDE} if "beside" in script else {})
    text = bundle_of(files).text
    choices = range(1, len(read_script(text, ".py").runs) + 1)
    return [reading_of(model_in(text.encode(), "main.py", choice=choice)) for choice in choices]


def verdict(script, read=our_readings):
    """Return "right", "refused" or "misread"; or "broken", if Python itself cannot run it."""
    try:
        ours = read(script)
    except InputError:
        return "refused"
    try:
        real = real_readings(script)
    except Exception:
        return "broken"
    are_real = all(any(map(reading.agrees_with, real)) for reading in ours)
    are_offered = all(any(map(reading.agrees_with, ours)) for reading in real)
    return "right" if are_real and are_offered else "misread"


def assert_none_misread(seeds):
    verdicts = {seed: verdict(generated(seed)) for seed in seeds}
    assert [seed for seed, word in verdicts.items() if word == "misread"] == []
    share = [*verdicts.values()].count("right") / len(verdicts)
    print(f"{share:.1%} of {len(verdicts)} scripts opened")
    assert share > 0.55  # About a third have a piece that need not be understood.


def damaged(seed):
    """Return a generated script in which a few words are swapped for others. It is never run."""
    draw = random.Random(seed)
    words = re.split(r"([\w.]+)", generated(seed).removeprefix(IMPORTS))
    odd = ["None", "[]", "{}", "()", "'a'", "np", "u", "p", "-1", "0", "1e400", "rates", "[[1], 2]"]
    for _ in range(draw.randint(1, 3)):
        words[draw.randrange(1, len(words), 2)] = draw.choice(draw.choice([odd, words[1::2]]))
    return IMPORTS + "".join(words)
