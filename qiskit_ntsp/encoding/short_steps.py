"""Steps that keep dense equalities, from a reduced basis (as in Aardal, Hurkens and Lenstra).

They keep the equalities and not the bounds, so a search looks for the bounds in their place.
"""

import numpy as np
from scipy import sparse

from qiskit_ntsp._arrays import Floats
from qiskit_ntsp.cost.lattice import reduced

_MOST_VARIABLES = 150  # reducing takes about the fourth power of their number
_STEPS_PER_VECTOR = 8
_STRESS = 1_000  # how much more an equality's error counts than a variable's span
_LARGEST_ENTRY = 2**50


class ShortSteps:
    """`steps` is empty where the variables are too many, or the numbers too large."""

    def __init__(
        self, rows: sparse.csr_array, constant: Floats, lower: Floats, upper: Floats
    ) -> None:
        size, self._lower, spans = len(lower), lower, upper - lower
        self.steps = np.zeros((0, size))
        movers = np.intersect1d(rows.indices, np.flatnonzero(spans))
        stress = _STRESS * spans[movers].max(initial=0)
        self._wanted = -stress * (rows @ lower + constant)
        if not 0 < len(movers) <= _MOST_VARIABLES:
            return
        # A row is a change of the variables, followed by what it does to the equalities.
        changes = sparse.eye_array(size, format="csr")[movers].toarray()
        effects = stress * (rows @ changes.T).T
        if (spans[movers] @ np.abs(effects)).max() > _LARGEST_ENTRY:
            return
        self._basis = reduced(np.hstack([changes, effects]))
        self.steps = _shortest_sums(self._basis[~self._basis[:, size:].any(axis=1), :size])

    def near(self, aims: Floats) -> Floats:
        """Whole values near each row, on the equalities if any are, by Babai's rounding."""
        size = len(self._lower)
        aims = np.hstack([aims - self._lower, np.tile(self._wanted, (len(aims), 1))])
        points = np.zeros_like(aims)
        normals, triangle = np.linalg.qr(self._basis.T)
        for at in reversed(range(len(self._basis))):
            times = np.rint((aims - points) @ normals[:, at] / triangle[at, at])
            points += np.outer(times, self._basis[at])
        return self._lower + points[:, :size]


def _shortest_sums(basis: Floats) -> Floats:
    """The basis, and the shortest sums and differences of two of its vectors, in both senses."""
    first, second = np.triu_indices(len(basis), 1)
    overlaps = basis @ basis.T
    lengths = overlaps[first, first] + overlaps[second, second] - 2 * abs(overlaps[first, second])
    kept = np.argsort(lengths, kind="stable")[: _STEPS_PER_VECTOR * len(basis)]
    first, second = first[kept], second[kept]
    signs = np.where(overlaps[first, second] > 0, -1, 1)
    steps = np.vstack([basis, basis[first] + signs[:, None] * basis[second]])
    return np.vstack([steps, -steps])
