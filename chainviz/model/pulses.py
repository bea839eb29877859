"""Pulses, which release or harvest a species once, at a given time."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace

from chainviz.model.errors import InputError, in_quotes, unknown
from chainviz.model.numbers import exact, read_number

MAX_PULSES = 100
LATEST = 1e18


@dataclass(frozen=True)
class Pulse:
    """A release or a harvest. A harvest cannot take a density below zero.

    Parameters
    ----------
    time : float
        When it happens.
    species : str
        To whom.
    amount : float
        What is added, or taken away if it is negative.
    is_share : bool
        Whether `amount` is a share of what is there: -0.5 harvests half.

    Examples
    --------
    >>> cycle = chainviz.Scenario(chainviz.load_model("lotka-volterra"))
    >>> culled = cycle.changed(pulses=[chainviz.Pulse(0, "H", -0.5, is_share=True)])
    >>> chainviz.simulate(culled).at(0).round(6).tolist()
    [15.0, 4.0]
    """

    time: float
    species: str
    amount: float
    _: KW_ONLY
    is_share: bool = False


def checked_pulses(pulses: Sequence[Pulse], species: Sequence[str]) -> tuple[Pulse, ...]:
    """Return the pulses in order of time, or raise `InputError` if one cannot be used."""
    if not (isinstance(pulses, Sequence) and all(isinstance(item, Pulse) for item in pulses)):
        raise InputError("Give pulses as a list, such as [Pulse(10, 'z', 0.5)].")
    if len(pulses) > MAX_PULSES:
        raise InputError(f"A scenario may have {MAX_PULSES} pulses at most.")
    numbered = [
        replace(pulse, time=read_number(pulse.time), amount=read_number(pulse.amount))
        for pulse in pulses
    ]
    for pulse in numbered:
        if pulse.species not in species:
            raise unknown("species", pulse.species, species)
        if not 0 <= pulse.time <= LATEST:
            raise InputError(f"A pulse's time must lie between 0 and {LATEST:g}.")
        if pulse.is_share and pulse.amount < -1:
            raise InputError("A pulse cannot harvest more than 100%.")
    return tuple(sorted(numbered, key=lambda pulse: pulse.time))


def read_pulses(text: str, species: Sequence[str]) -> tuple[Pulse, ...]:
    """Read pulses from text such as `10:z:0.5;20:y:-30%`."""
    pulses = []
    for entry in filter(str.strip, text.split(";")):
        parts = entry.split(":")
        if len(parts) != 3:
            raise InputError(
                f"{in_quotes(entry)} is not a pulse. Write TIME:SPECIES:AMOUNT, as in 10:z:0.5 "
                "or 20:y:-30%."
            )
        time, name, amount = (part.strip() for part in parts)
        is_share = amount.endswith("%")
        size = read_number(amount.removesuffix("%")) / (100 if is_share else 1)
        pulses.append(Pulse(read_number(time), name, size, is_share=is_share))
    return checked_pulses(pulses, species)


def write_pulses(pulses: Sequence[Pulse]) -> str:
    texts = []
    for pulse in pulses:
        amount = f"{100 * pulse.amount:.14g}%" if pulse.is_share else exact(pulse.amount)
        texts.append(f"{exact(pulse.time)}:{pulse.species}:{amount}")
    return ";".join(texts)
