"""Generated models, and what their runs settle into by closed forms or long runs of SciPy.

Nothing here imports chainviz. Each seed gives one model in several spellings, with one answer.
"""

import json
import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.integrate import odeint, solve_ivp
from scipy.optimize import brentq

CLOSES = 1e-5  # In logs. A run that comes back this nearly is on a cycle, or at rest.
GONE = -25.0  # A log under this, which is still falling, is that of a species that dies out.
IRREGULAR = ("chaos", "quasiperiodic")
SAMPLES = 24  # Gauss's points, in each stretch between two jumps of the forcing.


class Answer(NamedTuple):
    """The regimes that would be right, and the figures that are known."""

    regimes: tuple[str, ...]
    survivors: tuple[str, ...] | None = None
    period: float | None = None
    means: dict[str, float] | None = None
    error: float = 1e-4  # Relative, of the means.
    multiplier: float | None = None
    drifts: bool = False
    tips_at: float | None = None


class Case(NamedTuple):
    """A model file. Only its `species` are judged, and any other variables make its forcing."""

    spelling: str
    text: str
    species: tuple[str, ...]
    answer: Answer


class Spelling(NamedTuple):
    """A formula for the forcing, with the lines and events that it needs. {X} is its target."""

    formula: str
    lines: str = ""
    events: str = ""


class Forcing(NamedTuple):
    """What is added to one growth rate, and the share of that species that is left at `cuts`.

    The rate is smooth between `cuts`, which are times within one `step`.
    """

    rate: Callable[[float], float]
    step: float
    spellings: dict[str, Spelling]
    cuts: tuple[float, ...] = ()
    kept: float = 1.0
    repeats: bool = True


def _file(lines, events="", time=50):
    text = "\n".join(line.strip() for line in lines.split(";") if line.strip())
    return f"time = {time}\nequations = {json.dumps(text)}\n{events}"


def _draw(random, low, high):
    return float(f"{random.uniform(low, high):.3g}")


def _event(trigger, **settings):
    changes = ", ".join(f'{name} = "{value}"' for name, value in settings.items())
    return f"[[events]]\n{trigger}\nset = {{ {changes} }}\n"


def _oscillator(speed, pull):
    held = f"{pull}*(1 - u^2 - v^2)"
    return f"u' = {held}*u - {speed}*v; v' = {speed}*u + {held}*v; u(0) = 1; v(0) = 0"


def _waves(random):
    size, period, start = _draw(random, 0.1, 0.7), _draw(random, 1, 12), _draw(random, -3, 3)
    speed = f"(2*pi/{period})"
    spellings = {
        "sin of t": Spelling(f"{size}*sin({speed}*t)"),
        "sin of mod": Spelling(f"{size}*sin({speed}*mod(t, {period}))"),
        "squared cos": Spelling(f"{size}*(2*cos({speed}*t/2 - pi/4)^2 - 1)"),
        "clock": Spelling(f"{size}*sin({speed}*c)", "c' = 1; c(0) = 0"),
        "backward phase": Spelling(f"{size}*sin({start} - c)", f"c' = -{speed}; c(0) = {start}"),
        "oscillator": Spelling(f"{size}*v", _oscillator(speed, 1)),
        "undamped oscillator": Spelling(f"{size}*v", _oscillator(speed, 0)),
        "clock that is reset": Spelling(
            f"{size}*sin({speed}*c)", "c' = 1; c(0) = 0", _event(f'when = "c > {period}"', c=0)
        ),
    }
    return Forcing(lambda t: size * math.sin(2 * math.pi * t / period), period, spellings)


def _closed_days(random):
    days, size = int(random.integers(2, 13)), _draw(random, 0.1, 0.9)
    first = int(random.integers(1, days))
    switch = _event(f"every = {days}\nfrom = {first}", on=1) + _event(f"every = {days}", on=0)
    spellings = {
        "mod": Spelling(f"-{size}*(mod(t, {days}) > {first})"),
        "mod of floor": Spelling(f"-if(mod(floor(t), {days}) >= {first}, {size}, 0)"),
        "floor of mod": Spelling(f"-{size}*(floor(mod(t, {days})) > {first - 1})"),
        "floors": Spelling(f"-{size}*(floor(t) - {days}*floor(t/{days}) >= {first})"),
        "days of a clock": Spelling(
            f"-{size}*(mod(floor(c), {days}) >= {first})", "c' = 1; c(0) = 0"
        ),
        "flag": Spelling(f"-{size}*on", "on' = 0; on(0) = 0", switch),
    }
    return Forcing(lambda t: -size * (t % days > first), days, spellings, (first,))


