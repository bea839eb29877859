"""Decide's referee, which reads an answer's sentences and runs each value that they name.

It also makes seeded models with roles. Each check returns the sentences that are not borne out, and
a sentence that no pattern knows is one of them.
"""

import math
import re
from functools import cache
from itertools import islice, pairwise

import numpy as np

from tests.referees.plain_runs import SAMPLES, smooth_mean, survivors

NUMBER = r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)"
FIGURE = r"(-?[\d.]+(?:e[-+]\d+)?(?: ± [\d.]+(?:e[-+]\d+)?)?)"
SLOW_STEPS = 25  # A supply is raised in so many steps, and as many again for the last of the way.
LAST_SHARE = 0.07


def _pattern(text):
    """Read # as a value that is named, @ as a measured figure, and ~ as any words."""
    return text.replace("#", NUMBER).replace("@", FIGURE).replace("~", ".*?")


def _faults(sentences, checks):
    def holds(sentence):
        for text, check in checks.items():
            if match := re.fullmatch(_pattern(text), sentence):
                return check is None or check(*match.groups())
        return False

    return [sentence for sentence in sentences if not holds(sentence)]


def _bears_out(series, figure, digits=3):
    """Tell whether successive measurements come to a printed figure, to its last digit or error."""
    value, _, error = figure.partition(" ± ")
    value = float(value)
    unit = 10.0 ** (math.floor(math.log10(abs(value))) + 1 - digits) if value else 1e-9
    return _settles_within(series, value, 2 * float(error) if error else 0.55 * unit)


def _settles_within(series, value, room):
    """Tell whether two measurements in a row are near a value, or the last is, for its scatter."""
    for before, after in pairwise(series):
        if max(abs(before - value), abs(after - value)) <= room:
            return True
    return abs(after - value) <= room + min(2 * abs(after - before), 2 * room)


def _means(plain, column, start=None):
    return (smooth_mean(np.exp(logs[:, column])) for logs in plain.stages(start))


def _slopes(plain, name, column, share):
    step = share * plain[name]
    lower, upper = (_means(plain.at(**{name: plain[name] + way * step}), column) for way in (-1, 1))
    return ((high - low) / (2 * step) for low, high in zip(lower, upper, strict=True))


def _fate_is(plain, **wanted):
    """Tell whether the species in these roles live, or die, as is wanted."""
    agreed = 0
    for alive in survivors(plain.stages()):
        found = {role: alive[plain.column(role)] for role in wanted}
        agreed = agreed + 1 if found == wanted else 0
        if agreed == 2:
            return True
    # A decline like 1/t is too slow to call, and is no evidence of life.
    return all(bool(found[role]) == lives for role, lives in wanted.items())


@cache
def _raised_slowly(plain, supply, since=None):
    """Return the logs at a supply, raised in small steps from its lowest value or from `since`."""
    name = plain.named("supply")
    low = plain.range(name)[0] if since is None else since
    if since is None:
        nearly = supply - LAST_SHARE * (supply - low)
        steps = np.linspace([low, nearly], [nearly, supply], SLOW_STEPS + 1)[1:].T.ravel()
        logs = plain.at(**{name: steps[0]}).start()
    else:
        steps, logs = np.linspace(low, supply, 4)[1:], _raised_slowly(plain, since)
    for value in steps:
        moved = plain.at(**{name: value})
        logs = moved.logs(moved.brought_back(logs), [0, plain.file["time"] / 2])[-1]
    return logs


