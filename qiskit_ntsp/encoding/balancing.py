"""Steps that change one variable, and then others until the equalities hold again.

In a one-hot or fixed-count row that is a swap, and in an assignment a ring of swaps.
"""

import numpy as np
from scipy import sparse

from qiskit_ntsp._arrays import Floats
from qiskit_ntsp._jit import kernel

_MOST_REPAIRS = 12  # from a point on the equalities
_TWO_FIRSTS = 0.3  # the share of steps that begin with two changes, as an inequality may need
_WHIM = 1.5  # in mean coefficients: how much worse than the best a repair may be


def draw_balanced(
    rows: sparse.csr_array,
    columns: sparse.csc_array,
    weights: Floats,
    excess: Floats,
    room: tuple[Floats, Floats],
    count: int,
    rng: np.random.Generator,
) -> Floats:
    """A step in each of `count` rows. `room` is how far each variable may go down and up."""
    steps = np.zeros((count, rows.shape[1]))
    arrays = [(it.indptr, it.indices, it.data) for it in (rows, columns)]
    repairs = rows.shape[1] if excess.any() else _MOST_REPAIRS
    _draw(*arrays, weights, excess, *room, repairs, steps, int(rng.integers(2**32)))
    return steps


@kernel
def _draw(
    rows: tuple,
    columns: tuple,
    weights: Floats,
    first_excess: Floats,
    down: Floats,
    up: Floats,
    repairs: int,
    steps: Floats,
    seed: int,
) -> None:
    np.random.seed(seed)  # numba's own generator, one for each thread
    for step in steps:
        excess = first_excess.copy()
        for _ in range(1 + (np.random.random() < _TWO_FIRSTS)):
            variable = np.random.randint(len(step))
            goes_up = down[variable] == 0 or (up[variable] > 0 and np.random.random() < 0.5)
            room = up[variable] if goes_up else -down[variable]
            if room and not step[variable]:
                length = np.floor((room + 1) ** np.random.random())
                _move(columns, variable, length if goes_up else -length, step, excess)
        for _ in range(repairs):
            broken = np.flatnonzero(excess)
            if not len(broken):
                break
            row = broken[np.random.randint(len(broken))]
            variable, change = _repair(rows, columns, weights, excess, down, up, step, row)
            if not change:
                break
            _move(columns, variable, change, step, excess)


@kernel(inner=True)
def _move(columns: tuple, variable: int, change: float, step: Floats, excess: Floats) -> None:
    starts, row, coefficient = columns
    step[variable] = change
    for k in range(starts[variable], starts[variable + 1]):
        excess[row[k]] += coefficient[k] * change


@kernel(inner=True)
def _repair(
    rows: tuple,
    columns: tuple,
    weights: Floats,
    excess: Floats,
    down: Floats,
    up: Floats,
    step: Floats,
    row: int,
) -> tuple[int, float]:
    """A variable not yet changed, and a change that helps the row and does others little harm."""
    best, least_harm = (0, 0.0), np.inf
    for at in range(rows[0][row], rows[0][row + 1]):
        variable = rows[1][at]
        change = min(max(np.rint(-excess[row] / rows[2][at]), down[variable]), up[variable])
        if step[variable] or not change:
            continue
        harm = _WHIM * np.random.random() * (excess[row] + rows[2][at] * change != 0)
        harm += _WHIM * np.random.random()
        for k in range(columns[0][variable], columns[0][variable + 1]):
            before = excess[columns[1][k]]
            harm += weights[columns[1][k]] * (abs(before + columns[2][k] * change) - abs(before))
        if harm < least_harm:
            best, least_harm = (variable, change), harm
    return best
