"""What a script's text and labels say of its variables' names and its parameters' meanings."""

import re
from collections import Counter

from chainviz.formats.scripts.quantities import Rank
from chainviz.formats.scripts.runs import Run

RATE = re.compile(r"d_?([^\W\d_]\w*?)(?:_?d[tT])?|([^\W\d_]\w*?)_?(?:dot|prime)")
_START = re.compile(r"([^\W\d_]\w*?)_?(?:0|init|initial|start)")
_REMARK = re.compile(
    r"(?:[^#%]*?\(|)[\s\"']*+(?:\w++\$)?([\w.]++)[\"']?\s*+(?:<-|=|:)[^#%=<]*+[#%]++\s*+(.+)"
)


def state_names(run: Run) -> list[str]:
    """Name the variables as the script does, or else after their rates or their starts."""
    own = [run.labels.get(state, (0, ""))[1] for state in run.states]
    for formulas, pattern in ((run.rates, RATE), (run.starts, _START)):
        labels = (run.labels.get(formula, (Rank.MADE_UP, "")) for formula in formulas)
        matches = [rank and pattern.fullmatch(name) for rank, name in labels]
        guesses = [match[match.lastindex or 0] if match else "" for match in matches]
        if not any(own) and all(guesses) and len({*guesses}) == len(guesses):
            own = guesses
    return [name or f"{run.vector}{place}" for place, name in enumerate(own, 1)]


def meanings_in(script: str) -> dict[str, str]:
    """Return the comment beside the line that gives each value, if just one line gives it."""
    remarks = [*filter(None, (_REMARK.fullmatch(line[:300]) for line in script.split("\n")))]
    counts = Counter(remark[1] for remark in remarks)
    words = ((remark[1], remark[2].strip()) for remark in remarks if counts[remark[1]] == 1)
    return {
        key: text
        for name, text in words
        for key in (name.replace(".", "_"), name.rpartition(".")[2])
        if len(text) <= 60 and text[:2].replace(" ", "").isalpha() and "=" not in text
    }
