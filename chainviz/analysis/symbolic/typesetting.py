"""Formulas and words in plain-ASCII LaTeX, which both pdflatex and MathJax can set.

A formula that is too wide is written so that a line can break inside it: a fraction as a
quotient, a root as a power, and with brackets of a fixed size.
"""

import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

from chainviz.analysis.symbolic.outline import Relation
from chainviz.model.expression import Expr, walk
from chainviz.model.functions import FUNCTIONS
from chainviz.model.names import GREEK, SUBSCRIPTED, split_name

BREAK = "\n"  # Marks where a line may break. It is never inside braces.
WIDEST = 46  # Characters that may stay in one piece, which is over half of a printed line.
LONGEST_WORD = 30  # Letters, after which a name or a word may be broken.

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_OPERATORS = {"add": "+", "sub": "-", "less": "<", "at_most": r"\le", "equal": "="}
_GREEK = {letter: rf"\{word}" for word, letter in GREEK.items()}
_GREEK |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)) | {"ς": r"\varsigma"}
_SIGNS = {"−": "-", "×": r"\times", "·": r"\cdot", "≤": r"\le", "≥": r"\ge", "±": r"\pm"}
_SIGNS["$"] = r"\$"
_SIGNS |= {"→": r"\to", "≈": r"\approx", "°": r"^\circ", "∞": r"\infty", "′": "'", "⁄": "/"}
_SIGNS |= {"<": "<", ">": ">", "|": "|", "\\": r"\backslash", "~": r"\sim", "{": r"\{", "}": r"\}"}
_IN_TEXT = {sign: rf"\{sign}" for sign in "#%&_"} | {"^": r"\^{}", "[": "{[}", "]": "{]}"}
_IN_TEXT |= {"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", '"': "''", "*": "{*}"}
_LETTERS = zip("ßøØæÆœŒłŁı", ["ss", "o", "O", "ae", "AE", "oe", "OE", "l", "L", "i"], strict=True)
_IN_TEXT |= {letter: rf"\{command}{{}}" for letter, command in _LETTERS}
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rHvc", strict=True))
_SCRIPTS = re.compile("([₀-₉]+|[⁰¹²³⁴-⁹⁻⁺]+)")


def _character(char: str) -> str:
    """Write one character. One that TeX's own fonts lack is named by its code point."""
    if char in _IN_TEXT:
        return _IN_TEXT[char]
    if char in _GREEK or char in _SIGNS:
        return f"${_GREEK.get(char) or _SIGNS[char]}$"
    if char.isascii():
        return char if char.isprintable() else " "
    base, *marks = list(unicodedata.normalize("NFKD", char))
    if len(marks) == 1 and marks[0] in _ACCENTS and base.isascii() and base.isalpha():
        return rf"\{_ACCENTS[marks[0]]}{{{base}}}"
    if base != char and not any(map(unicodedata.combining, marks)):
        return "".join(map(_character, [base, *marks]))
    return f"{{[}}U+{ord(char):04X}{{]}}"


def _letters(text: str) -> str:
    """Escape some text, and set its raised and lowered digits."""
    pieces = _SCRIPTS.split(text)
    for place, piece in enumerate(pieces):
        if place % 2:
            plain = unicodedata.normalize("NFKD", piece).replace("−", "-")
            pieces[place] = f"${'_' if '₀' <= piece[0] <= '₉' else '^'}{{{plain}}}$"
        else:
            pieces[place] = "".join(map(_character, piece))
    return "".join(pieces)


def words_latex(words: str) -> str:
    """Write a user's words, so that no character of theirs is read as a command."""
    written = []
    for word in unicodedata.normalize("NFC", words).split():
        if len(word) > LONGEST_WORD:
            pieces = (word[start : start + 8] for start in range(0, len(word), 8))
            written.append(r"\allowbreak{}".join(map(_letters, pieces)))
        elif (found := SUBSCRIPTED.match(word)) and word.count("_") == 1:
            written.append(f"${name_latex(found[0])}${_letters(word[found.end() :])}")
        else:
            written.append(_letters(word))
    return " ".join(written)


def _word_in_math(word: str, for_tex: bool) -> str:
    if len(word) == 1 and (word in _GREEK or (word.isascii() and word.isalnum())):
        return _GREEK.get(word, word)
    if word.isascii() or not for_tex:
        escaped = word.replace("_", r"\_")
        return word if word.isdigit() else rf"\mathrm{{{escaped}}}"
    return rf"\text{{{_letters(word)}}}"


def name_latex(name: str, *, for_tex: bool = True) -> str:
    """Write a name. Unless it is `for_tex`, letters of any alphabet may stay as they are."""
    stem, subscript = (_word_in_math(part, for_tex) if part else "" for part in split_name(name))
    return f"{stem or '{}'}_{{{subscript}}}" if subscript else stem


def number_latex(value: float, digits: int = 12) -> str:
    mantissa, _, power = f"{value:.{digits}g}".partition("e")
    if not power:
        return mantissa
    return rf"{mantissa}\cdot 10^{{{int(power)}}}"


