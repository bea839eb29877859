"""What a script's text and labels say of its title, its variables and its parameters."""

import re
from collections import Counter

from chainviz.formats.scripts.quantities import Rank
from chainviz.formats.scripts.runs import Run

RATE = re.compile(r"d_?([^\W\d_]\w*?)(?:_?d[tT])?|([^\W\d_]\w*?)_?(?:dot|prime)")
_START = re.compile(r"([^\W\d_]\w*?)_?(?:0|init|initial|start)")
_REMARK = re.compile(
    r"(?:[^#%]*?\(|)[\s\"']*+(?:\w++\$)?([\w.]++)[\"']?\s*+(?:<-|=|:)[^#%=<]*+[#%]++\s*+(.+)"
)
_COMMENTS = r"(?:\s*+[#%].*+)*+"
_DOCSTRING_LINE = r"""(?:\s*+["']{3}\s*+.*+)?"""
_OPENING = re.compile(_COMMENTS + _DOCSTRING_LINE + _COMMENTS)
_DECORATION = " \t\r#%=*_~-.:\"'"
# Code that has been commented out, and comments that head a step or name the author.
_NO_TITLE = re.compile(
    r".*(?:[=<>{}@]|coding:|\w\(|Written by chainviz)"
    r"|load|import|install|clear|clean|set\b|setup|defin|param|librar|packages|run\b|initial"
    r"|constants|author|date|by\b|copyright|usage",
    re.IGNORECASE,
)
_PLAIN_FUNCTION = re.compile(
    r"(?:my|the)?_?"
    r"(?:.{,2}|model|rhs|rates?|deriv\w*|d\w{,2}_?dt|fun\w*|ode\w*|sys\w*|eq\w*|main|lambda)\d*",
    re.IGNORECASE,
)
MAX_TITLE = 60


def title_of(script: str, run: Run) -> str | None:
    """Return the title in a script's opening comment, or else a telling name of its function."""
    opening = _OPENING.match(script)
    for line in opening[0].split("\n") if opening else ():
        title = re.sub(r"^(?:Model|Title):\s*", "", line.strip(_DECORATION))
        if title[:1].isalpha() and len(title) <= MAX_TITLE and not _NO_TITLE.match(title):
            return title
    is_telling = re.fullmatch(r"[\w.]+", run.name) and not _PLAIN_FUNCTION.fullmatch(run.name)
    return re.sub(r"[_.]+", " ", run.name).strip() if is_telling else None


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
