"""Makes an integer program smaller and tighter, and leaves its optimum as it is."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp._jit import kernel
from qiskit_ntsp.milp.program import IntegerProgram
from qiskit_ntsp.milp.relaxation import FloatProgram, scaled

_EXACT_SUMS = 2.0**52
_ROUNDING = 1e-12
_MOST_PASSES = 50


@dataclass(frozen=True)
class Model:
    """Maximise `constant + objective · v` over `0 ≤ v ≤ upper` with `matrix @ v ≤ limit`.

    The coefficients are whole numbers. A row whose sums may round has a limit to make up for it.
    """

    objective: Floats
    upper: Floats
    matrix: sparse.csr_array
    limit: Floats
    is_whole: Flags
    constant: float = 0.0

    @staticmethod
    def of(program: IntegerProgram) -> "Model":
        matrix, limit = program.matrix(), program.rows.limit.astype(np.float64)
        size = abs(matrix) @ program.upper + np.abs(limit)
        limit += (size >= _EXACT_SUMS) * np.ceil(_ROUNDING * size)
        return Model(program.objective, program.upper, matrix, limit, program.is_whole)

    def in_floats(self) -> FloatProgram:
        return scaled(
            self.objective,
            np.zeros(len(self.upper)),
            self.upper,
            self.matrix,
            self.limit,
            self.is_whole,
        )


@dataclass(frozen=True)
class Presolved:
    """`rows` are those that were kept. `column` is each variable's place in `model`, or −1."""

    model: Model
    rows: Ints
    column: Ints
    offset: Floats

    def restore(self, values: Floats) -> Floats:
        """The original variables, from the model's."""
        return self.offset + np.append(values, 0)[self.column]


def presolve(model: Model) -> Presolved:
    """Merge cycles of links, fix what is forced or safe, drop slack rows, and tighten the rest."""
    merged = _cycles(model)
    gather = sparse.csr_array((np.ones(len(merged)), (np.arange(len(merged)), merged)))
    objective, matrix = model.objective @ gather, model.matrix @ gather
    lower, upper = np.zeros(len(objective)), np.empty(len(objective))
    upper[merged] = model.upper
    is_whole = np.bincount(merged, model.is_whole, len(objective)) > 0
    binds = np.ones(len(model.limit), dtype=bool)
    arrays = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data
    _propagate(*arrays, model.limit, objective, is_whole, lower, upper, binds)

    rows, free = np.flatnonzero(binds), upper > lower
    limit, span = (model.limit - matrix @ lower)[rows], (upper - lower)[free]
    matrix, limit = _tightened(matrix[rows][:, np.flatnonzero(free)], limit, span, is_whole[free])
    constant = model.constant + objective @ lower
    reduced = Model(objective[free], span, matrix, limit, is_whole[free], constant)
    column = np.where(free, np.cumsum(free) - 1, -1)
    return Presolved(reduced, rows, column[merged], lower[merged])


def _cycles(model: Model) -> Ints:
    """A number for each variable, shared by those that rows `v ≤ w` make equal."""
    matrix, size = model.matrix, len(model.objective)
    starts = matrix.indptr[:-1][(np.diff(matrix.indptr) == 2) & (model.limit == 0)]
    ends = matrix.indices[starts], matrix.indices[starts + 1]
    is_link = (matrix.data[starts] == -matrix.data[starts + 1]) & (matrix.data[starts] != 0)
    is_link &= model.upper[ends[0]] == model.upper[ends[1]]
    tail, head = np.where(matrix.data[starts] > 0, ends, ends[::-1])[:, is_link]
    graph = sparse.csr_matrix((np.ones(len(tail)), (tail, head)), shape=(size, size))
    return connected_components(graph, connection="strong")[1]


def _tightened(
    matrix: sparse.csr_array, limit: Floats, upper: Floats, is_whole: Flags
) -> tuple[sparse.csr_array, Floats]:
    """No whole variable's coefficient needs to exceed the most by which its row can be broken."""
    excess = matrix.maximum(0) @ upper - limit
    most = np.repeat(np.maximum(excess, 0), np.diff(matrix.indptr))
    most[~is_whole[matrix.indices]] = np.inf
    matrix.data = np.clip(matrix.data, -most, most)
    return matrix, matrix.maximum(0) @ upper - excess


@kernel
def _propagate(
    starts: Ints,
    column: Ints,
    value: Floats,
    limit: Floats,
    objective: Floats,
    is_whole: Flags,
    lower: Floats,
    upper: Floats,
    binds: Flags,
) -> None:
    for _ in range(_MOST_PASSES):
        changed = False
        may_rise, may_fall = objective >= 0, objective <= 0
        for row in range(len(limit)):
            if not binds[row]:
                continue
            slack, reach = limit[row], 0.0
            for k in range(starts[row], starts[row + 1]):
                slack -= min(value[k] * lower[column[k]], value[k] * upper[column[k]])
                reach += abs(value[k]) * (upper[column[k]] - lower[column[k]])
            if reach <= slack:
                binds[row] = False
                continue
            for k in range(starts[row], starts[row + 1]):
                at = column[k]
                if is_whole[at] and abs(value[k]) * (upper[at] - lower[at]) > slack >= 0:
                    changed = True
                    if value[k] > 0:
                        upper[at] = lower[at] + slack // value[k]
                    else:
                        lower[at] = upper[at] - slack // -value[k]
                may_rise[at] &= value[k] <= 0
                may_fall[at] &= value[k] >= 0
        for at in range(len(objective)):
            if lower[at] < upper[at] and (may_rise[at] or may_fall[at]):
                changed = True
                lower[at] = upper[at] = upper[at] if may_rise[at] else lower[at]
        if not changed:
            return
