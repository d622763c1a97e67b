"""Steps that keep dense equalities, from a reduced basis (as in Aardal, Hurkens and Lenstra).

They keep the equalities and not the bounds, so a search looks for the bounds in their place.
"""

import numpy as np
from scipy import sparse

from qiskit_ntsp.cost.lattice import Lattice, reduced
from qiskit_ntsp.settlement.tables import Floats

_MOST_VARIABLES = 150  # reducing takes about the fourth power of their number
_STEPS_PER_VECTOR = 8
_SCATTER = 0.5  # of a new start round the middle, in half spans
_LARGEST_ENTRY = 2**40


class ShortSteps:
    """`steps` is empty where there are too many variables, or no whole point on the equalities."""

    def __init__(
        self, rows: sparse.csr_array, constant: Floats, lower: Floats, upper: Floats
    ) -> None:
        self.steps = np.zeros((0, len(lower)))
        self._bounds = lower, upper
        movers = np.intersect1d(rows.indices, np.flatnonzero(upper > lower))
        if not 0 < len(movers) <= _MOST_VARIABLES:
            return
        lattice = Lattice(rows[:, movers].toarray().astype(np.int64).tolist(), len(movers))
        entry = lattice.step_to([-int(it) for it in rows @ lower + constant])
        if entry is None or not lattice.basis:
            return
        if max(abs(it) for vector in (entry, *lattice.basis) for it in vector) > _LARGEST_ENTRY:
            return
        self._basis = np.zeros((len(lattice.basis), len(lower)))
        self._basis[:, movers] = reduced(np.array(lattice.basis, dtype=np.float64))
        self._point = lower.copy()
        self._point[movers] += entry
        self.steps = _shortest_sums(self._basis)

    def near_middle(self, count: int, rng: np.random.Generator) -> Floats:
        """Rows of whole values on the equalities, by Babai's rounding of random points."""
        lower, upper = self._bounds
        shares = 0.5 + _SCATTER * rng.uniform(-0.5, 0.5, (count, len(lower)))
        aims, points = lower + shares * (upper - lower), np.tile(self._point, (count, 1))
        normals, triangle = np.linalg.qr(self._basis.T)
        for at in reversed(range(len(self._basis))):
            times = np.rint((aims - points) @ normals[:, at] / triangle[at, at])
            points += np.outer(times, self._basis[at])
        return points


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
