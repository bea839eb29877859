"""The equations as they were typed, which the script of a map or a delay keeps in a comment.

Its code is arranged to keep the digits of rare species, and reads back as a far longer formula.
"""

import re
from contextlib import suppress
from dataclasses import replace

from chainviz.formats.scripts.writing import MATLAB, PYTHON, TYPED_MARK, R, write_script
from chainviz.model.building import build_model
from chainviz.model.errors import InputError
from chainviz.model.model import Description
from chainviz.model.scenario import Scenario

# The code of the rates, and that from the outputs to the delays.
_FORMULAS = re.compile(r"(?s)ABSENT.*?(?:conditions|settings)|\boutputs.*?DELAYS[^\n]*")


def with_typed_equations(description: Description, script: str, suffix: str) -> Description:
    """Take the equations from the comment, if exporting those would give the very same code."""
    lines = re.findall(rf"(?m)^[#%] {re.escape(TYPED_MARK)} (.*)", script)
    languages = {language.suffix: language for language in (PYTHON, R, MATLAB)}
    typed = replace(description, equations="\n".join([*lines, ""]))
    if lines and "Written by chainviz" in script[:80]:
        with suppress(InputError):
            model = build_model(typed, "script", "")
            again = write_script(Scenario(model), languages[suffix])
            if not model.unset and _code_of_formulas(again) == _code_of_formulas(script):
                return typed
    return description


def _code_of_formulas(script: str) -> list[str]:
    return _FORMULAS.findall(re.sub(r"(?m)^[#%] .*|\r", "", script))