class _Set(NamedTuple):
    """A part of a formula in LaTeX, with how tightly it binds and its rough width."""

    text: str
    level: int
    width: int

    @property
    def whole(self) -> str:
        return self.text.replace(BREAK, " ")

    def bracketed(self) -> "_Set":
        if r"\frac" not in self.text:
            text = f"({self.text})"
        elif self.width > WIDEST:
            text = rf"\biggl({self.text}\biggr)"
        else:
            text = rf"\left({self.whole}\right)"
        return _Set(text, _ATOM, self.width + 2)

    def at_least(self, level: int) -> "_Set":
        return self if self.level >= level and self.text[0] != "-" else self.bracketed()


def _set_part(part: Expr, args: list[_Set], for_tex: bool) -> _Set:
    a, b = args[0], args[-1]
    width, is_narrow = sum(arg.width for arg in args), max(arg.width for arg in args) <= WIDEST
    match part.op:
        case "lag":
            return _Set(a.text + b.bracketed().text, _ATOM, width + 2)
        case "neg":
            return _Set(f"-{a.at_least(_PRODUCT).text}", _PRODUCT, width + 1)
        case "add" | "sub":
            return _Set(
                f"{a.text} {_OPERATORS[part.op]}{BREAK}{b.at_least(_PRODUCT).text}", _SUM, width + 3
            )
        case "less" | "at_most" | "equal":
            return _Set(f"[{a.text} {_OPERATORS[part.op]}{BREAK}{b.text}]", _ATOM, width + 5)
        case "mul":
            left, right = a if a.level >= _PRODUCT else a.bracketed(), b.at_least(_PRODUCT)
            joint = r"\cdot " if right.text[0].isdigit() else r"\,"
            joint += BREAK if width > WIDEST / 2 else ""
            return _Set(left.text + joint + right.text, _PRODUCT, left.width + right.width)
        case "div" if is_narrow:
            sign = "-" if a.text[0] == "-" and a.level >= _PRODUCT else ""
            fraction = rf"{sign}\frac{{{a.whole.removeprefix(sign)}}}{{{b.whole}}}"
            return _Set(fraction, _PRODUCT, max(a.width, b.width) + 1)
        case "div":
            top, bottom = a.at_least(_PRODUCT).text, b.at_least(_POWER).text
            return _Set(rf"{top}\big/{BREAK}{bottom}", _SUM, width + 5)
        case "pow" | "call" if a.width <= WIDEST and (
            part.name == "sqrt" or (part.op == "pow" and part.args[1].value == 0.5)
        ):
            return _Set(rf"\sqrt{{{a.whole}}}", _POWER, a.width + 2)
        case "pow" if b.width <= WIDEST:
            base = a.at_least(_ATOM)
            exponent = "1/2" if part.args[1].value == 0.5 else b.whole
            return _Set(f"{base.text}^{{{exponent}}}", _POWER, base.width + b.width)
    name = part.name or part.op
    is_own = part.op == "call" and name not in FUNCTIONS
    head = name_latex(name, for_tex=for_tex) if is_own else rf"\operatorname{{{name}}}"
    inside = _Set(f",{BREAK}".join(arg.text for arg in args), _SUM, width).bracketed()
    return _Set(head + inside.text, _ATOM, inside.width + len(name))


def formula_latex(formula: Expr, starred: Collection[str] = (), *, for_tex: bool = True) -> str:
    """Write a formula, with a star on each of the `starred` names."""
    done: dict[Expr, _Set] = {}
    for part in walk([formula]):
        if part.args:
            done[part] = _set_part(part, [done[arg] for arg in part.args], for_tex)
        elif part.op == "number":
            text = number_latex(part.value)
            done[part] = _Set(
                text, _PRODUCT if "cdot" in text else _ATOM, len(f"{part.value:.12g}")
            )
        else:
            text, width = (
                name_latex(part.name, for_tex=for_tex),
                len("".join(split_name(part.name))),
            )
            if part.name in starred:
                text, width = f"{{{text}^*}}", width + 1
            done[part] = _Set(text, _ATOM, width + (not part.name.isascii()) * 2 * len(part.name))
    return done[formula].text


def relation_latex(relation: Relation, starred: Collection[str], *, for_tex: bool = True) -> str:
    left, right = (formula_latex(side, starred, for_tex=for_tex) for side in relation[::2])
    return f"{left} {relation.sign}{BREAK}{right}"


def relation_markdown(relation: Relation, starred: Collection[str]) -> str:
    """Write a relation for MathJax, in pieces between which a line can wrap."""
    pieces = [""]
    for piece in relation_latex(relation, starred, for_tex=False).split(BREAK):
        if len(pieces[-1]) > WIDEST:
            pieces.append("")
        pieces[-1] += f"{piece} "
    text = " ".join(rf"$\displaystyle {piece}{{}}$" for piece in pieces)
    return text.replace("<", r"\lt ").replace(">", r"\gt ").replace("*", r"\ast ")
