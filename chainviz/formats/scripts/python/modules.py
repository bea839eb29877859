"""Imports: of the libraries that are known, and of the files that came with the script."""

import math
import re
import sys

import numpy as np
from scipy import special

from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.operations import PI
from chainviz.formats.scripts.python.effects import LIBRARIES
from chainviz.formats.scripts.python.objects import Module
from chainviz.formats.scripts.values import Imported, Scope, Value, scalar
from chainviz.model.expression import Expr

_NUMERIC = re.compile(
    r"(numpy|math|scipy|pylab|matplotlib\.pylab|(jax|autograd)\.numpy)\."
    r"((integrate|special|interpolate|constants)\.)?"
)
_CONSTANTS: dict[str, Expr | float] = {"np.pi": PI, "np.e": math.e, "np.inf": math.inf}
_CONSTANTS |= {"np.tau": PI * 2}
_EXPORTS = {
    "math": dir(math),
    "numpy": dir(np),
    "numpy.random": dir(np.random),
    "pylab": [*dir(np), *dir(np.random)],
    "scipy.special": dir(special),
}


def library_path(path: str) -> str:
    """Return the path as the library lists it, where every numerical module is `np`."""
    found = _NUMERIC.match(path)
    return f"np.{path[found.end() :]}" if found else path


def missing_file(path: str) -> str:
    """Return the file that this imported name would be in, unless it is a known library's."""
    root, dot, _ = path.partition(".")
    is_known = root in (*sys.stdlib_module_names, "numba", "jax", "autograd")
    return f"{root}.py" if dot and not (is_known or LIBRARIES.fullmatch(path)) else ""


def imported(path: str) -> Value:
    name = "" if path == "scipy.constants.e" else library_path(path)  # That is the electron's.
    return scalar(_CONSTANTS[name]) if name in _CONSTANTS else Imported(path)


class Modules:
    def __init__(self, reader: Interpreter) -> None:
        self.reader = reader
        self.starred: list[str] = []  # The libraries from which everything was imported.
        self._loaded = Scope()
        self._has_missing_star = False

    def load(self, path: str) -> Value:
        """Return what a dotted name stands for. A file is followed when it is first imported."""
        reader = self.reader
        root, _, name = path.partition(".")
        if f"{root}.py" not in reader.beside:
            reader.control.faults += bool(missing_file(f"{root}."))  # A `try` may catch it.
            if path.endswith("*"):
                self._star(path.removesuffix(".*"))
            return imported(path)
        if not isinstance(module := self._loaded.fields.get(root), Module):
            module = Module({}, is_list=False, scope=Scope(None, {"__name__": root}))
            reader.write(self._loaded, root, module)
            reader.inside(module.scope, reader.beside[f"{root}.py"])
        if name != "*":
            return reader.member(module, name) if name else module
        fields = module.scope.fields
        if "__all__" in fields:
            reader.forget_numbers("this import")
            return None
        for key in [key for key in fields if not str(key).startswith("_")]:
            reader.write(reader.scope, key, fields[key])
        return None

    def _star(self, module: str) -> None:
        """Import all of a library, which replaces the script's own values of the same names."""
        reader = self.reader
        if not LIBRARIES.fullmatch(f"{module}."):
            self._has_missing_star = True
            reader.forget_numbers(f"{module}.py, which did not come with the script,")
            return
        self.starred.append(module)
        for name in reader.scope.fields.keys() & _EXPORTS.get(module, ()):
            if not str(name).startswith("_"):
                reader.write(reader.scope, name, imported(f"{module}.{name}"))

    def starred_name(self, name: str) -> Value:
        """Return what the last star import that has this name gave it, if any has."""
        for module in reversed(self.starred):
            if name in _EXPORTS.get(module, ()):
                return imported(f"{module}.{name}")
        return None

    def undefined_function(self, name: str) -> Value:
        """Return the function that a star import may have given this name, if there was one."""
        plotters = [module for module in self.starred if "pylab" in module or "pyplot" in module]
        is_sure = plotters and not self._has_missing_star
        return self.starred_name(name) or (Imported(f"pylab.{name}") if is_sure else None)
