"""The coefficients that say what kind a Hopf point or a fold is.

The formulas are those of Kuznetsov, Elements of Applied Bifurcation Theory, chapter 5.
"""

from functools import lru_cache
from itertools import product

import numpy as np

from chainviz.analysis.continuation.chart import Chart
from chainviz.analysis.continuation.criteria import frequency_squared
from chainviz.model.arrays import Array
from chainviz.model.calculus import derivatives_along
from chainviz.model.expression import symbol
from chainviz.solver.compiler.interpreter import Formulas
from chainviz.solver.eigenvalues import modes_of
from chainviz.solver.face_formulas import FaceFormulas


@lru_cache(maxsize=32)
def _derivative(formulas: FaceFormulas, order: int) -> Formulas:
    roots, directions = formulas.rates, []
    for number in range(order):
        along = [symbol(f"along {number} {i}") for i in range(len(formulas.species))]
        roots = derivatives_along(roots, dict(zip(formulas.species, along, strict=True)))
        directions += along
    return Formulas(roots, [*formulas.species, *directions], formulas.parameters)


def multilinear(chart: Chart, state: Array, parameters: Array, *vectors: Array) -> Array:
    """Differentiate the rates along each of the vectors in turn, with species in their sizes.

    The vectors may be complex, so every choice of their real and imaginary parts is worked out.
    """
    parts = [(vector.real * chart.sizes, vector.imag * chart.sizes) for vector in vectors]
    rows = [np.concatenate([state, *chosen]) for chosen in product(*parts)]
    powers_of_i = 1j ** np.sum([*product((0, 1), repeat=len(vectors))], axis=1)
    derivatives = _derivative(chart.face.formulas, len(vectors))(np.array(rows), parameters)
    return powers_of_i @ derivatives / chart.sizes


def scaled_jacobian(chart: Chart, state: Array, parameters: Array) -> Array:
    """Return the Jacobian with each species measured against its size."""
    _, matrix = chart.face.formulas.plain_rates(state, parameters)
    return matrix * chart.sizes / chart.sizes[:, None]


def first_lyapunov_coefficient(
    chart: Chart, state: Array, parameters: Array
) -> tuple[float, float]:
    """Return the coefficient that is negative at a supercritical Hopf point, and else positive.

    It is given twice: with each species measured against its size, and in the model's own units.
    """
    matrix = scaled_jacobian(chart, state, parameters)
    modes = modes_of(matrix)
    frequency = np.sqrt(max(frequency_squared(modes.values), 1e-300))
    q, p = modes.nearest(1j * frequency)

    def form(*vectors: Array) -> Array:
        return multilinear(chart, state, parameters, *vectors)

    shift = np.linalg.lstsq(matrix, form(q, q.conj()))[0]
    harmonic = np.linalg.solve(2j * frequency * np.eye(len(q)) - matrix, form(q, q))
    cubic = form(q, q, q.conj()) - 2 * form(q, shift) + form(q.conj(), harmonic)
    scaled = float((p @ cubic).real / (2 * frequency))
    return scaled, scaled / float(np.linalg.norm(q * chart.sizes)) ** 2
