"""Bifurcations in plain words."""

from typing import NamedTuple

from chainviz.analysis.continuation.events import Event, EventKind
from chainviz.analysis.continuation.results import Bifurcation
from chainviz.model.model import Model
from chainviz.model.names import label


class Words(NamedTuple):
    mark: str
    name: str
    sentence: str


WORDS = {
    Bifurcation.TRANSCRITICAL: Words(
        "TC",
        "Transcritical point",
        (
            "Here {who} can just invade an equilibrium: on one side it grows when rare, and on "
            "the other it declines."
        ),
    ),
    Bifurcation.FOLD: Words(
        "F",
        "Fold",
        "Two equilibria meet and vanish, so populations that rest on one must jump elsewhere.",
    ),
    Bifurcation.HOPF: Words(
        "H",
        "Hopf point",
        "Swings around an equilibrium stop dying away and start to grow, and a cycle branches off.",
    ),
    Bifurcation.BRANCH_POINT: Words("BP", "Branch point", "Two branches of equilibria cross."),
    Bifurcation.PERIOD_DOUBLING: Words(
        "PD",
        "Period doubling",
        "The cycle's peaks begin to alternate high and low, so it takes twice as long to repeat.",
    ),
    Bifurcation.CYCLE_FOLD: Words(
        "CF",
        "Fold of cycles",
        "Two cycles meet and vanish, so populations that follow one must jump elsewhere.",
    ),
    Bifurcation.TORUS: Words("TR", "Torus point", "A second rhythm appears on top of the cycle."),
    Bifurcation.CYCLE_INVASION: Words(
        "CI", "Invasion of a cycle", "Here {who} can just invade the cycle of the others."
    ),
    Bifurcation.CYCLE_BRANCH_POINT: Words(
        "CB", "Branch point of cycles", "Two branches of cycles cross, as when a symmetry breaks."
    ),
    Bifurcation.CUSP: Words(
        "CP", "Cusp", "Two folds meet. Between them there are two alternative states."
    ),
    Bifurcation.BOGDANOV_TAKENS: Words(
        "BT",
        "Bogdanov–Takens point",
        "A Hopf curve ends on a fold, and its cycles become endlessly slow.",
    ),
    Bifurcation.GENERALISED_HOPF: Words(
        "GH", "Generalised Hopf point", "The onset of cycles changes from gentle to abrupt."
    ),
    Bifurcation.ZERO_HOPF: Words(
        "ZH",
        "Zero-Hopf point",
        "A Hopf curve meets a fold or a transcritical curve. Complex dynamics often begin nearby.",
    ),
}

_ENDINGS: dict[str, str] = {
    EventKind.BORN: "It branches off another here.",
    EventKind.EDGE: "It leaves the range.",
    EventKind.CLOSED: "It closes on itself.",
    EventKind.STUCK: "Not finished: the equations could not be solved further.",
    EventKind.BUDGET: "Not finished: it used all the steps that a branch may take.",
    EventKind.VANISHES: "Here {who} vanishes.",
    EventKind.UNBOUNDED: "A population grows without bound.",
    EventKind.SHRINKS: "It merges with the equilibrium or the shorter cycle that it surrounds.",
    EventKind.ENDLESS: (
        "The period grows without bound, as the cycle comes ever closer to a saddle."
    ),
}


def _who(model: Model, event: Event | None) -> str:
    if event is None or event.species < 0:
        return "a missing species"
    species = model.species[event.species]
    return f"the {species.meaning}" if species.meaning else label(species.name)


def ending_words(model: Model, ending: Event) -> str:
    return _ENDINGS[ending.kind].format(who=_who(model, ending))


def point_words(
    model: Model, kind: Bifurcation, event: Event | None = None, coefficient: float | None = None
) -> str:
    sentence = WORDS[kind].sentence.format(who=_who(model, event))
    if coefficient:
        gentle = "The onset is gentle: the cycle starts small."
        abrupt = "The onset is abrupt: the small cycle is unstable, so the swings jump in size."
        sentence += f" {gentle if coefficient < 0 else abrupt}"
    return sentence
