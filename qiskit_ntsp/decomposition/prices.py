"""Finds better prices from the blocks' answers so far: Dantzig-Wolfe, within a box."""

import math

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from qiskit_ntsp._clock import Clock
from qiskit_ntsp.decomposition.presolve import Model
from qiskit_ntsp.settlement.tables import Flags, Floats, Ints

_CASH_BOX, _LINK_BOX, _SHRINK = 0.03, 0.5, 0.6
_LEAST_GAIN = 1e-6
_MOST_ROUNDS = 20


class PriceSearch:
    """`joining` has the priced rows, and `part` each variable's independent part.

    Each part may mix the answers that it has had. The duals of the best mix are the next prices,
    held within a box round the best ones so far, since few answers say little about far prices.
    """

    def __init__(self, joining: Model, is_link: Flags, part: Ints) -> None:
        self._model = joining
        self._gather = sparse.csr_array((np.ones(len(part)), (np.arange(len(part)), part)))
        self._worth = _unit_worth(joining)
        self._box = self._worth * np.where(is_link, _LINK_BOX, _CASH_BOX)
        self._answers: list[Floats] = []
        self._least = math.inf

    def improve(self, prices: Floats, values: Floats, clock: Clock) -> Floats | None:
        """From the answer at the last prices, the next ones. `None` where nothing is to gain."""
        model = self._model
        self._answers.append(values)
        value = model.objective @ values + prices @ (model.limit - model.matrix @ values)
        if value < self._least:
            self._least, self._centre = value, prices
        else:
            self._box *= _SHRINK
        if not len(prices) or len(self._answers) == _MOST_ROUNDS:
            return None
        return self._best_mix(clock)

    def _best_mix(self, clock: Clock) -> Floats | None:
        model, base = self._model, self._answers[0]
        changes = sparse.hstack(
            [sparse.diags_array(other - base) @ self._gather for other in self._answers], "csc"
        )
        changes.eliminate_zeros()
        kept = np.flatnonzero(np.diff(changes.indptr))
        part = np.unique(kept % self._gather.shape[1], return_inverse=True)[1]
        one_each = sparse.csr_array(
            (np.ones(len(kept)), (part, np.arange(len(kept)))),
            shape=(part.max(initial=-1) + 1, len(kept) + 2 * len(self._box)),
        )
        # In units of an average share, which suit the solver's tolerances.
        scale, identity = len(base), sparse.identity(len(self._box))
        rows = sparse.diags_array(self._worth * scale)
        low, high = np.maximum(0, self._centre - self._box), self._centre + self._box
        gains = model.objective @ changes[:, kept] * scale, -high / self._worth, low / self._worth
        mix = linprog(
            -np.concatenate(gains),
            A_ub=one_each,
            b_ub=np.ones(one_each.shape[0]),
            A_eq=sparse.hstack([rows @ model.matrix @ changes[:, kept], -identity, identity]),
            b_eq=rows @ (model.limit - model.matrix @ base),
            options={"time_limit": clock.remaining},
        )
        if not mix.success or model.objective @ base - mix.fun / scale > self._least - _LEAST_GAIN:
            return None
        return np.clip(-mix.eqlin.marginals * self._worth, low, high)


def _unit_worth(model: Model) -> Floats:
    """About what one unit of each row's limit could be worth."""
    sizes = abs(model.matrix)
    total = np.maximum(1, sizes @ model.upper)
    worth = sizes.sign() @ model.objective / total
    # A credit limit's row has only lots, which are worth what they bring to a cash row.
    through_lots = sizes.sign() @ (worth @ sizes * model.upper) / total
    return np.maximum(np.where(worth > 0, worth, through_lots), 1e-100)