def _harvests(random):
    period, kept = _draw(random, 0.5, 6), _draw(random, 0.4, 0.95)
    cut = {"TARGET": f"{kept}*TARGET"}
    spellings = {
        "every": Spelling("0", "", _event(f"every = {period}\nfrom = {period}", **cut)),
        "timer": Spelling("0", "c' = 1; c(0) = 0", _event(f'when = "c > {period}"', c=0, **cut)),
        "wave of a clock": Spelling(
            "0",
            "c' = 1; c(0) = 0",
            _event(f'when = "sin(2*pi*c/{period})*(c > {period}/2) > 0"', **cut),
        ),
    }
    return Forcing(lambda _: 0.0, period, spellings, kept=kept)


def _two_waves(random):
    size, speed = _draw(random, 0.1, 0.4), _draw(random, 0.5, 3)
    root = int(random.choice([2, 3, 5, 7]))
    other = f"sqrt({root})*{speed}"
    spellings = {
        "two sines": Spelling(f"{size}*(sin({speed}*t) + sin({other}*t))"),
        "t and a clock": Spelling(f"{size}*(sin({speed}*t) + sin(c))", f"c' = {other}; c(0) = 0"),
        "t and an oscillator": Spelling(f"{size}*(sin({other}*t) + v)", _oscillator(speed, 1)),
    }

    def rate(t):
        return size * (math.sin(speed * t) + math.sin(root**0.5 * speed * t))

    return Forcing(rate, 2 * math.pi / speed, spellings, repeats=False)


def _wave_and_harvests(random):
    size, period, kept = _draw(random, 0.1, 0.5), _draw(random, 1, 5), _draw(random, 0.6, 0.95)
    events = _event(f"every = {period}\nfrom = {period}", TARGET=f"{kept}*TARGET")
    spellings = {
        "sine and events": Spelling(f"{size}*sin(t)", "", events),
        "clock and events": Spelling(f"{size}*sin(c)", "c' = 1; c(0) = 0", events),
    }
    return Forcing(lambda t: size * math.sin(t), period, spellings, kept=kept, repeats=False)


def _community(random):
    """Return the names and growth rates of a chain of one to three, as text and as a function."""
    count = int(random.integers(1, 4))
    growth, capacity = _draw(random, 0.5, 1.5), _draw(random, 0.8, 4)
    death = _draw(random, 0.25, 0.5) if random.random() < 0.75 else _draw(random, 0.95, 1.4)
    attack = (count > 1) * 1.0
    formulas = [
        f"{growth} - x/{capacity}" + (" - y/(1 + x)" if count > 1 else ""),
        f"x/(1 + x) - {death}" + (" - z/(1 + y)" if count > 2 else ""),
        "0.3*y/(1 + y) - 0.4",  # It cannot live on any amount of food.
    ]

    def rates(x, y=0.0, z=0.0):
        of_prey = growth - x / capacity - attack * y / (1 + x)
        return [of_prey, x / (1 + x) - death - z / (1 + y), 0.3 * y / (1 + y) - 0.4][:count]

    return ("x", "y", "z")[:count], formulas[:count], rates


def forced(seed):
    """Return a food chain in which one species is forced, in each spelling of that forcing."""
    random = np.random.default_rng([1, seed])
    forcing = (_waves, _closed_days, _harvests, _two_waves, _wave_and_harvests)[seed % 5](random)
    names, formulas, rates = _community(random)
    target = int(random.integers(len(names)))
    answer, cases = _settle(names, rates, forcing, target), []
    for name, spelling in forcing.spellings.items():
        growth = [*formulas]
        growth[target] += f" + ({spelling.formula})"
        lines = [
            f"{x}' = {x}*({rate}); {x}(0) = 0.5" for x, rate in zip(names, growth, strict=True)
        ]
        events = spelling.events.replace("TARGET", names[target])
        text = _file("; ".join([*lines, spelling.lines]), events)
        # Variables that keep swinging by themselves add their rhythm, whether or not it is felt.
        has_own_rhythm = "u'" in spelling.lines or "set = { c" in events or "on'" in spelling.lines
        is_felt = names[target] in answer.survivors
        if has_own_rhythm and not is_felt:
            any_rhythm = answer._replace(regimes=("cycle", "quasiperiodic"), period=None)
            cases.append(
                Case(name, text, names, any_rhythm._replace(error=max(answer.error, 0.02)))
            )
        else:
            cases.append(Case(name, text, names, answer))
    return cases


