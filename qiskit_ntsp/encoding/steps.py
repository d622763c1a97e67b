"""The steps that a program offers to qubits: changes of its values that keep its equalities."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp._bits import Bytes
from qiskit_ntsp.cost.program_cost import ProgramCost
from qiskit_ntsp.encoding.balancing import draw_balanced
from qiskit_ntsp.encoding.reading import chosen
from qiskit_ntsp.encoding.short_steps import ShortSteps

_LARGEST_EXACT = 2**52


@dataclass(frozen=True)
class StepReading:
    """What one iteration's qubits stand for. It is fixed before any outcome is drawn.

    Row `s` of `steps` is chosen where both of `qubits[s]` read 1. An outcome is `base` plus its
    chosen steps, so it meets each equality that `base` meets and the steps keep.
    """

    base: Floats
    steps: Floats
    qubits: Ints

    def values(self, bits: Bytes) -> Floats:
        """A row of the variables' values for each row of qubits. They may leave the bounds."""
        return self.base + chosen(bits, self.qubits) @ self.steps


class Steps:
    """It keeps the linear equalities whose numbers are exact. The others are left to the cost."""

    def __init__(self, cost: ProgramCost) -> None:
        self.cost = cost
        self.lower, self.upper = cost.encoding.lower, cost.encoding.upper
        largest = [int(it) for it in np.maximum(1, np.maximum(-self.lower, self.upper))]
        rows = [
            row
            for row, is_equality in zip(cost.written, cost.is_equality, strict=True)
            if is_equality and row and any(row.coefficients) and max(row.columns) < len(largest)
            if abs(row.constant)
            + sum(abs(a) * largest[at] for a, at in zip(row.coefficients, row.columns, strict=True))
            < _LARGEST_EXACT
        ]
        matrix = sparse.lil_array((len(rows), len(largest)))
        for at, row in enumerate(rows):
            matrix[at, row.columns] = row.coefficients
        self._rows, self._columns = sparse.csr_array(matrix), sparse.csc_array(matrix)
        self._constant = np.array([row.constant for row in rows], dtype=np.float64)
        self._weights = np.diff(self._rows.indptr) / abs(self._rows).sum(axis=1)
        self.has_equalities = bool(rows)
        # In a row that only counts, any variable can make up for another.
        self.only_counts = np.allclose(abs(self._rows.multiply(self._weights[:, None]).data), 1)

    def on_equalities(self, values: Floats) -> Flags:
        """For each row of values."""
        return ~(self._rows @ values.T + self._constant[:, None]).any(axis=0)

    def bits(self, values: Floats) -> Bytes:
        """For each row of values, with those that are out of bounds at their bound."""
        return self.cost.encoding.encode(values.clip(self.lower, self.upper))

    def balanced(self, base: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Random steps within the bounds. Not all of them end on the equalities."""
        excess = self._rows @ base + self._constant
        room = np.minimum(0, self.lower - base), np.maximum(0, self.upper - base)
        return draw_balanced(self._rows, self._columns, self._weights, excess, room, count, rng)

    def rounded(self, count: int, rng: np.random.Generator) -> Floats:
        """Random rows of values on the equalities, which may leave the bounds.

        In half of them, each wide variable is near the bound that the objective prefers, as a slack
        variable must be.
        """
        aims = rng.uniform(self.lower, self.upper, (count, len(self.lower)))
        is_wide = self.upper - self.lower > 1
        aims[::2, is_wide] = self._preferred[is_wide]
        return self.short.near(aims)

    @cached_property
    def _preferred(self) -> Floats:
        raised = self.lower[:, None] + np.eye(len(self.lower), len(self.lower) + 1, 1)
        objective = self.cost.score_values(raised).objective
        return np.where(objective[1:] > objective[0], self.upper, self.lower)

    @cached_property
    def short(self) -> ShortSteps:
        return ShortSteps(self._rows, self._constant, self.lower, self.upper)
