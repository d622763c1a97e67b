"""An integer program with exact coefficients."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qiskit_ntsp._arrays import Flags, Floats, Ints

if TYPE_CHECKING:
    from qiskit_ntsp.milp.parts import Parts

Exact = NDArray[Any]  # int64, or Python integers where 64 bits are too few
Entries = tuple[Ints, Ints, Exact]  # the row, the column and the value of each


def outflows(flows: sparse.csr_array) -> Entries:
    entries = flows.tocoo()
    return entries.row.astype(np.int64), entries.col.astype(np.int64), -entries.data


def product(left: Exact, right: Ints) -> Exact:
    fits = np.abs(left.astype(np.float64) * right).max(initial=0) < 2**62
    return left.astype(np.int64 if fits else object) * right.astype(np.int64 if fits else object)


@dataclass(frozen=True)
class Rows:
    """Constraints `Σ value × variable[column] ≤ limit`, as entries sorted by `row`.

    Each constraint has a `kind`, and a `subject`: the row of the batch's table that it is about.
    """

    row: Ints
    column: Ints
    value: Exact
    limit: Exact
    kind: NDArray[np.object_]
    subject: Ints

    def __len__(self) -> int:
        return len(self.limit)

    @staticmethod
    def of(kind: str, subjects: Any, limit: Any, *entries: tuple[Any, Any, Any]) -> "Rows":
        """Rows of one kind, from parts of `(row, column, value)` in any order."""
        parts = zip(*(np.broadcast_arrays(*part) for part in entries), strict=True)
        row, column, value = (np.concatenate(part) for part in parts)
        order = np.argsort(row, kind="stable")
        order = order[value[order] != 0]
        subjects = np.asarray(subjects, dtype=np.int64)
        kinds = np.full(len(subjects), kind, dtype=object)
        limit = np.broadcast_to(limit, subjects.shape)
        return Rows(row[order], column[order], value[order], limit, kinds, subjects)

    @staticmethod
    def joined(blocks: Iterable["Rows"]) -> "Rows":
        blocks = list(blocks)
        starts = np.cumsum([0, *map(len, blocks)])
        return Rows(
            np.concatenate([block.row + starts[k] for k, block in enumerate(blocks)]),
            *(
                np.concatenate([getattr(block, name) for block in blocks])
                for name in ("column", "value", "limit", "kind", "subject")
            ),
        )

    def keep(self, kept: NDArray[np.bool_]) -> "Rows":
        entries = kept[self.row]
        return Rows(
            (np.cumsum(kept) - 1)[self.row[entries]],
            self.column[entries],
            self.value[entries],
            self.limit[kept],
            self.kind[kept],
            self.subject[kept],
        )

    @property
    def starts(self) -> Ints:
        """Where each row's entries begin, and after the last row their end."""
        return np.searchsorted(self.row, np.arange(len(self) + 1))

    def fold(self, operation: np.ufunc, entries: NDArray[Any]) -> NDArray[Any]:
        """Combine one value for each entry into one for each row, starting from zero."""
        result = np.zeros(len(self), dtype=entries.dtype)
        operation.at(result, self.row, entries)
        return result

    def reduced(self) -> "Rows":
        """The same constraints on integers, with the smallest whole coefficients."""
        divisor = np.maximum(1, self.fold(np.gcd, self.value))
        value, limit = _narrowed(self.value // divisor[self.row]), _narrowed(self.limit // divisor)
        return Rows(self.row, self.column, value, limit, self.kind, self.subject)


def _narrowed(numbers: Exact) -> Exact:
    return numbers.astype(np.int64) if np.abs(numbers).max(initial=0) < 2**63 else numbers


@dataclass(frozen=True)
class IntegerProgram:
    """Maximise `objective · v` over whole numbers `lower ≤ v ≤ upper` that meet the rows.

    The variables are the transactions, the lots of each link in `pledging`, a switch for each
    link in `switched` that is on where it pledges, those of the `parts`, and last any carries
    (see `digits`). A solver may take the `loose` ones as continuous, which only admits more.
    """

    objective: Floats
    lower: Floats
    upper: Floats
    rows: Rows
    transactions: int
    pledging: Ints
    switched: Ints
    parts: "Parts"
    loose: Ints

    @property
    def is_whole(self) -> Flags:
        is_whole = np.ones(len(self.objective), dtype=bool)
        is_whole[self.loose] = False
        return is_whole

    def matrix(self) -> sparse.csr_array:
        """The rows' coefficients as floats."""
        rows = self.rows
        shape = (len(rows), len(self.objective))
        entries = rows.value.astype(np.float64), rows.column.copy(), rows.starts
        return sparse.csr_array(entries, shape)  # SciPy sorts the columns in place, hence the copy

    def broken_rows(self, values: Floats) -> Ints:
        """The rows that the rounded values break, in exact arithmetic."""
        rows = self.rows
        whole = np.array([round(value) for value in values.tolist()], dtype=object)
        totals = rows.fold(np.add, rows.value.astype(object) * whole[rows.column])
        return np.flatnonzero(totals > rows.limit)
