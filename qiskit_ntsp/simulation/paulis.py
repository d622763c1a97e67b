"""Gates as they act on Pauli observables."""

from itertools import product

import numpy as np
from numpy.typing import NDArray

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
AXES = (3, 1, 2)

# For each axis, a unitary whose columns are that Pauli's +1 and −1 eigenvectors.
EIGENVECTORS = {axis: np.linalg.eigh(PAULIS[axis])[1][:, ::-1] for axis in AXES}


def transfer_matrix(unitary: NDArray) -> NDArray[np.float64]:
    return np.einsum("iab,bc,jcd,ad->ij", PAULIS, unitary, PAULIS, unitary.conj()).real / 2


def as_permutation(
    unitary: NDArray, low: int | None, high: int | None
) -> tuple[tuple[int, int], list[int]] | None:
    """A two-qubit gate as a table on bits, given the axis read on each qubit after it.

    Returns the axes before it and the table, or `None` where the gate entangles those readings.
    An axis of `None` is one that nothing reads.
    """
    found = []
    for after in product([low] if low else AXES, [high] if high else AXES):
        read = np.kron(EIGENVECTORS[after[1]], EIGENVECTORS[after[0]]).conj().T @ unitary
        for before in product(AXES, AXES):
            odds = np.abs(read @ np.kron(EIGENVECTORS[before[1]], EIGENVECTORS[before[0]])) ** 2
            if odds.max(axis=0).min() > 1 - 1e-12:
                found.append(((before[0], before[1]), odds.argmax(axis=0).tolist()))
    # A spare qubit of a swap is read where the gate acts as an XOR, as in the gates before it.
    return max(found, key=lambda choice: choice[1][0] ^ choice[1][3] != 3, default=None)
