"""The integer program as both translators show it: named, and exact in floats."""

from collections.abc import Iterator

import numpy as np

from qiskit_ntsp.milp.digits import split_rows
from qiskit_ntsp.milp.formulation import formulate
from qiskit_ntsp.settlement.batch import Batch, require_batch
from qiskit_ntsp.settlement.eligibility import is_eligible
from qiskit_ntsp.settlement.payoff import payoff_shares
from qiskit_ntsp.translators.names import row_names, variable_names

_LARGEST_EXACT_SUM = 1e15
_DIGIT_BASE = 10**6


class NamedProgram:
    def __init__(self, batch: Batch, value_weight: float) -> None:
        program = formulate(require_batch(batch), payoff_shares(batch, value_weight))
        too_wide = np.flatnonzero(abs(program.matrix()) @ program.upper >= _LARGEST_EXACT_SUM)
        self.program = split_rows(program, too_wide, _DIGIT_BASE)
        self.constant = 0 if is_eligible(batch).any() else 1
        self._batch = batch

    def variables(self) -> Iterator[tuple[str, int, int]]:
        """Each name, with its lower and upper bound."""
        program = self.program
        names = variable_names(self._batch, program)
        return zip(names, map(int, program.lower), map(int, program.upper), strict=True)

    def rows(self) -> Iterator[tuple[str, dict[int, float], float]]:
        """Each name, with the coefficient of each column and the limit of their sum."""
        rows, starts = self.program.rows, self.program.rows.starts.tolist()
        columns, values = rows.column.tolist(), rows.value.astype(np.float64).tolist()
        for row, name in enumerate(row_names(self._batch, self.program)):
            entries = slice(starts[row], starts[row + 1])
            terms = dict(zip(columns[entries], values[entries], strict=True))
            yield name, terms, float(rows.limit[row])