def enrichment_faults(plain, sentences):
    name, top = plain.named("supply"), plain.column("yield")
    base, seen = plain.at(**{name: plain.range(name)[1]}), {}

    def means_at(supply, start=None):
        return _means(plain.at(**{name: float(supply)}), top, start)

    def slowly(supply):
        return means_at(supply, _raised_slowly(base, float(supply)))

    def present(mean):
        seen["mean"] = float(mean.split()[0])
        return _bears_out(_means(plain, top), mean)

    def slope(state, mean, verb, rate, reach):
        sign = {("under", "rises"): 1, ("over", "falls"): -1}[state, verb]
        slopes = _slopes(plain, name, top, 2e-4 if reach == "just here" else 0.02)
        return present(mean) and _bears_out((sign * found for found in slopes), rate, 2)

    def level(mean):
        room = 0.01 * float(mean) / plain[name]
        return present(mean) and _settles_within(_slopes(plain, name, top, 2e-4), 0, room)

    def crest(supply, mean, direct):
        low, high = plain.range(name)
        start = _raised_slowly(base, float(supply))
        beside = [float(supply) + way * (high - low) / 60 for way in (-1, 1)]
        best = float(mean.split()[0]) * (1.03 if "±" in mean else 1.005)
        is_peak = all(any(found < best for found in means_at(near, start)) for near in beside)
        return low < float(supply) < high and is_peak and both_ways(supply, mean, direct)

    def end(supply, mean, direct):
        return float(supply) in plain.range(name) and both_ways(supply, mean, direct)

    def both_ways(supply, mean, direct):
        return _bears_out(slowly(supply), mean) and (
            not direct or _bears_out(means_at(supply), direct)
        )

    def cliff(high, held, fallen, low):
        start = _raised_slowly(base, float(fallen), float(held))
        (last,) = islice(plain.at(**{name: float(fallen)}).stages(start), 3, 4)
        seen.update(held=float(held), fallen=float(fallen), after=last[-1])
        seen["middle"] = (float(high.split()[0]) + float(low.split()[0])) / 2
        return _bears_out(slowly(held), high) and _bears_out(means_at(fallen, start), low)

    def back(supply, mean, proviso):
        start = plain.brought_back(seen["after"]) if proviso else seen["after"]
        return _bears_out(means_at(supply, start), mean)

    def has_fallen():
        return seen.get("mean", 0) < seen["middle"]

    direct = r"(?: Straight from your start, that supply gives @\.)?"
    return _faults(
        sentences,
        {
            r"The chain is (\w+)-supplied: its yield of @ (\w+) by @ for each ~, (.*)\.": slope,
            r"The yield is @, and a small change ~": level,
            r"The yield is @\. ~": present,
            r"There is no yield here\.": lambda: _fate_is(plain, **{"yield": False}),
            rf"Raised slowly, the yield is best near ~ = #, where it is @\.{direct}": crest,
            rf"There is no crest in this range\. At its end, ~ = #, the yield is @\.{direct}": end,
            r"Raised slowly, it is still @ at ~ = #, but by ~ = # it falls ~ to @\.": cliff,
            r"The cliff is at least # ahead\.": lambda gap: (
                plain[name] + float(gap) <= seen["held"] * (1 + 1e-9)
            ),
            r"The cliff is just ahead\.": lambda: plain[name] < seen["fallen"] and not has_fallen(),
            r"The cliff is already behind you\.": lambda: (
                plain[name] >= seen["fallen"] and has_fallen()
            ),
            r"Your run has already fallen\.": has_fallen,
            r"Your run is already below that curve\.": lambda: any(
                found > 1.1 * seen.get("mean", 0) for found in slowly(plain[name])
            ),
            r"Going back to # restores it to @(, if what died out is brought back)?\.": back,
            r"(?:There is no (?:cliff|steady)|Going back was not|De Feo|This describes)~": None,
            r"(?:No crest was confirmed|The curve shows a cliff, but)~": None,
        },
    )


_LONG_RUNS = {
    "In the long run that gives eradication.": {"crop": True, "pest": False},
    "In the long run that gives coexistence.": {"crop": True, "pest": True, "agent": True},
    "In the long run the pest stays, without the agent.": {"pest": True, "agent": False},
    "But the crop dies too, which is collapse and not control.": {"crop": False},
    "What that gives in the long run is not settled.": {},
}


def _released(plain, total, times=(0,)):
    agent = plain.named("agent")
    without = plain.at(**{agent: 0.0})
    return without.adding(agent, float(total) / len(times), times) if float(total) else without


