"""A program's constraints with their numbers as written, so that three tenths make 0.3."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import numpy as np
from scipy import sparse

from qiskit_ntsp._arrays import Floats, Ints

_WRITTEN_DIGITS = 15  # every decimal up to this length comes back from a float


@dataclass(frozen=True)
class WrittenRow:
    """`(constant + coefficients · terms[columns]) / scale`, in Python's integers."""

    constant: int
    coefficients: list[int]
    columns: list[int]
    scale: int

    def totals(self, values: Floats, products: Ints) -> Floats:
        """For each column of the variables' values, with no rounding but the last."""
        whole = np.vstack([values, np.ones(values.shape[1])]).astype(np.int64).astype(object)
        total = np.full(values.shape[1], self.constant, dtype=object)
        for coefficient, column in zip(self.coefficients, self.columns, strict=True):
            factors = [column] if column < len(values) else products[column - len(values)]
            total = total + coefficient * whole[factors].prod(axis=0)
        return (total / self.scale).astype(np.float64)


def written_rows(constant: Floats, matrix: sparse.csr_array) -> list[WrittenRow | None]:
    """`None` for a row with a number such as 1/3, which was worked out and is already rounded."""
    rows: list[WrittenRow | None] = []
    for at, (start, end) in enumerate(pairwise(matrix.indptr)):
        written = map(_as_written, [float(constant[at]), *matrix.data[start:end].tolist()])
        numbers = [number for number in written if number is not None]
        if len(numbers) <= end - start:
            rows.append(None)
            continue
        scale = math.lcm(*(number.denominator for number in numbers))
        first, *others = (int(number * scale) for number in numbers)
        rows.append(WrittenRow(first, others, matrix.indices[start:end].tolist(), scale))
    return rows


def _as_written(number: float) -> Fraction | int | None:
    if number.is_integer():
        return int(number if abs(number) <= 2**53 else Decimal(repr(number)))
    written = Decimal(repr(number))
    is_short = written.is_finite() and len(written.as_tuple().digits) <= _WRITTEN_DIGITS
    return Fraction(written) if is_short else None
