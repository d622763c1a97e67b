"""Mixed-integer rounding cuts: rows that all whole solutions meet, and a fractional one breaks.

Count each variable from the bound that it is nearer to, and divide a row by some `δ`. With `f` the
fractional part of its limit `b`, and `fⱼ` that of each coefficient, whole numbers also meet

    Σ (⌊aⱼ⌋ + max(0, fⱼ − f) / (1 − f)) vⱼ ≤ ⌊b⌋

This is what the relaxation lacks where a fraction of a large trade stands in for the whole.
"""

import math

import numpy as np
from scipy import sparse

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp._jit import kernel
from qiskit_ntsp.milp.relaxation import FloatProgram

FRACTIONAL = 1e-5
_MOST_DIVISORS = 6
_SAFE_FRACTION = 1e-3  # nearer to a whole number, rounding errors could be magnified
_LEAST_DEPTH = 1e-4
_NEGLIGIBLE = 1e-6  # of a cut's largest coefficient
_ROUNDING = 1e-10


def rounding_cuts(
    program: FloatProgram, rows: Ints, values: Floats
) -> tuple[sparse.csr_array, Floats, Ints]:
    """The deepest cut of each of these rows that has one: coefficients, limits and those rows."""
    matrix, limit = program.matrix[rows], program.limit[rows]
    starts, columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    variables = values[columns], program.upper[columns], program.is_integer[columns]
    is_cut = np.zeros(len(rows), dtype=bool)
    _cut_rows(starts, matrix.data, limit, *variables, np.zeros(len(columns), bool), is_cut)
    cuts = matrix[np.flatnonzero(is_cut)]
    cuts.eliminate_zeros()
    return cuts, limit[is_cut], rows[is_cut]


@kernel(inner=True)
def _rounded(coefficient: float, fraction: float, is_integer: bool) -> float:
    if not is_integer:
        return min(0.0, coefficient) / (1 - fraction)
    whole = np.floor(coefficient)
    return whole + max(0.0, coefficient - whole - fraction) / (1 - fraction)


@kernel(inner=True)
def _depth(row: tuple, limit: float, divisor: float) -> float:
    """How far the cut for this divisor lies from the values."""
    size, value, upper, is_integer, from_top = row
    for k in range(len(size)):
        limit -= size[k] * upper[k] * from_top[k]
    fraction = limit / divisor - np.floor(limit / divisor)
    if not _SAFE_FRACTION < fraction < 1 - _SAFE_FRACTION or abs(limit) > 1e6 * divisor:
        return 0.0
    excess, norm = -np.floor(limit / divisor), 0.0
    for k in range(len(size)):
        cut = _rounded((-size[k] if from_top[k] else size[k]) / divisor, fraction, is_integer[k])
        excess += cut * (upper[k] - value[k] if from_top[k] else value[k])
        norm += cut * cut
    return excess / math.sqrt(norm) if norm else 0.0


@kernel(inner=True)
def _largest_fractional(row: tuple, below: float) -> int:
    size, value, _, is_integer, _ = row
    found, largest = -1, 0.0
    for k in range(len(size)):
        is_fractional = is_integer[k] and abs(value[k] - np.rint(value[k])) > FRACTIONAL
        if is_fractional and largest < abs(size[k]) < below:
            found, largest = k, abs(size[k])
    return found


@kernel(inner=True)
def _best_divisor(row: tuple, limit: float) -> float:
    """0 where none gives a cut. It also settles from which bound fractional variables count."""
    size, from_top = row[0], row[4]
    best, deepest, below = 0.0, _LEAST_DEPTH, math.inf
    for _ in range(_MOST_DIVISORS):
        k = _largest_fractional(row, below)
        if k < 0:
            break
        below, kept = abs(size[k]), from_top[k]
        for part in (1.0, 0.5, 0.25):
            for side in range(2):
                from_top[k] = side == 1
                depth = _depth(row, limit, part * abs(size[k]))
                if depth > deepest:
                    best, deepest, kept = part * abs(size[k]), depth, side == 1
        from_top[k] = kept
    return best


@kernel
def _cut_rows(
    starts: Ints,
    sizes: Floats,
    limits: Floats,
    values: Floats,
    uppers: Floats,
    are_integers: Flags,
    from_tops: Flags,
    is_cut: Flags,
) -> None:
    """Each row that has a cut is overwritten by it."""
    for at in range(len(limits)):
        own = slice(starts[at], starts[at + 1])
        size, value, upper, from_top = sizes[own], values[own], uppers[own], from_tops[own]
        is_integer = are_integers[own]
        for k in range(len(size)):
            from_top[k] = 2 * value[k] > upper[k]
        divisor = _best_divisor((size, value, upper, is_integer, from_top), limits[at])
        if not divisor:
            continue
        limit = limits[at]
        for k in range(len(size)):
            limit -= size[k] * upper[k] * from_top[k]
        fraction, limit = limit / divisor - np.floor(limit / divisor), np.floor(limit / divisor)
        largest = 0.0
        for k in range(len(size)):
            sign = -1 if from_top[k] else 1
            size[k] = sign * _rounded(sign * size[k] / divisor, fraction, is_integer[k])
            limit += size[k] * upper[k] * from_top[k] + _ROUNDING * abs(size[k]) * upper[k]
            largest = max(largest, abs(size[k]))
        for k in range(len(size)):
            size[k] /= largest
            if abs(size[k]) < _NEGLIGIBLE:
                limit -= min(0.0, size[k]) * upper[k] * largest
                size[k] = 0
        limits[at], is_cut[at] = limit / largest, True
