"""How far the data pin a fit down, and what to say of that."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from chainviz.analysis.fitting.objective import Objective
from chainviz.analysis.fitting.problem import SCALE
from chainviz.analysis.fitting.profiles import Profile
from chainviz.analysis.fitting.series import Errors
from chainviz.model.arrays import Array, Mask
from chainviz.model.errors import join_names
from chainviz.model.scenario import Scenario

FLAT = 1e-6  # A direction this much flatter than the steepest is flat but for rounding.
LOOSE = 1.0  # A standard error, in e-folds, past which a direction is as good as free.
INVOLVED = 0.25  # A quantity's share in a direction, for it to be named.
CORRELATED = 0.5
EXACT = 1e-6  # Residuals within this share of a series' size are only rounding.
OVERDISPERSED = 1e-3  # The chance of so large a deviance, if the counts were Poisson.


def words_for(scenario: Scenario, name: str) -> str:
    quantity, bracket, level = name.partition("[")
    if name.startswith(SCALE):
        return f"the scale of {name.removeprefix(SCALE)}"
    words = f"{quantity}(0)" if quantity in scenario.start else quantity
    return f"{words} in {level[:-1]}" if bracket else words


def _names(objective: Objective) -> NDArray[np.str_]:
    scenario = objective.problem.scenario
    return np.array([words_for(scenario, name) for name in objective.coordinates.names])


def name_list(names: Sequence[str]) -> str:
    is_short_list = 1 < len(names) <= 8
    return f"{', '.join(names[:-1])} and {names[-1]}" if is_short_list else join_names(names, 8)


def bound_cautions(objective: Objective, point: Array, is_bound: Mask) -> list[str]:
    values, names = objective.coordinates.values(point), _names(objective)
    return [
        f"{name} sits on its bound of {value:.3g}, so the best fit may lie beyond it."
        for name, value in zip(names[is_bound], values[is_bound], strict=True)
    ]


def standard_errors(objective: Objective, slopes: Array, is_bound: Mask) -> tuple[Array, list[str]]:
    """Estimate standard errors from the curvature (NaN where it is flat), with remarks on them."""
    errors, remarks = np.full(len(is_bound), np.nan), []
    if is_bound.all():
        return errors, []
    names, slopes = _names(objective)[~is_bound], slopes[:, ~is_bound]
    unit = objective.likelihood.inflation(len(is_bound)) ** 0.5
    _, steepness, directions = np.linalg.svd(slopes, full_matrices=False)
    is_flat = steepness <= FLAT * steepness[0]
    spreads = unit / np.where(is_flat, np.inf, steepness)
    is_unsettled = np.linalg.norm(directions[is_flat], axis=0) > 0.02
    errors[~is_bound] = np.where(
        is_unsettled, np.nan, np.linalg.norm(directions * spreads[:, None], axis=0)
    )
    loose = directions[is_flat | (spreads > LOOSE)]
    is_idle = np.linalg.norm(slopes, axis=0) <= max(FLAT * steepness[0], unit / LOOSE)
    is_tangled = ((np.linalg.norm(loose, axis=0) > INVOLVED) | is_unsettled) & ~is_idle
    if is_idle.any():
        remarks.append(
            f"These data say next to nothing about {name_list(names[is_idle].tolist())}."
        )
    tangled = names[is_tangled].tolist()
    if len(tangled) > 1:
        are_logs = objective.coordinates.is_log[~is_bound][is_tangled].all()
        fixed = _combination(tangled, loose[:, is_tangled]) if are_logs else ""
        remarks.append(
            f"{name_list(tangled)} cannot be told apart: "
            f"{fixed or 'a change in one is made up by the others'}. "
            "Fix one of them, or measure more species."
        )
    elif tangled:
        remarks.append(f"These data barely settle {tangled[0]}.")
    return errors, remarks


def _combination(names: Sequence[str], loose: Array) -> str:
    """Say whether a loose direction in two quantities' logs keeps their product or ratio."""
    if len(names) != 2:
        return ""
    first, second = loose[np.linalg.norm(loose, axis=1).argmax()]
    if not 0.8 < abs(first / second) < 1.25:
        return ""
    return f"the data fix only their {'ratio' if first * second > 0 else 'product'}"


def profile_cautions(scenario: Scenario, profiles: Mapping[str, Profile]) -> Iterator[str]:
    for name, profile in profiles.items():
        words = words_for(scenario, name)
        if profile.low is None and profile.high is None:
            yield f"The data cannot determine {words}: every value tried fits about as well."
        elif profile.low is None or profile.high is None:
            side = "above" if profile.high is None else "below"
            end = profile.low or profile.high or 0
            yield f"The data cannot determine {words}, only that it is {side} {end:.3g}."


def is_poor(objective: Objective, modelled: Array) -> bool:
    """Whether the model does little better than a flat line through each series."""
    likelihood, errors = objective.likelihood, objective.problem.errors
    levels = []
    for series in objective.measured:
        mean = np.log(series.values).mean() if errors is Errors.LOGNORMAL else series.values.mean()
        level = np.log(mean + 1e-300) if errors.is_of_counts else mean
        levels.append(np.full(len(series.values), level))
    fitted = float((likelihood.residuals(modelled) ** 2).sum())
    flat = float((likelihood.residuals(np.concatenate(levels)) ** 2).sum())
    return fitted > flat / 2 > 0


def streakiness(objective: Objective, modelled: Array) -> float:
    """Return the correlation of neighbouring residuals, or 0 if the fit is exact."""
    likelihood = objective.likelihood
    is_exact = (
        not likelihood.errors.is_of_counts
        and (likelihood.spreads <= EXACT * (likelihood.series @ likelihood.peaks)).all()
    )
    residuals = likelihood.residuals(modelled)
    if is_exact or not residuals.any():
        return 0.0
    lengths = [len(series.times) for series in objective.measured]
    parts = np.split(residuals, np.cumsum(lengths)[:-1])
    return float(sum(part[1:] @ part[:-1] for part in parts) / (residuals @ residuals))


def residual_cautions(objective: Objective, modelled: Array, free: int) -> Iterator[str]:
    """Warn of a poor fit, of residuals in streaks, and of counts too scattered for Poisson."""
    likelihood = objective.likelihood
    residuals = likelihood.residuals(modelled)
    total = float(residuals @ residuals)
    if is_poor(objective, modelled):
        yield (
            "The model follows less than half of the variation in these data, so trust no estimate."
        )
    elif streakiness(objective, modelled) > CORRELATED:
        yield (
            "The residuals run in streaks: the model misses something, and the intervals are "
            "too narrow."
        )
    if likelihood.errors is Errors.POISSON and chdtrc(len(residuals) - free, total) < OVERDISPERSED:
        yield (
            "The counts scatter more than Poisson errors allow, so the intervals are too "
            "narrow. Try negative binomial errors."
        )