def _settle(names, rates, forcing, target):
    """Run the logs one step of the forcing at a time, for longer and longer until they repeat."""

    def slopes(logs, t):
        found = rates(*map(math.exp, logs))
        found[target] += forcing.rate(t)
        return found

    nodes, weights = np.polynomial.legendre.leggauss(SAMPLES)
    logs, ends, areas = np.log(np.full(len(names), 0.5)), [], []
    for span in (400, 1600, 6400, 25600):
        while len(ends) * forcing.step < span or len(ends) < 40:
            area = 0
            for begin, end in pairwise((0, *forcing.cuts, forcing.step)):
                inner = begin + (end - begin) * np.array([1e-12, *(nodes + 1) / 2, 1 - 1e-12])
                times = len(ends) * forcing.step + inner
                path = odeint(slopes, logs, times, rtol=1e-10, atol=1e-10, tcrit=times[-1:])
                logs, area = path[-1], area + weights @ np.exp(path[1:-1]) * (end - begin) / 2
            logs[target] += math.log(forcing.kept)
            ends.append(logs.copy())
            areas.append(area / forcing.step)
        late, means = np.array(ends[len(ends) // 2 :]), np.array(areas[len(ends) // 2 :])
        half = len(late) // 2
        falls = late[half:].max(axis=0) - late[:half].max(axis=0)
        is_alive = (late[half:].max(axis=0) > GONE) | (falls > -1)
        survivors = tuple(np.compress(is_alive, names).tolist())
        if not is_alive[target]:
            return _unforced(survivors, rates, np.exp(logs[is_alive]))
        for lag in range(1, 17) if forcing.repeats else ():
            if np.abs(late[-3:] - late[-3 - lag : -lag])[:, is_alive].max() < CLOSES / 10:
                by_name = dict(zip(survivors, means[-lag:, is_alive].mean(axis=0), strict=True))
                return Answer(("cycle",), survivors, lag * forcing.step, by_name)
        is_level = (falls[is_alive] > -0.1).all()
        if is_level and span > (1600 if forcing.repeats else 400):
            break
    by_name = dict(zip(survivors, means[:, is_alive].mean(axis=0), strict=True))
    return Answer(IRREGULAR, survivors, None, by_name, 0.03)


def _unforced(names, rates, start):
    """Return the rest or the cycle of the lowest one or two species of a chain, by themselves."""
    if not names:
        return Answer(("equilibrium",), ())

    def slopes(_, logs):
        return rates(*np.exp(logs))[: len(names)]

    logs = odeint(slopes, np.log(start), [0, 6000], tfirst=True, rtol=1e-11, mxstep=10**6)[-1]
    if np.abs(slopes(0, logs)).max() < CLOSES:
        return Answer(("equilibrium",), names, None, dict(zip(names, np.exp(logs), strict=True)))
    period, means = _lap(slopes, logs, 400, np.exp)
    return Answer(("cycle",), names, period, dict(zip(names, means, strict=True)))


def _lap(slopes, start, span, measure):
    """Return the time between the first variable's last two rises, and the means of `measure`."""
    size = len(start)

    def with_areas(t, values):
        return [*slopes(t, values[:size]), *measure(values[:size])]

    first = [*start, *np.zeros(len(measure(np.array(start))))]
    run = solve_ivp(
        with_areas, (0, span), first, "LSODA", rtol=1e-10, atol=1e-12, dense_output=True
    )
    later = run.y[0, run.t > span / 2]
    level = (later.min() + later.max()) / 2
    rises = np.flatnonzero((run.y[0, :-1] < level) & (run.y[0, 1:] >= level))[-2:]
    began, ended = (brentq(lambda t: run.sol(t)[0] - level, *run.t[[i, i + 1]]) for i in rises)
    return ended - began, (run.sol(ended) - run.sol(began))[size:] / (ended - began)


def stiff(seed):
    """Return a relaxation oscillator in two forms. Liouville's formula gives its multiplier."""
    random = np.random.default_rng([2, seed])
    mu, bias = float(f"{10 ** random.uniform(0, 4):.3g}"), _draw(random, -0.7, 0.7)

    def slopes(_, state):
        x, y = state
        return [mu * (x - x**3 / 3 - y), (x - bias) / mu]

    period, (square,) = _lap(slopes, [2, 0], 8 * mu + 40, lambda state: state[:1] ** 2)
    multiplier = math.exp(mu * (1 - square) * period)
    answer = Answer(("cycle",), None, period, multiplier=multiplier)
    forms = {
        "van der Pol": f"x' = y; y' = {mu}*(1 - x^2)*y - x + ({bias})",
        "Liénard": f"x' = {mu}*(x - x^3/3 - y); y' = (x - ({bias}))/{mu}",
    }
    files = {name: _file(f"{lines}; x(0) = 2; y(0) = 0") for name, lines in forms.items()}
    return [Case(name, text, ("x", "y"), answer) for name, text in files.items()]


def extreme(seed):
    """Return bounded models with one value many powers of ten from the rest, by closed forms."""
    random = np.random.default_rng([3, seed])
    values = {name: _draw(random, 0.7, 1.4) for name in "raeh"}
    values |= {"K": _draw(random, 1.5, 5), "m": _draw(random, 0.2, 0.4)}
    power = int(random.integers(3, 19)) * int(random.choice([1, 1, -1]))
    values["Karehm"[seed % 6]] *= 10.0**power
    r, a, e, h, capacity, m = (values[name] for name in "raehKm")
    table = "[parameters]\n" + "".join(f"{name}.value = {x!r}\n" for name, x in values.items())
    prey = "N' = r*N*(1 - N/K) - a*N*P/(h + N)"
    if e * a * capacity / (h + capacity) < m:
        answer = staged = Answer(("equilibrium",), ("N",), None, {"N": capacity})
    else:
        level = m * h / (e * a - m)
        rest = {"N": level, "P": r * (1 - level / capacity) * (h + level) / a}
        answer = Answer(("cycle",), ("N", "P"))
        if level > (capacity - h) / 2:
            answer = Answer(("equilibrium",), ("N", "P"), None, rest)
        staged = Answer(("equilibrium", "cycle", *IRREGULAR), ("N", "P"))
    plain = f"{prey}; P' = P*(e*a*N/(h + N) - m)"
    stages = f"{prey}; J' = e*a*N*P/(h + N) - J; P' = J - m*P"
    feed = _draw(random, 3, 9) * 10.0 ** abs(power)
    brusselator = f"N' = 1 + N^2*P - ({feed!r} + 1)*N; P' = {feed!r}*N - N^2*P"
    return [
        Case("predator and prey", _file(plain, table), ("N", "P"), answer),
        Case("life stages", _file(stages, table), ("N", "P"), staged),
        Case("Brusselator", _file(brusselator), ("N", "P"), Answer(("cycle",), ("N", "P"))),
    ]


def drifting(seed):
    """Return a grazed stock whose grazers increase. It tips at a fold, if it has one."""
    random = np.random.default_rng([4, seed])
    capacity = _draw(random, 7, 14) if seed % 3 else _draw(random, 2, 4.5)
    span = int(10 ** random.uniform(2.7, 4))
    speed = float(f"{random.uniform(3.5, 6) / span:.3g}")

    def slope(x, t):
        return x * (1 - x / capacity) - (0.5 + speed * t) * x**2 / (1 + x**2)

    times = np.linspace(0, span, 200_001)
    path = odeint(slope, [0.9 * capacity], times, rtol=1e-10, atol=1e-12)[:, 0]
    has_fold = capacity > 27**0.5
    tips_at = times[1000:][np.diff(path[1000:]).argmin()] if has_fold else None
    means = {"x": np.trapezoid(path, times) / span}
    answer = Answer(("unsettled",), None, None, means, 1e-3, drifts=True, tips_at=tips_at)
    stock = f"x' = x*(1 - x/{capacity}) - c*x^2/(1 + x^2); x(0) = {0.9 * capacity}"
    forms = {
        "drifting variable": f"c' = {speed}; c(0) = 0.5",
        "formula of t": f"c = 0.5 + {speed}*t",
    }
    files = {name: _file(f"{stock}; {lines}", time=span) for name, lines in forms.items()}
    return [Case(name, text, ("x",), answer) for name, text in files.items()]
