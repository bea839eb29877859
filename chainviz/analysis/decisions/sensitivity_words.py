"""The answer to "What matters most?" in words."""

from collections.abc import Sequence

from chainviz.analysis.decisions.digits import UP, Estimate, printed, rounded
from chainviz.analysis.decisions.sensitivity import Influence, Margin
from chainviz.analysis.decisions.slopes import SPREAD
from chainviz.analysis.runs.sentences import outcome_words
from chainviz.model.model import Model
from chainviz.model.names import label
from chainviz.model.words import the

LINEAR = 0.1  # The run at a 1% rise bears the elasticity out if they agree to this share.


def margin_words(model: Model, margin: Margin) -> str:
    if margin.regime is None:
        return ""
    if margin.is_jump:
        return "a jump to other levels"
    return outcome_words(model, margin.regime, margin.survives)


def _change_words(measure: str, percent: Estimate) -> str:
    verb, sign = ("raises", 1) if percent.value > 0 else ("lowers", -1)
    return f"{verb} {measure} by {percent.scaled(sign).text(2)}%"


def _strongest(model: Model, influences: Sequence[Influence], measure: str) -> str:
    first = influences[0]
    if not first.clear_effect:
        return f"No small change has a clear effect on {measure}."
    effect, name = Estimate(first.clear_effect, first.error), the(model.quantity(first.name))
    has_rival = any(
        other.elasticity is None or abs(other.elasticity) > abs(effect.value) + effect.error
        for other in influences[1:]
    )
    lead = f"Nothing matters more than {name}"
    if has_rival or first.is_fitted:
        lead = f"The largest clear effect is that of {name}"
    rate = f"{lead}: a small rise {_change_words(measure, effect)} for each 1%"
    if first.is_fitted:
        return f"{rate}, on average within {SPREAD:.0%} of here."
    if first.rise is None:
        return f"{rate}, but a rise of a whole 1% changes the outcome."
    whole = _change_words(measure, Estimate(first.rise))
    if abs(first.rise - effect.value) > LINEAR * abs(effect.value):
        return f"{rate}, but raising it by 1% {whole}."
    return f"{lead}: raising it by 1% {whole}."


def _nearest(model: Model, influences: Sequence[Influence]) -> str:
    changes = [
        (abs(side.first / influence.value - 1), influence.name, side.first, side)
        for influence in influences
        for side in (influence.down, influence.up)
        if side.first is not None and influence.value
    ]
    if not changes:
        from_zero = any(side.regime for one in influences for side in (one.down, one.up))
        proviso = ", but for a parameter that is now 0" if from_zero else ""
        return f"No change of outcome was found in the ranges tried{proviso}."
    share, name, value, side = min(changes, key=lambda change: change[0])
    percent = printed(rounded(100 * share, 2, UP))
    return (
        f"The nearest change found is at {label(name)} = {printed(value)}, within "
        f"{percent}% of its present value: {margin_words(model, side)}."
    )


def ranking_words(model: Model, influences: Sequence[Influence], measure: str) -> list[str]:
    """Return the sentences about ranked parameters. `measure` is in words, such as "the period"."""
    sentences = [_strongest(model, influences, measure), _nearest(model, influences)]
    kinked = [label(influence.name) for influence in influences if influence.elasticity is None]
    if kinked:
        sentences.append(
            f"The outcome is on an edge for {', '.join(kinked)}, so no effect is given."
        )
    return sentences
