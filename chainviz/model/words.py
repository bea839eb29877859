"""Species, and sets of them, in plain words."""

from collections.abc import Iterable, Sequence

from chainviz.model.model import Model, Parameter, Species
from chainviz.model.names import label

MAX_LABEL = 24  # Letters. In a label, a longer meaning gives way to the name.
_COUNTS = {2: "both", 3: "all three", 4: "all four"}


def all_of(count: int) -> str:
    return _COUNTS.get(count, f"all {count}")


def as_sentence(phrases: Sequence[str]) -> list[str]:
    """Put a comma after each phrase, and a full stop after the last."""
    return [*(f"{phrase}," for phrase in phrases[:-1]), *(f"{last}." for last in phrases[-1:])]


def short_label(quantity: Species | Parameter) -> str:
    """Return a quantity's meaning if it is short enough for a label, and else its name."""
    return own_meaning(quantity) if 0 < len(quantity.meaning) <= MAX_LABEL else label(quantity.name)


def the(quantity: Species | Parameter) -> str:
    """Refer to a quantity in a sentence, as "the prey", or by its name if it has no meaning."""
    return f"the {own_meaning(quantity)}" if quantity.meaning else label(quantity.name)


def own_meaning(quantity: Species | Parameter) -> str:
    """Return a quantity's meaning, followed by its name if another species means the same."""
    is_shared = isinstance(quantity, Species) and quantity.has_namesake
    return f"{quantity.meaning} {label(quantity.name)}" if is_shared else quantity.meaning


def who_is_present(model: Model, are_present: Iterable[object]) -> str:
    """Say in the fewest words who is present, as in "prey alone" or "without the top predator"."""
    flagged = list(zip(model.species, are_present, strict=True))
    present = [species for species, flag in flagged if flag]
    absent = [species for species, flag in flagged if not flag]
    if not present:
        return "none left"
    if not absent:
        return all_of(len(present))
    if len(present) == 1:
        return f"{short_label(present[0])} alone"
    if len(absent) == 1:
        name = short_label(absent[0])
        return f"without the {name}" if name != label(absent[0].name) else f"without {name}"
    word, listed = ("only", present) if len(present) <= len(absent) else ("without", absent)
    return f"{word} {', '.join(label(species.name) for species in listed)}"


def is_of_populations(model: Model) -> bool:
    """Tell whether all variables are densities. If not, a zero does not mean absence."""
    return all(species.range[0] >= 0 for species in model.species)
