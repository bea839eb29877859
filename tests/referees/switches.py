"""Generated nests of comparisons, inputs and events, and a referee that takes tiny Euler steps.

A formula is written once, as text that is both a model's equation and Python. Every moment at which
time alone changes something is a multiple of a quarter, so the referee's steps end on it exactly.
"""

import math
import random
from bisect import bisect_right
from dataclasses import dataclass

END = 7.875  # No event falls here.
STEP = 2.0**-11
VARIABLES = ("x", "y", "d", "g", "n")
DENSITY = VARIABLES.index("d")
COMPARISONS = ("<", "<=", ">", ">=", "==")


@dataclass(frozen=True)
class Case:
    """x and y add up nests, d is a density that gets emptied, g a flag, and n counts firings."""

    rates: tuple[str, ...]
    start: tuple[float, ...]
    rain: tuple[tuple[float, ...], tuple[float, ...], float | None]  # Times, values and period.
    events: tuple[tuple[str, str, str, str], ...]  # Trigger, its formula, variable and new value.

    @property
    def text(self):
        rows = zip(VARIABLES, self.rates, self.start, strict=True)
        equations = "\n".join(
            f"{name}' = {rate}\n{name}(0) = {start}" for name, rate, start in rows
        )
        times, values, period = self.rain
        repeat = f", repeat = {period}" if period else ""
        lines = [f"time = {END}", f'equations = """\n{equations}\n"""', "[inputs]"]
        lines.append(f"rain = {{ times = {list(times)}, values = {list(values)}{repeat} }}")
        for trigger, formula, name, value in self.events:
            timing = f'"{formula}"' if trigger == "when" else formula
            lines += ["[[events]]", f"{trigger} = {timing}", f'set = {{ {name} = "{value}" }}']
        return "\n".join(lines)


