"""Bifurcations in plain words."""

from typing import NamedTuple

from chainviz.analysis.continuation.results import Bifurcation
from chainviz.analysis.continuation.signals import Signal, SignalKind
from chainviz.model.model import Model
from chainviz.model.names import label
from chainviz.model.words import the


class Words(NamedTuple):
    """A bifurcation's mark in a plot, its label in a key, its proper name and its meaning."""

    mark: str
    words: str
    name: str
    sentence: str


WORDS = {
    Bifurcation.TRANSCRITICAL: Words(
        "TC",
        "a species invades",
        "Transcritical point",
        (
            "Here {who} can just invade an equilibrium: on one side it grows when rare, and on "
            "the other it declines."
        ),
    ),
    Bifurcation.FOLD: Words(
        "F",
        "equilibria meet and vanish",
        "Fold",
        "Two equilibria meet and vanish, so populations at one must jump elsewhere.",
    ),
    Bifurcation.HOPF: Words(
        "H",
        "a cycle is born",
        "Hopf point",
        "Swings around an equilibrium stop dying away and start to grow, and a cycle branches off.",
    ),
    Bifurcation.BRANCH_POINT: Words(
        "BP", "equilibria cross", "Branch point", "Two branches of equilibria cross."
    ),
    Bifurcation.PERIOD_DOUBLING: Words(
        "PD",
        "the period doubles",
        "Period doubling",
        "The cycle's peaks begin to alternate high and low, so it takes twice as long to repeat.",
    ),
    Bifurcation.CYCLE_FOLD: Words(
        "CF",
        "cycles meet and vanish",
        "Fold of cycles",
        "Two cycles meet and vanish, so populations that follow one must jump elsewhere.",
    ),
    Bifurcation.TORUS: Words(
        "TR",
        "a second rhythm begins",
        "Torus point",
        "A second rhythm appears on top of the cycle.",
    ),
    Bifurcation.CYCLE_INVASION: Words(
        "CI",
        "a species invades a cycle",
        "Invasion of a cycle",
        "Here {who} can just invade the cycle of the others.",
    ),
    Bifurcation.CYCLE_BRANCH_POINT: Words(
        "CB",
        "cycles cross",
        "Branch point of cycles",
        "Two branches of cycles cross, as when a symmetry breaks.",
    ),
    Bifurcation.HOMOCLINIC: Words(
        "HC",
        "a cycle ends on a saddle",
        "Homoclinic point",
        "The cycle runs into a saddle, where it lingers ever longer, and then it is gone.",
    ),
    Bifurcation.HETEROCLINIC: Words(
        "HT",
        "a cycle ends on several saddles",
        "Heteroclinic point",
        "The cycle runs into several saddles, lingers ever longer at each, and then it is gone.",
    ),
    Bifurcation.CUSP: Words(
        "CP",
        "two folds meet",
        "Cusp",
        "Two folds meet. Between them there are two alternative states.",
    ),
    Bifurcation.BOGDANOV_TAKENS: Words(
        "BT",
        "cycles end on a fold",
        "Bogdanov–Takens point",
        "A Hopf curve ends on a fold, and its cycles become endlessly slow.",
    ),
    Bifurcation.GENERALISED_HOPF: Words(
        "GH",
        "onset turns abrupt",
        "Generalised Hopf point",
        "The onset of cycles changes from gentle to abrupt.",
    ),
    Bifurcation.ZERO_HOPF: Words(
        "ZH",
        "two changes at once",
        "Zero-Hopf point",
        "A Hopf curve meets a fold or a transcritical curve. Complex dynamics often begin nearby.",
    ),
}

_ENDINGS: dict[str, str] = {
    SignalKind.BORN: "It branches off another here.",
    SignalKind.EDGE: "It leaves the range.",
    SignalKind.CLOSED: "It closes on itself.",
    SignalKind.STUCK: "Not finished: the equations could not be solved further.",
    SignalKind.BUDGET: "Not finished: it used all the steps that a branch may take.",
    SignalKind.VANISHES: "Here {who} vanishes.",
    SignalKind.UNBOUNDED: "A population grows without bound.",
    SignalKind.SHRINKS: "It merges with the equilibrium or the shorter cycle that it surrounds.",
    SignalKind.ENDLESS: (
        "The period grows without bound, as the cycle comes ever closer to a saddle."
    ),
}


def _who(model: Model, signal: Signal | None) -> str:
    """Name the species that invades or vanishes, by its meaning and its symbol."""
    if signal is None or signal.kind not in (SignalKind.INVASION, SignalKind.VANISHES):
        return "a missing species"
    species = model.species[signal.species]
    words, symbol = the(species), label(species.name)
    return words if words.split()[-1] == symbol or not species.meaning else f"{words} {symbol}"


def ending_words(model: Model, ending: Signal) -> str:
    return _ENDINGS[ending.kind].format(who=_who(model, ending))


def point_words(
    model: Model, kind: Bifurcation, signal: Signal | None = None, coefficient: float | None = None
) -> str:
    sentence = WORDS[kind].sentence.format(who=_who(model, signal))
    if signal and signal.kind is SignalKind.NEGATIVE:
        sentence += " What branches off has negative values, so it is not drawn."
    if coefficient:
        gentle = "The onset is gentle: the cycle starts small."
        abrupt = "The onset is abrupt: the small cycle is unstable, so the swings jump in size."
        sentence += f" {gentle if coefficient < 0 else abrupt}"
    return sentence
