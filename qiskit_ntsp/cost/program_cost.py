"""The activation-penalty cost of any program over binary and bounded integer variables."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import sparse

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp._bits import Bytes
from qiskit_ntsp._jit import kernel
from qiskit_ntsp.cost.activation import Activations, activate, parameters
from qiskit_ntsp.cost.scores import Scores
from qiskit_ntsp.cost.written_rows import written_rows

NO_FACTOR = -1
_EPSILON = 2.0**-52
# For a row with a number that was rounded before it came here.
_ROUNDING = 1e-14
_EQUALITY_TOLERANCE = 1e-9  # that of `QuadraticProgram.is_feasible`


class Encoding:
    """Each variable as its lower bound plus bits worth 1, 2, 4, … and a remainder.

    Every outcome is within the bounds, so they need no penalty.
    """

    def __init__(self, lower: list[int], upper: list[int]) -> None:
        variable, worth, powers = [], [], []
        for index, span in enumerate(high - low for low, high in zip(lower, upper, strict=True)):
            for power in range(span.bit_length()):
                variable.append(index)
                worth.append(min(2**power, span - (2**power - 1)))
                powers.append(power)
        self._variable, self._worth, self._power = np.array([variable, worth, powers], np.int64)
        # The last bit of each bit's variable, which is worth the remainder.
        self._last = np.searchsorted(self._variable, self._variable, side="right") - 1
        self.num_bits = len(worth)
        self.lower, self.upper = np.array([lower, upper], dtype=np.float64)
        entries = np.array(worth, dtype=np.float64), (variable, range(len(worth)))
        self._matrix = sparse.csr_array(entries, shape=(len(lower), len(worth)))

    def decode(self, bits: Bytes) -> Floats:
        """A column of the variables' values for each row of bits."""
        return self.lower[:, None] + self._matrix @ bits.T

    def encode(self, values: Floats) -> Bytes:
        """Bits that decode to a point within the bounds, or a row of them for each row."""
        rest = (values.astype(np.int64) - self.lower.astype(np.int64))[..., self._variable]
        is_high = rest >> self._power[self._last]
        low = (rest - is_high * self._worth[self._last]) >> self._power & 1
        return np.where(self._last == np.arange(self.num_bits), is_high, low).astype(np.uint8)


@dataclass(frozen=True)
class Polynomials:
    """Rows `constant + matrix @ terms`, whose terms are the variables and then their `products`.

    A row of `products` names its variables, and `NO_FACTOR` pads it.
    """

    constant: Floats
    matrix: sparse.csr_array
    products: Ints

    def terms(self, values: Floats) -> Floats:
        factors = np.vstack([values, np.ones(values.shape[1])]) if len(self.products) else values
        return np.vstack([values, reduce(np.multiply, (factors[at] for at in self.products.T))])


class ProgramCost:
    """Maximises row 0. Each other row must be 0 where `is_equality`, and elsewhere 0 or less.

    That is judged exactly, with decimals as written.
    """

    def __init__(
        self, encoding: Encoding, rows: Polynomials, is_equality: Flags, activations: Activations
    ) -> None:
        self.num_bits = encoding.num_bits
        self.numbers_per_point = sum(rows.matrix.shape)  # in memory while it is scored
        self.encoding = encoding
        self._rows = rows
        self.is_equality = is_equality
        sizes = abs(rows.matrix)
        largest = rows.terms(np.maximum(-encoding.lower, encoding.upper)[:, None])[:, 0]
        spans = encoding.upper - encoding.lower
        term_spans = np.concatenate([spans, largest[len(spans) :]])
        self._objective_span = float((sizes @ term_spans)[0]) or 1.0
        mean = (sizes @ term_spans / np.maximum(1, sizes.sign() @ np.sign(term_spans)))[1:]
        self._activations = np.where(
            is_equality[:, None],
            parameters(activations.equalities, mean, 1),
            parameters(activations.inequalities, mean, 1),
        )
        self.written = written_rows(rows.constant[1:], rows.matrix[1:])
        reach = (sizes @ largest + np.abs(rows.constant))[1:]
        allowed = _EQUALITY_TOLERANCE * is_equality * np.abs(rows.constant[1:])
        self._tolerance = np.maximum(_ROUNDING * (sizes @ largest)[1:], allowed)
        self._doubts: dict[int, float] = {}
        for at, row in enumerate(self.written):
            if row is None:
                continue
            is_exact = row.scale == 1 and reach[at] < 2**53
            rounding = 0.0 if is_exact else _EPSILON * (len(row.columns) + 3) * reach[at]
            # A total is a multiple of 1/scale, so floats decide it where they err by under half.
            self._tolerance[at] = half = 1 / (2 * row.scale)
            if rounding >= half:
                self._doubts[at], self._tolerance[at] = rounding, 0.0

    def score(self, bits: Bytes) -> Scores:
        return self.score_values(self.encoding.decode(bits))

    def score_values(self, values: Floats) -> Scores:
        """For each column of the variables' values."""
        totals = self._rows.constant[:, None] + self._rows.matrix @ self._rows.terms(values)
        for at, rounding in self._doubts.items():
            close = np.flatnonzero(np.abs(totals[1 + at]) <= rounding)
            if len(close) and (row := self.written[at]):
                totals[1 + at, close] = row.totals(values[:, close], self._rows.products)
        penalty, valid = np.zeros(values.shape[1]), np.ones(values.shape[1], dtype=bool)
        _penalise(totals[1:], self.is_equality, self._tolerance, self._activations, penalty, valid)
        return Scores(totals[0] / self._objective_span, penalty, valid)


@kernel
def _penalise(
    totals: Floats,
    is_equality: Flags,
    tolerance: Floats,
    activations: Floats,
    penalty: Floats,
    valid: Flags,
) -> None:
    for row in range(len(totals)):
        for outcome in range(len(penalty)):
            excess = abs(totals[row, outcome]) if is_equality[row] else totals[row, outcome]
            if excess > tolerance[row]:
                penalty[outcome] += activate(excess, activations, row)
                valid[outcome] = False
