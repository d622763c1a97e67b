"""Whole-number steps that keep linear equalities, or that make them hold."""

from collections.abc import Iterable, Sequence
from itertools import permutations

import numpy as np

from qiskit_ntsp._arrays import Floats
from qiskit_ntsp._jit import kernel

Vector = list[int]
_MOST_PASSES = 100  # of shortening, which only helps and may take very long to end
_LOVASZ, _MOST_ROUNDS = 0.99, 200_000


class Lattice:
    """The whole `x` with `rows @ x = 0`. `basis` spans them, and is short."""

    def __init__(self, rows: Sequence[Vector], size: int) -> None:
        # Euclid's algorithm on the columns. Each carries, at its end, the step that gives it.
        free = [
            [row[at] for row in rows] + [int(at == k) for k in range(size)] for at in range(size)
        ]
        self._size, self._pivots = size, []
        for row in range(len(rows)):
            while len(live := [column for column in free if column[row]]) > 1:
                least = min(live, key=lambda column: abs(column[row]))
                for column in live:
                    if column is not least:
                        column[:] = _less(column, least, _nearest(column[row], least[row]))
            if live:
                free.remove(live[0])
                self._pivots.append((row, live[0]))
        self.basis = [column[-size:] for column in free]
        for _ in range(_MOST_PASSES):
            if not sum(_shorten(vector, [other]) for vector, other in permutations(self.basis, 2)):
                break

    def step_to(self, change: Vector) -> Vector | None:
        """A short `x` with `rows @ x = change`, if there is a whole one."""
        rest = [-amount for amount in change] + [0] * self._size
        for row, column in self._pivots:
            rest = _less(rest, column, rest[row] // column[row])
        if any(rest[: len(change)]):
            return None
        step = rest[len(change) :]
        for _ in range(_MOST_PASSES):
            if not _shorten(step, self.basis):
                break
        return step


@kernel
def reduced(basis: Floats) -> Floats:
    """The same lattice in short and nearly orthogonal rows, by Lenstra, Lenstra and Lovász.

    Rounding can only make it less short, since each change adds whole multiples of rows.
    """
    basis, normals, row = basis.copy(), basis.copy(), 0
    for _ in range(_MOST_ROUNDS):
        if row == len(basis):
            break
        normals[row], share = basis[row], 0.0
        for other in range(row - 1, -1, -1):
            overlap = (basis[row] * normals[other]).sum() / (normals[other] ** 2).sum()
            basis[row] -= np.rint(overlap) * basis[other]
            normals[row] -= np.rint(overlap) * basis[other]
            normals[row] -= (overlap - np.rint(overlap)) * normals[other]
            share = overlap - np.rint(overlap) if other == row - 1 else share
        length, before = (normals[row] ** 2).sum(), (normals[row - 1] ** 2).sum()
        if row and length < (_LOVASZ - share**2) * before:
            basis[row], basis[row - 1] = basis[row - 1].copy(), basis[row].copy()
            row -= 1
        else:
            row += 1
    return basis


def _shorten(vector: Vector, others: Iterable[Vector]) -> bool:
    before = _dot(vector, vector)
    for other in others:
        overlap, length = _dot(vector, other), _dot(other, other)
        if 2 * abs(overlap) > length:
            vector[:] = _less(vector, other, _nearest(overlap, length))
    return _dot(vector, vector) < before


def _dot(one: Vector, other: Vector) -> int:
    return sum(a * b for a, b in zip(one, other, strict=True))


def _less(vector: Vector, other: Vector, times: int) -> Vector:
    return [a - times * b for a, b in zip(vector, other, strict=True)]


def _nearest(numerator: int, denominator: int) -> int:
    return (2 * numerator + denominator) // (2 * denominator)
