"""Difference equations as papers print them: `N_{t+1} = r N_t`, `Nₜ₊₁ = r Nₜ`, `x(n+1) = r x(n)`.

Their tokens are rewritten as `N(t+1) = r N(t)`. Text with no such line is left as it is.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from chainviz.model.functions import FUNCTIONS
from chainviz.model.tokens import EquationError, Token, tokenise

# These match a line's tokens, with one space between each two.
_STEP = re.compile(r"(\w+) \( ([^\W\d_]) \+ \d+ \) =")
_RATE = re.compile(r"[^=]*['/]|d\w+dt =")
_FLATTENED = re.compile(r"(\w+?)_?([tnk]) \+ 1 =")
_BACKWARD = re.compile(r"(\w+?)(?:_([tnk])|_? \( ([tnk]) \)) =.*\w \( (?:\2|\3) - \d")


def _joined(tokens: Sequence[Token]) -> str:
    return " ".join(token.text for token in tokens)


def _tokens_at(column: int, text: str) -> list[Token]:
    return [token._replace(column=column) for token in tokenise(text)]


def tokenise_lines(lines: Sequence[str], inputs: Collection[str]) -> list[list[Token]]:
    """Return each line's tokens, with any steps of time in our own notation."""
    rows = [tokenise(line, with_steps=True) for line in lines]
    texts = [*map(_joined, rows)]
    if not any(map(_RATE.match, texts)):
        for number, text in enumerate(texts, 1):
            _check_left_side(text, number)
    heads = [found for found in map(_STEP.match, texts) if found]
    if not heads:
        return [*map(tokenise, lines)]
    letters = {head[2] for head in heads} | {"t"}
    # A name that ends in _ is a plain one if it ever stands with no bracket after it.
    plain = set(re.findall(r"\b(\w+_)(?!\w| \()", " ; ".join(texts)))
    variables = {head[1] if head[1] in plain else head[1].removesuffix("_") for head in heads}
    has_subscripts = any(head[1] not in variables for head in heads)
    defined = {*inputs, *variables, *(row[0].text for row in rows if row)}
    if has_subscripts:
        ending = f"_[{''.join(letters)}]?$"
        defined = {name if name in plain else re.sub(ending, "", name) for name in defined}
    notation = _Notation(letters, variables, defined, plain, has_subscripts, " ".join(texts))
    return [notation.rewrite(row, number) for number, row in enumerate(rows, 1)]


def _check_left_side(text: str, line: int) -> None:
    if found := _FLATTENED.match(text):
        name = found[1]
        problem = f"put the step in brackets, as in {name}(t+1) = r*{name}(t) - {name}(t-1)."
        raise EquationError(line, 1, problem)
    if found := _BACKWARD.match(text):
        name = found[1]
        problem = (
            f"put the next value on the left, and move each time one step on. For "
            f"{name}(t) = r*{name}(t-1), write {name}(t+1) = r*{name}(t)."
        )
        raise EquationError(line, 1, problem)


@dataclass(frozen=True)
class _Notation:
    """How one model writes its steps. `letters` count them, and `text` is all of its tokens."""

    letters: set[str]
    variables: set[str]
    defined: set[str]
    plain: set[str]
    has_subscripts: bool
    text: str

    def rewrite(self, tokens: list[Token], line: int) -> list[Token]:
        tokens = self._with_plain_head([*self._without_subscripts(tokens, line)])
        texts = [token.text for token in tokens]
        left = texts[: texts.index("=")] if "=" in texts else []
        arguments = [] if "+" in left else left[1:]
        for place, token in enumerate(tokens):
            if token.text not in self.letters - {"t", *arguments}:
                continue
            is_timed = place > 1 and texts[place - 2] in self.defined and texts[place - 1] == "("
            if not is_timed or texts[place + 1 : place + 2] not in ([")"], ["+"], ["-"]):
                problem = (
                    f"{token.text} counts the steps here. Write t for the number of the step, or "
                    "give a parameter another name."
                )
                raise EquationError(line, token.column, problem)
            tokens[place] = token._replace(text="t")
        return tokens

    def _with_plain_head(self, tokens: list[Token]) -> list[Token]:
        """Read `g(t) = a*P(t)` as a helper, whose past is that of P, and `N_0 = 5` as a start."""
        text = _joined(tokens)
        timed = re.match(r"\w+ \( (\w) \) =(.*)", text)
        if timed and timed[1] in self.letters:
            read = re.findall(rf"(\w+) \( {timed[1]} [-+)]", timed[2])
            return tokens if self.defined.isdisjoint(read) else [tokens[0], *tokens[4:]]
        first = re.match(r"(\w+?)_?0 =", text)
        if first and first[1] in self.variables and self.has_subscripts:
            uses = re.findall(rf"\b{first[1]}(?:_?0\b|_ \( 0 \))", self.text)
            if len(uses) == 1:
                return [*_tokens_at(tokens[0].column, f"{first[1]}(0)"), *tokens[1:]]
        return tokens

    def _without_subscripts(self, tokens: list[Token], line: int) -> Iterator[Token]:
        ahead = tokens[::-1]
        while ahead:
            token = ahead.pop()
            after = _joined(ahead[:-5:-1])
            if token.kind != "name" or token.text in self.plain:
                yield token
            elif not token.text.endswith("_"):
                yield from self._read_name(token, ahead, line)
            elif (index := re.match(r"\( (\w) [-+)]", after)) and index[1] in self.letters:
                if token.text[:-1] not in self.defined:
                    raise self._unclear(token, line)
                yield token._replace(text=token.text[:-1])
            elif label := re.match(r"\( (\w+) \)", after):
                del ahead[-3:]
                yield token._replace(text=token.text + label[1])
            else:
                raise self._unclear(token, line)

    def _read_name(self, token: Token, ahead: list[Token], line: int) -> list[Token]:
        """Return `N(t)` for `N_t`. Refuse any other name that seems to hold a variable's time."""
        name = token.text
        stem, _, subscript = name.rpartition("_")
        if name in self.defined or name in FUNCTIONS:
            return [token]
        if self.has_subscripts and subscript in self.letters and stem in self.defined:
            is_touching = len(ahead) > 1 and ahead[-2].column == token.column + len(name) + 1
            if is_touching and re.fullmatch(r"[-+] \d+", _joined(ahead[:-3:-1])):
                sign, steps = ahead[-1].text, ahead[-2].text
                problem = (
                    f"write {stem}(t{sign}{steps}) for another step, or {name} {sign} {steps}."
                )
                raise EquationError(line, token.column, problem)
            return _tokens_at(token.column, f"{stem}({subscript})")
        variable, letter = f"(?:{'|'.join(self.variables)})", f"[{''.join(self.letters)}]"
        suspect = f"{variable}{letter}|.*{variable}_{letter}"
        if self.has_subscripts:
            suspect += f"|.*_{letter}|.*{variable}_{letter}.*"
        if re.fullmatch(suspect, name):
            raise self._unclear(token, line)
        return [token]

    def _unclear(self, token: Token, line: int) -> EquationError:
        name = min(self.variables, key=lambda name: (name not in token.text, name))
        problem = (
            f"{token.text.removesuffix('_')} looks like a value at some step, but has no equation. "
            f"Write a variable as {name}(t) or {name}(t-1), and a product as r*{name}(t). Give a "
            "parameter another name."
        )
        return EquationError(line, token.column, problem)