def _eradicates(plain, total, times=(0,)):
    return _fate_is(_released(plain, total, times), crop=True, pest=False)


def release_faults(plain, sentences, most):
    def is_under(size, level, by):
        moved = plain.at(**{plain.named("agent"): float(size)})
        logs = moved.logs(moved.start(), np.linspace(0, float(by), 5 * SAMPLES))
        return logs[:, plain.column("pest")].min() < math.log(float(level))

    def advice(size, low, high):
        sizes = (float(size), 1.25 * float(size), float(size) / 1.25, float(low), float(high))
        return all(_eradicates(plain, size) for size in sizes)

    def split(count, interval, total, at_once):
        times = float(interval) * np.arange(int(count))
        return _eradicates(plain, total, times) and (not at_once or _eradicates(plain, at_once))

    def smallest(level, by, size, outlook):
        less = 0.85 * float(size) - most * 1e-7
        is_least = not is_under(0, level, by) and not (less > 0 and is_under(less, level, by))
        return is_least and is_under(size, level, by) and leads_to(size, outlook)

    def leads_to(size, outlook):
        return _fate_is(_released(plain, size), **_LONG_RUNS[outlook])

    def largest_fails(total, times=(0,)):
        for alive in survivors(_released(plain, total, times).stages()):
            if alive[plain.column("pest")] or alive[plain.column("crop")] is False:
                return True
        return False

    return _faults(
        sentences,
        {
            r"Release about #\. Every size tried from # up to #~ eradicates ~": advice,
            r"No release is needed~": lambda: _eradicates(plain, 0),
            r"No release up to #, made now, eradicates ~": largest_fails,
            r"Split into # releases, # apart, it takes # in all"
            r"(?:, against # at one go)?\.": split,
            r"The smallest that brings the pest under # by t = # is #\. (.*)": smallest,
            r"The pest is under # by t = # with no release at all\. (.*)": (
                lambda level, by, outlook: is_under(0, level, by) and leads_to(0, outlook)
            ),
            r"None brings the pest under # by t = #\.": lambda level, by: (
                not any(is_under(size, level, by) for size in np.linspace(0, most, 6))
            ),
            r"(?:No release ~ (?:is safe|is known)|Split ~ no total|More is not)~": None,
            r"(?:Bands narrower|This describes)~": None,
        },
    )


_MAP_RESULTS = {
    "eradication": {"crop": True, "pest": False},
    "coexistence": {"crop": True, "pest": True, "agent": True},
    "agent lost": {"crop": True, "pest": True, "agent": False},
    "collapse": {"crop": False},
    "not settled": {},
}


def is_cell_right(plain, delay, size, result):
    """Tell whether a release after a delay has the result that a cell of the map gives it."""
    return _fate_is(_released(plain, size, (delay,)), **_MAP_RESULTS[result])


