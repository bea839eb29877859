"""The linear algebra of collocation on a cycle: condensation of parameters, as in AUTO.

See Doedel, Keller and Kernévez (1991), Numerical analysis and control of bifurcation problems II.
Every system here is homogeneous: a right-hand side is a further column, whose unknown is 1.
"""

from chainviz.model.arrays import Array
from chainviz.solver.compiler.jit import inlined, vectorised_kernel


@inlined
def _eliminate(rows: Array, count: int, pivots: int) -> None:
    """Eliminate the first `count` columns, choosing each pivot among the first `pivots` rows."""
    for k in range(count):
        best = k
        for row in range(k + 1, pivots):
            best = row if abs(rows[row, k]) > abs(rows[best, k]) else best
        if best != k:
            for column in range(k, rows.shape[1]):
                rows[k, column], rows[best, column] = rows[best, column], rows[k, column]
        pivot, inverse = rows[k, k + 1 :], 1 / rows[k, k]
        for row in range(k + 1, len(rows)):
            factor, target = rows[row, k] * inverse, rows[row, k + 1 :]
            if factor != 0:
                for column in range(len(pivot)):
                    target[column] -= factor * pivot[column]


@inlined
def _substitute(rows: Array, count: int, solutions: Array) -> None:
    """Fill in the first `count` unknowns of each solution, from the others."""
    for k in range(count - 1, -1, -1):
        for which in range(len(solutions)):
            total = 0.0
            for column in range(k + 1, rows.shape[1]):
                total += rows[k, column] * solutions[which, column]
            solutions[which, k] = -total / rows[k, k]


@vectorised_kernel
def condense(
    table: Array,
    orbit: Array,
    lengths: Array,
    weights: Array,
    rows: Array,
    solutions: Array,
    changes: Array,
) -> None:
    """Work out how each interval's Gauss points and end change, and put that in `changes`.

    Its columns are for the interval's start, the period's log, the parameters and the residual.

    `table` has each node's rates with their slopes, and `weights` the Runge-Kutta matrix with the
    quadrature as its last row. `rows` and `solutions` are workspace; the latter end in an identity.
    """
    intervals, nodes, size = orbit.shape
    inner, width = (nodes - 1) * size, rows.shape[1]
    for k in range(intervals):
        for stage in range(nodes):
            for i in range(size):
                row = rows[stage * size + i]
                row[:] = 0
                for node in range(1, nodes):
                    weight, entries = weights[stage, node - 1] * lengths[k], table[k, node, i]
                    for j in range(size):
                        row[(node - 1) * size + j] = weight * entries[1 + j]
                    row[inner + size] += weight * entries[0]
                    for j in range(size + 1, len(entries)):
                        row[inner + j] += weight * entries[j]
                is_end = stage == nodes - 1
                reached = orbit[(k + 1) % intervals, 0, i] if is_end else orbit[k, stage + 1, i]
                row[inner + i], row[width - 1] = 1, row[inner + size] + orbit[k, 0, i] - reached
                row[stage * size + i] -= not is_end
        _eliminate(rows[:inner], inner, inner)
        _substitute(rows, inner, solutions)
        for which in range(len(solutions)):
            for place in range(inner):
                changes[k, place // size, place % size, which] = solutions[which, place]
            for i in range(size):
                total = 0.0
                for column in range(width):
                    total += rows[inner + i, column] * solutions[which, column]
                changes[k, nodes - 1, i, which] = total


@vectorised_kernel
def solve_cyclic(
    changes: Array, borders: Array, kept: Array, rows: Array, solutions: Array, found: Array
) -> None:
    """Solve the condensed system with its `borders`, of which the first fixes the phase.

    The first row that is `found` is Newton's correction, and each other gives 1 with its border.
    The mesh points are eliminated in turn. The columns of `rows` are for the present point, the
    next, the first, the period and parameters, and the right-hand sides; `rows` must be zero.
    """
    intervals, nodes, size, _ = changes.shape
    extra, width = len(borders), rows.shape[1]
    shared, last = 3 * size, intervals * nodes * size
    for which in range(extra):
        rows[2 * size + which, shared + extra + which] = -1.0 if which else 0.0
        for j in range(extra):
            rows[2 * size + which, shared + j] = borders[which, last + j]
    for k in range(intervals):
        own = 0 if k else 2 * size
        for i in range(size):
            row = rows[size + i if k else i]
            row[:] = 0
            row[size + i] = -1
            for j in range(changes.shape[3]):
                row[own + j if j < size else 2 * size + j] += changes[k, nodes - 1, i, j]
        for which in range(extra):
            row, border = rows[2 * size + which], borders[which, k * nodes * size :]
            for i in range(size):
                row[own + i] += border[i]
                for stage in range(nodes - 1):
                    for j in range(changes.shape[3]):
                        gain = border[(stage + 1) * size + i] * changes[k, stage, i, j]
                        row[own + j if j < size else 2 * size + j] += gain
        if k:
            _eliminate(rows, size, 2 * size)
            for i in range(size):
                for column in range(width):
                    kept[k, i, column], rows[i, column] = rows[i, column], rows[size + i, column]
        for which in range(len(rows)):
            for j in range(size):
                rows[which, j], rows[which, size + j] = rows[which, size + j], 0
    _close(rows, size, solutions)
    for k in range(intervals - 1, -1, -1):
        for which in range(extra):
            for j in range(size):
                solutions[which, size + j] = solutions[which, j]
                solutions[which, j] = solutions[which, 2 * size + j]
        if k:
            _substitute(kept[k], size, solutions)
        for which in range(extra):
            _expand(changes[k], solutions[which], found[which, k * nodes * size :])
    for which in range(extra):
        for j in range(extra):
            found[which, last + j] = solutions[which, shared + j]


@inlined
def _close(rows: Array, size: int, solutions: Array) -> None:
    """Join the last mesh point to the first, and solve the small dense system that is left."""
    count = len(rows) - size
    for which in range(count):
        source = rows[which if which < size else which + size]
        for j in range(size):
            source[2 * size + j] += source[j]
        for column in range(rows.shape[1]):
            rows[which, column] = source[column]
    _eliminate(rows[:count, 2 * size :], count, count)
    _substitute(rows[:count, 2 * size :], count, solutions[:, 2 * size :])
    for which in range(len(solutions)):
        for j in range(size):
            solutions[which, j] = solutions[which, 2 * size + j]


@inlined
def _expand(changes: Array, solution: Array, found: Array) -> None:
    nodes, size, columns = changes.shape
    for i in range(size):
        found[i] = solution[i]
        for stage in range(nodes - 1):
            total = 0.0
            for j in range(columns):
                total += changes[stage, i, j] * solution[j if j < size else 2 * size + j]
            found[(stage + 1) * size + i] = total


@vectorised_kernel
def transverse_product(transfers: Array, headings: Array, frame: Array, work: Array) -> None:
    """Take the rows of `frame` once around, less their part along the orbit at each point."""
    size = headings.shape[1]
    for k in range(len(transfers)):
        heading, square = headings[(k + 1) % len(headings)], 0.0
        for i in range(size):
            square += heading[i] ** 2
        for vector in range(len(frame)):
            along = 0.0
            for i in range(size):
                work[i] = 0
                for j in range(size):
                    work[i] += transfers[k, i, j] * frame[vector, j]
                along += work[i] * heading[i]
            for i in range(size):
                frame[vector, i] = work[i] - along / square * heading[i]
