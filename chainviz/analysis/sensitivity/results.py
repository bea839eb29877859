"""What a Latin hypercube shows: the share of each regime, and what a measure depends on."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from chainviz.analysis.sensitivity.correlations import Correlations, partial_rank_correlations
from chainviz.analysis.sensitivity.hypercube import SPARE_SAMPLES, Hypercube
from chainviz.analysis.sweeps.results import Cells, Sweep
from chainviz.classification.outcomes import Regime
from chainviz.classification.regimes import REGIMES, WITH_MEANS
from chainviz.model.arrays import Array
from chainviz.model.errors import join_names
from chainviz.model.model import Model
from chainviz.model.names import label
from chainviz.model.presentation import Presented
from chainviz.model.words import the

MEASURES = {"mean": "mean", "min": "minimum", "max": "maximum", "period": "period"}
# Relative errors of a map's cells: of means and extremes in motion, and of periods.
ERROR_IN_MOTION, PERIOD_ERROR = 1e-3, 1e-5
SAME = 1e-7  # Relative. Steady levels that spread less are one level.


@dataclass(frozen=True, kw_only=True, eq=False)
class Sensitivity(Presented):
    """What decides the long run when several values vary at once, from `assess_sensitivity`.

    Attributes
    ----------
    shares : dict of str to float
        The share of the samples in each regime that occurs, the commonest first.
    prcc : dict of str to dict of str to float or None
        By species or output, and then by varied name, the partial rank correlation with the
        `measure`. The period is under `period`. It is None if the measure never varies, or if too
        few samples have one.
    intervals : dict of str to dict of str to (float, float) or None
        The 95% interval of each.
    non_monotone : dict of str to tuple of str
        The varied names whose effect rises and falls, and so is understated by its coefficient.
    measure : str
        `mean`, `min`, `max` or `period`.
    samples, seed : int
        What is needed to repeat it.
    values, results : dict of str to ndarray
        Each sample's varied values, and its measures, which are NaN where it has none.
    regime : ndarray
        Each sample's regime.
    sentences : tuple of str
        The answer in plain words.

    Examples
    --------
    >>> growth = chainviz.Scenario(chainviz.load_model("logistic"))
    >>> chainviz.assess_sensitivity(growth, {"K": (50, 150)}, samples=32).shares
    {'equilibrium': 1.0}
    """

    shares: Mapping[str, float]
    prcc: Mapping[str, Mapping[str, float | None]]
    intervals: Mapping[str, Mapping[str, tuple[float, float] | None]]
    non_monotone: Mapping[str, tuple[str, ...]]
    measure: str
    samples: int
    seed: int
    values: Mapping[str, Array]
    results: Mapping[str, Array]
    regime: NDArray[np.str_]
    sentences: tuple[str, ...]


def summarise(cube: Hypercube, cells: Cells, measure: str) -> Sensitivity:
    """Count the regimes, and correlate a measure over the samples that have one."""
    sweep, outcomes = Sweep(cells), cells.outcomes
    values = cube.axis_values(np.arange(cube.size))
    inputs = np.column_stack([*values.values()])
    measured = {"period": sweep.period} if measure == "period" else getattr(sweep, measure)
    has_measure, is_resting = outcomes.are(*WITH_MEANS), outcomes.are(Regime.EQUILIBRIUM)
    results = {name: np.where(has_measure, column, np.nan) for name, column in measured.items()}
    errors = np.where(is_resting, 0, PERIOD_ERROR if measure == "period" else ERROR_IN_MOTION)
    prcc: dict[str, dict[str, float | None]] = {}
    intervals: dict[str, dict[str, tuple[float, float] | None]] = {}
    non_monotone: dict[str, tuple[str, ...]] = {}
    for name, column in results.items():
        prcc[name], intervals[name] = dict.fromkeys(values), dict.fromkeys(values)
        non_monotone[name] = ()
        if found := _correlate(inputs, column, errors):
            ends = zip(found.lows.tolist(), found.highs.tolist(), strict=True)
            prcc[name] = dict(zip(values, found.coefficients.tolist(), strict=True))
            intervals[name] = dict(zip(values, ends, strict=True))
            non_monotone[name] = tuple(compress(values, found.turns))
    counts = Counter(sweep.regime.tolist()).most_common()
    sensitivity = Sensitivity(
        shares={regime: count / cube.size for regime, count in counts},
        prcc=prcc,
        intervals=intervals,
        non_monotone=non_monotone,
        measure=measure,
        samples=cube.size,
        seed=cube.seed,
        values=values,
        results=results,
        regime=sweep.regime,
        sentences=(),
    )
    model = cube.scenario.model
    findings = [words for name in results for words in findings_about(model, sensitivity, name)]
    omissions = dict.fromkeys(
        words for name in results for words in omissions_from(sensitivity, name)
    )
    return replace(sensitivity, sentences=(*findings, *omissions, caution_about(sensitivity)))


def _correlate(inputs: Array, results: Array, errors: Array) -> Correlations | None:
    """Return the correlations, unless the results are too few or are all the same."""
    is_known = np.isfinite(results)
    known, errors = results[is_known], errors[is_known]
    if len(known) < inputs.shape[1] + SPARE_SAMPLES:
        return None
    if np.ptp(known) <= max(errors.max(), SAME) * np.abs(known).max():
        return None
    return partial_rank_correlations(inputs[is_known], known, errors)


def measure_words(model: Model, found: Sensitivity, name: str) -> str:
    """Name one of the results, as "the mean of the prey"."""
    if found.measure == "period":
        return "the period"
    curve = next(curve for curve in model.curves if curve.name == name)
    return f"the {MEASURES[found.measure]} of {the(curve)}"


def ranked_effects(found: Sensitivity, name: str) -> list[tuple[str, float, float, float]]:
    """List the varied names with their coefficients and intervals, the strongest first."""
    effects = [
        (varied, coefficient, *interval)
        for varied, coefficient in found.prcc[name].items()
        if coefficient is not None and (interval := found.intervals[name][varied])
    ]
    return sorted(effects, key=lambda effect: -abs(effect[1]))


def findings_about(model: Model, found: Sensitivity, name: str) -> Iterator[str]:
    """Yield what matters most for one of the results, and what limits that answer."""
    subject, results = measure_words(model, found, name), found.results[name]
    opening, known = subject[0].upper() + subject[1:], results[np.isfinite(results)]
    effects = ranked_effects(found, name)
    if len(known) < len(found.values) + SPARE_SAMPLES:
        yield f"{opening} is known in {len(known):,} samples, which are too few to rank by."
        return
    if not effects:
        yield f"{opening} is {np.median(known):.4g} wherever it is known, so nothing is ranked."
        return
    varied, coefficient, low, high = effects[0]
    if low <= 0 <= high:
        yield f"{opening} shows no steady rise or fall with anything that was varied."
    else:
        way, number = (
            "rises" if coefficient > 0 else "falls",
            f"{coefficient:+.2f}".replace("-", "−"),
        )
        yield f"{opening} {way} most steadily with {label(varied)} (PRCC {number})."
    if turning := found.non_monotone[name]:
        names = join_names(map(label, turning))
        yield f"It both rises and falls with {names}, so PRCC understates that effect."
    if zeros := int((known == 0).sum()):
        yield f"It is 0 in {zeros:,} samples, which share one rank."


def omissions_from(found: Sensitivity, name: str) -> Iterator[str]:
    """Yield a sentence on the samples that lack one of the results, if any do."""
    lacking = Counter(found.regime[~np.isfinite(found.results[name])].tolist()).most_common()
    if lacking:
        why = ", ".join(f"{REGIMES[Regime(regime)].name}: {count:,}" for regime, count in lacking)
        yield f"Samples that have no {MEASURES[found.measure]} are left out ({why})."


def caution_about(found: Sensitivity) -> str:
    """Say what the answer rests on."""
    return (
        f"From {found.samples:,} samples, spread evenly over the ranges. PRCC says how steady an "
        "effect is, not how large, and holds for these ranges only."
    )