def efficiency_faults(plain, sentences):
    name, pest = plain.named("efficiency"), plain.column("pest")

    def shares(moved, level):
        return (smooth_mean(logs[:, pest] < math.log(float(level))) for logs in moved.stages())

    def has_peak(moved, peak, or_more):
        peaks = (math.exp(logs[:, pest].max()) for logs in moved.stages())
        if or_more:
            return any(found >= float(peak) for stage, found in enumerate(peaks) if stage)
        return _bears_out(peaks, peak)

    def present(value, level, bound, percent, peak, or_more):
        moved = plain.at(**{name: float(value)})
        found = (100 * share for share in shares(moved, level))
        if bound:
            is_right = _settles_within(found, 0.5 if bound == "less than " else 99.5, 0.55)
        elif "±" in percent:
            is_right = _bears_out(found, percent)
        else:
            is_right = _settles_within(found, float(percent), 0.6)
        return is_right and has_peak(moved, peak, or_more) and _fate_is(moved, crop=True)

    def turning(density):
        def densities():
            for stage, logs in enumerate(plain.stages()):
                curve = logs[:, pest]
                peaks = 1 + np.flatnonzero((curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:]))
                peaks = peaks if len(peaks) else np.array([1])
                deepest = peaks[0] + 1 + curve[peaks[0] + 1 :].argmin()
                peak = peaks[peaks < deepest][-1]
                # The two steps round the peak are run again, finely.
                span = plain.file["time"] * 2**stage
                times = span * (1 + (peak + np.linspace(-1, 1, 4001)) / (SAMPLES - 1))
                near = plain.logs(logs[peak - 1], times - plain.file["time"])
                yield math.exp(near[near[:, pest].argmax(), plain.column("agent")])

        return _bears_out(densities(), density)

    def first(level, value, peak, or_more):
        moved = plain.at(**{name: float(value)})
        if peak is None:
            return _fate_is(moved, crop=True, pest=False)
        is_enough = any(min(pair) >= 0.4995 for pair in pairwise(shares(moved, level)))
        return is_enough and has_peak(moved, peak, or_more) and _fate_is(moved, crop=True)

    def fate(**wanted):
        return lambda value: _fate_is(plain.at(**{name: float(value)}), **wanted)

    return _faults(
        sentences,
        {
            r"At ~ = # ~ is under # for (less than |more than )?@% of the time, and peaks at "
            r"#( or more)?\.": present,
            r"At ~ = # the crop dies out, which is collapse~": fate(crop=False),
            r"At ~ = # ~ dies out\.": fate(crop=True, pest=False),
            r"It turns down for its deepest fall when the agent reaches #\.": turning,
            r"The first ~ under # at least half the time is #, where it "
            r"(?:dies out|peaks at #( or more)?)\.": first,
            r"(?:At ~ does not settle|No ~ was found to|The curve has|The crop dies|This d)~": None,
        },
    )


def _outcome_is(plain, alive, is_steady):
    """Tell whether a run ends with these survivors, and at rest or not."""
    earlier, kept = None, []

    def remembered():
        for logs in plain.stages():
            kept[:] = [logs[len(logs) // 2 :, alive]]
            yield logs

    for found in survivors(remembered()):
        swing = np.ptp(kept[0], axis=0).max(initial=0)
        is_calming = swing < 1e-5 or (earlier is not None and swing < 0.9 * earlier)
        is_swinging = earlier is not None and not is_calming
        if found == alive and (swing < 1e-5 if is_steady else is_swinging):
            return True
        earlier = swing
    return [bool(lives) for lives in found] == alive and (is_calming or not is_steady)


def ranking_faults(plain, sentences, species, name, margins):
    """Check the ranking for a species' mean. `name` is the parameter that is ranked first.

    Each of `margins` is a parameter, a value as it is printed, who survives, and whether at rest.
    """
    column = [*plain.file["species"]].index(species)

    def rises(verb, share):
        sign, raised = 1 if verb == "raises" else -1, plain.at(**{name: plain[name] * (1 + share)})
        pairs = zip(_means(plain, column), _means(raised, column), strict=True)
        return (sign * (after / before - 1) / share for before, after in pairs)

    def whole(verb, percent):
        return _bears_out(rises(verb, 0.01), percent, 2)

    def small(verb, rate, rest, whole_verb, percent):
        share = 0.02 if "on average" in rest else 1e-5
        return _bears_out(rises(verb, share), rate, 2) and (
            not percent or whole(whole_verb, percent)
        )

    def nearest(value, percent):
        return any(
            text == value and abs(float(value) / plain[moved] - 1) <= float(percent) / 100 + 1e-9
            for moved, text, *_ in margins
        )

    wrong = [
        f"{moved} = {text}"
        for moved, text, alive, is_steady in margins
        if not _outcome_is(plain.at(**{moved: float(text)}), alive, is_steady)
    ]
    return wrong + _faults(
        sentences,
        {
            r"~: raising it by 1% (\w+) ~ by @%\.": whole,
            r"~: a small rise (\w+) ~ by @% for each 1%, "
            r"(but raising it by 1% (\w+) ~ by @%|~)\.": small,
            r"The nearest change found is at ~ = #, within #% ~": nearest,
            r"(?:No small change|No change of outcome|The outcome is on an edge)~": None,
        },
    )