class _Writer:
    """Random formulas. A `whole` one takes whole values, each for a stretch of time."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.level = self.random.randrange(6007, 30000, 10) / 10000  # The one threshold of x.

    def whole(self, depth, reads_x):
        if depth <= 0:
            size = self.pick([2, 3, 4])
            forms = ["floor(t)", f"floor(t/{size})", f"mod(floor(t), {size})", "floor(2*t)"]
            return self.pick([*forms, f"floor(mod(t, {size}))", "g", "g", "sign(d)", "sign(rain)"])
        a, b = (self.whole(depth - self.pick([1, 2]), reads_x) for _ in range(2))
        test, other = (self.test(depth - 1, reads_x) for _ in range(2))
        small = self.pick([1, 2, 3])
        return self.pick(
            [
                f"if({test}, {a}, {b})",
                f"if({a}, {small}, {b})",
                f"min({a}, {b})",
                f"max({a}, {small})",
                f"mod({a}, {small + 1})",
                f"floor({a}/2)",
                f"abs({a} - {small})",
                f"sign({a} - {b})",
                f"heav({a} - {small})",
                f"({test}*{other})",
                f"({test} + {other})",
            ]
        )

    def test(self, depth, reads_x):
        sign, kind = self.pick(COMPARISONS), self.random.random()
        if reads_x and kind < 0.25:
            spellings = ["x > {}", "x <= {}", "{} < x", "x - {} >= 0", "0 > x - {}"]
            return f"({self.pick(spellings).format(self.level)})"
        if kind < 0.6:
            moment = self.pick([1, 2.5, 4, 5.25])
            sides = self.pick(
                [
                    ("rain", 0),
                    ("rain", 2),
                    ("d", 0),
                    ("2*d", 0),
                    ("d", 0.4321),
                    ("d*rain", 0),
                    (f"max(t - {moment}, 0)", 0),
                    (f"min(t, {moment})", moment),
                    (f"max(t - {moment}, 0)^2", 0),
                    ("min(mod(t + 1.75, 2), 1)", 1),
                    ("max(rain, 1)", 1),
                ]
            )
        else:
            sides = (self.whole(depth, reads_x), self.pick([0, 1, 2, self.whole(0, False)]))
        left, right = sides[:: self.pick([1, -1])]
        return f"({left} {sign} {right})"


def generate(seed):
    """Return the case that this seed stands for."""
    writer = _Writer(seed)
    pick = writer.pick
    period = pick([None, None, 4])
    times = (0, 0.5, 1.25, 2, 2.5, 3.25, 3.75) if period else (0.5, 1, 2, 3.5, 4, 5.5, 7)
    values = (0, 0, *pick([(2, 2, 0, 0, 0), (3, 0, 0, 4, 0), (4, 2, 2, 0, 0)]))
    rates = (
        f"min({writer.whole(2, True)}, 3) - {pick([0.5, 1])}*x - {writer.test(0, True)}",
        f"min({writer.whole(3, True)}, 4) + {writer.test(1, True)}",
        pick(["-0.4*d", "d*(1 - d)", "(t > 5) - d", "rain - d", "0.7*(g == 1) - d"]),
        "0",
        "0",
    )
    counted = pick(["g + 1", "mod(g + 1, 3)", "if(g > 0, 0, 3)", "mod(floor(t), 3)", "1 - (d > 0)"])
    events = [
        ("every", pick(["1", "1.5", "0.75"]), "g", counted),
        ("at", pick(["0.25", "2", "3"]), "d", "0"),
        ("at", pick(["4", "5.5", "6.25"]), "d", pick(["0", "d + 1.3"])),
        ("at", pick(["2.25", "4.5"]), "x", pick(["x + 2", "x/2", "x"])),
        ("when", f"{writer.test(1, False)} > 0", "n", "n + 1"),
        ("when", writer.test(1, False).replace("==", ">="), "y", "y + 1"),
    ]
    start = (pick([0, 1, 3.5]), 1, pick([0, 0.9, 2]), pick([0, 0, 3]), 0)
    return Case(rates, start, (times, values, period), tuple(events))


def _functions(case):
    times, values, period = case.rain

    def rain_at(time):
        time = time % period if period else time
        place = bisect_right(times, time)
        if place in (0, len(times)):
            return 0
        share = (time - times[place - 1]) / (times[place] - times[place - 1])
        return values[place - 1] + share * (values[place] - values[place - 1])

    return {
        "rain_at": rain_at,
        "choose": lambda test, then, otherwise: then if test else otherwise,
        "floor": math.floor,
        "mod": lambda a, b: a % b,
        "sign": lambda a: (a > 0) - (a < 0),
        "heav": lambda a: a >= 0,
    }


def final_state(case, step=STEP):
    """Return the variables at the end. Rates and conditions are read in the middle of each step."""
    functions = _functions(case)

    def function_of(*formulas):
        body = ", ".join(formulas).replace("if(", "choose(").replace("^", "**")
        return eval(f"lambda t, rain, {', '.join(VARIABLES)}: ({body},)", functions)

    timed = [event for event in case.events if event[0] != "when"]
    waiting = [event for event in case.events if event[0] == "when"]
    rates, conditions = function_of(*case.rates), function_of(*(event[1] for event in waiting))
    settings = {event: function_of(event[3]) for event in case.events}
    state, rain_at = list(case.start), functions["rain_at"]

    def fire(event, time):
        (state[VARIABLES.index(event[2])],) = settings[event](time, rain_at(time), *state)

    held = list(conditions(0, rain_at(0), *state))

    def check_conditions(time, middle):
        for place, is_true in enumerate(conditions(middle, rain_at(middle), *state)):
            if is_true and not held[place]:
                fire(waiting[place], time)
            held[place] = is_true

    for count in range(round(END / step)):
        time, middle = count * step, (count + 0.5) * step
        if count and time % 0.25 == 0:
            before = list(state)
            for event in timed:
                moment = float(event[1])
                if time == moment or (event[0] == "every" and time % moment == 0):
                    fire(event, time)
            if state != before and not state[DENSITY]:  # It may be empty for only this instant.
                check_conditions(time, middle)
        if not state[DENSITY] and rates(middle, rain_at(middle), *state)[DENSITY] > 0:
            state[DENSITY] = 1e-300  # What begins to flow in is there by the middle of the step.
        check_conditions(time, middle)
        changes = rates(middle, rain_at(middle), *state)
        state[:] = [value + step * change for value, change in zip(state, changes, strict=True)]
    return dict(zip(VARIABLES, state, strict=True))
