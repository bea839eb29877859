"""Lessons: plain text, with a share link for each step. docs/teaching.md describes the format."""

from dataclasses import dataclass

from chainviz.model.errors import LineError, in_quotes

FORMAT = "1"
MAX_BYTES = 500_000
_PARTS = ("link", "question", "answer")


@dataclass(frozen=True)
class Step:
    """One step of a lesson. `line` is the line of the file on which its link stands."""

    title: str
    text: str
    link: str
    question: str
    answer: str
    line: int


@dataclass(frozen=True)
class Lesson:
    title: str
    summary: str
    steps: tuple[Step, ...]


def read_lesson(text: str) -> Lesson:
    sections: list[dict[str, str]] = []
    part = "text"
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        word, colon, rest = (piece.strip() for piece in line.partition(":"))
        if not sections and word.lower() == "format":
            if rest != FORMAT:
                problem = f"this chainviz reads format {FORMAT}, not {in_quotes(rest)}. Update it."
                raise LineError(number, problem)
        elif line.startswith(("# ", "## ")):
            if line.startswith("## ") != bool(sections):
                problem = "a lesson has one '# Title', and then a '## Title' for each step."
                raise LineError(number, problem)
            sections.append({"title": line.lstrip("# "), "line": str(number)})
            part = "text"
        elif line and not sections:
            raise LineError(number, "a lesson must begin with '# Title'.")
        elif colon and word.lower() in _PARTS:
            if word.lower() in sections[-1] or len(sections) == 1:
                raise LineError(number, f"each step, under its '## Title', has one '{word}:'.")
            sections[-1][word.lower()] = rest
            if word.lower() == "link":
                sections[-1]["line"] = str(number)
            else:
                part = word.lower()
        elif line:
            sections[-1][part] = f"{sections[-1].get(part, '')} {line}".strip()
    if len(sections) < 2:
        raise LineError(1, "a lesson needs a '# Title' and at least one '## Step'.")
    opening, *steps = sections
    return Lesson(opening["title"], opening.get("text", ""), tuple(map(_step, steps)))


def _step(section: dict[str, str]) -> Step:
    line = int(section["line"])
    if "#" not in section.get("link", ""):
        raise LineError(line, "this step needs a 'Link:' with the address from Share.")
    if ("question" in section) != ("answer" in section):
        raise LineError(line, "this step needs both a 'Question:' and an 'Answer:', or neither.")
    text, question, answer = (section.get(part, "") for part in ("text", "question", "answer"))
    return Step(section["title"], text, section["link"].partition("#")[2], question, answer, line)
