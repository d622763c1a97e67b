"""The integer program in well-scaled floats, as a solver gets it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from qiskit_ntsp._arrays import Flags, Floats
from qiskit_ntsp.milp.program import IntegerProgram

_WIDEST_INTEGER = 1e8  # solvers mishandle integers of a wider range, so those become continuous
_ROW_SCALE = 2.0**10
_NEGLIGIBLE = 1e-6
_ROW_SLACK = 1e-9
_FINE_GAP = 1e-7  # of the payoff, where parts have thousands of sizes


@dataclass(frozen=True)
class FloatProgram:
    """Maximise `objective · v` with `matrix @ v ≤ limit`.

    It never excludes a valid answer, so its bound holds, but it may admit an invalid one.
    The original variables are `v × column_scale`, the original rows are these times `row_scale`,
    and the payoff is the objective over `objective_scale`. A continuous variable with a `least`
    above 0 is 0, or at least that. A solver may stop within `gap` of its bound.
    """

    objective: Floats
    lower: Floats
    upper: Floats
    is_integer: Flags
    matrix: sparse.csr_array
    limit: Floats
    column_scale: Floats
    row_scale: Floats
    objective_scale: float
    least: Floats | None = None
    gap: float = 0.0


@dataclass
class SolverState:
    """What a running solver has found, in the float program's terms.

    An `offer` is a better answer from elsewhere, in the original variables, for it to take.
    """

    on_answer: Callable[[Floats], None]
    on_tick: Callable[[], None]
    bound: float = np.inf
    is_optimal: bool = False
    offer: Floats | None = None


def in_floats(program: IntegerProgram) -> FloatProgram:
    limit = program.rows.limit.astype(np.float64)
    bounds = program.lower, program.upper
    floats = scaled(program.objective, *bounds, program.matrix(), limit, program.is_whole)
    worth = program.objective[: program.transactions].sum() * floats.objective_scale
    return replace(floats, gap=_FINE_GAP * worth * program.parts.has_fine)


def scaled(
    objective: Floats,
    lower: Floats,
    upper: Floats,
    matrix: sparse.csr_array,
    limit: Floats,
    is_whole: Flags,
) -> FloatProgram:
    """The float program of `lower ≤ v ≤ upper` with `matrix @ v ≤ limit`."""
    width = np.maximum(upper, -lower)
    is_integer = is_whole & (width <= _WIDEST_INTEGER)
    column_scale = np.where(is_integer, 1, _power_of_two(width / _ROW_SCALE))
    lower, upper = lower / column_scale, upper / column_scale

    row, column = np.repeat(np.arange(len(limit)), np.diff(matrix.indptr)), matrix.indices
    value, largest = matrix.data * column_scale[column], np.zeros(len(limit))
    np.maximum.at(largest, row, np.abs(value))
    row_scale = _power_of_two(largest / _ROW_SCALE)
    value /= row_scale[row]
    # A solver would drop a tiny coefficient, so the limit gets the most that it could give.
    tiny = np.abs(value) < _NEGLIGIBLE
    least = np.minimum(value * lower[column], value * upper[column])
    limit = limit / row_scale - np.bincount(row, least * tiny, len(limit))
    limit += (row_scale > 1) * _ROW_SLACK * (_ROW_SCALE + np.abs(limit))
    matrix = sparse.csr_array((value * ~tiny, column, matrix.indptr), matrix.shape, copy=True)
    matrix.eliminate_zeros()

    # Solvers' absolute tolerances would hide a small transaction's share.
    objective = objective * column_scale
    span = float(np.abs(objective) @ (upper - lower))
    objective_scale = max(1e5, 10.0 * len(objective)) / (span or 1.0)
    return FloatProgram(
        objective=objective * objective_scale,
        lower=lower,
        upper=upper,
        is_integer=is_integer,
        matrix=matrix,
        limit=limit,
        column_scale=column_scale,
        row_scale=row_scale,
        objective_scale=objective_scale,
    )


def _power_of_two(numbers: Floats) -> Floats:
    """At least 1. Dividing by it loses no digit."""
    return 2.0 ** np.ceil(np.log2(np.maximum(numbers, 1)))
