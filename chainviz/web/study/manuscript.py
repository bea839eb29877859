"""A study's figures with their captions, and its methods, as a LaTeX document to start from."""

from chainviz.analysis.symbolic.typesetting import words_latex
from chainviz.formats.study import LETTERS, Study, StudyFigure
from chainviz.web.study.methods import Methods

PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage[a4paper,hmargin=17mm,vmargin=22mm]{geometry}
\usepackage{amsmath,graphicx}
\setlength{\emergencystretch}{4em}
% A figure at its own size, unless that is larger than the page.
\newsavebox{\plate}
\newcommand{\fitted}[1]{\sbox{\plate}{\includegraphics{#1}}%
  \ifdim\wd\plate>\linewidth\sbox{\plate}{\resizebox{\linewidth}{!}{\usebox{\plate}}}\fi
  \ifdim\ht\plate>0.8\textheight\sbox{\plate}{\resizebox{!}{0.8\textheight}{\usebox{\plate}}}\fi
  \usebox{\plate}}
\begin{document}"""


def manuscript_latex(study: Study, methods: Methods) -> str:
    parts = [PREAMBLE]
    if study.title:
        parts.append(rf"\begin{{center}}\Large {words_latex(study.title)}\end{{center}}")
    parts += [words_latex(study.note), r"\section*{Methods}", words_latex(methods.paragraph)]
    if methods.references:
        parts.append(r"\section*{References}")
    parts += [rf"\noindent\hangindent=2em {words_latex(entry)}" for entry in methods.references]
    parts += [_figure(number, figure) for number, figure in enumerate(study.figures, 1)]
    return "\n\n".join(filter(None, [*parts, "\\end{document}\n"]))


def _sentence(words: str) -> str:
    words = words.strip()
    return words_latex(words if words.endswith((".", "?", "!")) or not words else f"{words}.")


def _figure(number: int, figure: StudyFigure) -> str:
    caption = [rf"\textbf{{{_sentence(figure.title)}}}"] if figure.title else []
    caption.append(_sentence(figure.caption))
    for letter, panel in zip(LETTERS, figure.panels, strict=False):
        if panel.caption.strip():
            mark = rf"(\textbf{{{letter}}})~" if len(figure.panels) > 1 else ""
            caption.append(mark + _sentence(panel.caption))
    lines = [
        r"\clearpage\begin{figure}[!ht]\centering",
        rf"\fitted{{figure-{number}.pdf}}",
        rf"\caption[]{{{' '.join(filter(None, caption))}}}\label{{fig:{number}}}",
        r"\end{figure}",
    ]
    return "\n".join(lines)
