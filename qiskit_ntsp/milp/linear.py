"""A linear relaxation that is tightened round by round, and keeps its basis between them."""

from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp._clock import Clock
from qiskit_ntsp.milp.cuts import FRACTIONAL, rounding_cuts
from qiskit_ntsp.milp.highs import load
from qiskit_ntsp.milp.relaxation import FloatProgram

# Presolve would take most of the time, and so would steepest-edge weights after each new row.
_OPTIONS = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1, "threads": 1}
_ROW_SIZE = 1e5
_TIGHT = 0.1  # the slack, as a part of a row's largest fractional term, past which it gives no cut


class LinearRelaxation:
    """`program` has the rows and then the cuts. `source` is the row from which each comes.

    `bound` follows from the `duals` by plain arithmetic, so it holds wherever the solver stopped.
    """

    def __init__(self, program: FloatProgram) -> None:
        self.program, self._rows = program, len(program.limit)
        self.source = np.arange(self._rows)
        self.values, self.duals = np.zeros(len(program.upper)), np.zeros(self._rows)
        self._fixed: dict[int, int] = {}
        relaxed = replace(program, is_integer=np.zeros_like(program.is_integer))
        self._highs = load(relaxed, Clock(), **_OPTIONS)
        clocks = self._clocks = [Clock()]  # the callback must not hold on to all of this
        self._highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(clocks[0].expired))

    @property
    def reduced_costs(self) -> Floats:
        return self.program.objective - self.duals @ self.program.matrix

    @property
    def bound(self) -> float:
        program, margins = self.program, self.reduced_costs
        gains = margins.clip(0) * program.upper
        gains[list(self._fixed)] = margins[list(self._fixed)] * list(self._fixed.values())
        return float(self.duals @ program.limit + gains.sum())

    @property
    def is_infeasible(self) -> bool:
        return self._highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible

    @property
    def is_fractional(self) -> Flags:
        return self.program.is_integer & (np.abs(self.values - self.values.round()) > FRACTIONAL)

    def fix(self, values: dict[int, int]) -> None:
        """Hold these variables of 0 or 1 at their values, and free those that were held."""
        for column in self._fixed.keys() | values.keys():
            self._highs.changeColBounds(column, values.get(column, 0), values.get(column, 1))
        self._fixed = values

    def steer(self, columns: Ints, objective: Floats, upper: Floats) -> None:
        """Give these variables another worth and upper bound. `bound` then means nothing."""
        count, places = len(columns), columns.astype(np.int32)
        self._highs.changeColsCost(count, places, objective[columns])
        self._highs.changeColsBounds(count, places, np.zeros(count), upper[columns])

    def solve(self, clock: Clock) -> None:
        self._clocks[0] = clock
        self._highs.run()
        solution = self._highs.getSolution()
        duals, values = np.array(solution.row_dual), np.array(solution.col_value)
        if (len(duals), len(values)) == (len(self.duals), len(self.values)):
            self.duals = np.nan_to_num(duals).clip(0)
            self.values = np.nan_to_num(values).clip(0, self.program.upper)

    def close(self) -> None:
        """Free the solver's memory. The last solution stays."""
        del self._highs

    def add_cuts(self) -> int:
        """Cut the last solution off, and drop the cuts that it did not need. Returns how many."""
        program = self.program
        slack = program.limit - program.matrix @ self.values
        reach = abs(program.matrix[:, np.flatnonzero(self.is_fractional)]).sum(axis=1)
        rows = np.flatnonzero((reach > 0) & (slack <= _TIGHT * reach))
        cuts, limits, rows = rounding_cuts(program, rows, self.values)
        sources = self.source[rows]
        self._drop_idle_cuts()
        self._add_rows(cuts, limits, sources)
        return len(limits)

    def _drop_idle_cuts(self) -> None:
        program = self.program
        is_idle = (program.limit - program.matrix @ self.values > FRACTIONAL) & (self.duals == 0)
        is_idle[: self._rows] = False
        self._highs.deleteRows(int(is_idle.sum()), np.flatnonzero(is_idle).astype(np.int32))
        kept = np.flatnonzero(~is_idle)
        self.program = replace(program, matrix=program.matrix[kept], limit=program.limit[kept])
        self.source, self.duals = self.source[kept], self.duals[kept]

    def add_rows(self, matrix: sparse.csr_array, limit: Floats) -> None:
        """Further rows `matrix @ v ≤ limit`, of any scale."""
        scale = _ROW_SIZE / np.maximum(1, abs(matrix).max(axis=1).toarray().ravel())
        matrix = sparse.csr_array(sparse.diags_array(scale) @ matrix)
        self._add_rows(matrix, limit * scale, np.zeros(len(limit), dtype=np.int64))

    def _add_rows(self, matrix: sparse.csr_array, limit: Floats, source: Ints) -> None:
        count, program = len(limit), self.program
        entries = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        self._highs.addRows(count, np.full(count, -np.inf), limit, matrix.nnz, *entries)
        matrix = sparse.vstack([program.matrix, matrix], format="csr")
        self.program = replace(program, matrix=matrix, limit=np.append(program.limit, limit))
        self.source, self.duals = np.append(self.source, source), np.pad(self.duals, (0, count))
