"""The credit that a search may count on without working out the pledges."""

import numpy as np

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp.settlement.batch import Batch, flows_of, pledge_terms
from qiskit_ntsp.settlement.tables import ABSENT

_ROUNDING = 1e-12
_MARGIN = 2.0  # on what a client would lack if all settled, since some of its receipts will fail


def sure_limits(batch: Batch, limits: Ints) -> Ints:
    """The cents that each account can raise for certain, if its collateral is worth as much."""
    return np.maximum(0, limits * (1 - _ROUNDING) - _overshoot(batch)).astype(np.int64)


def assured_limits(batch: Batch, near: Flags | None = None) -> Ints:
    """Each account's limit. That of a bank's client is cut to what the bank sets aside for it.

    That is what the client needs in the choice `near`, and a share of what the bank can spare.
    """
    terms, flows = pledge_terms(batch), flows_of(batch)
    limit, clients = terms.limit.copy(), np.flatnonzero(terms.lender != ABSENT)
    if not len(clients):
        return limit
    limit[batch.cash_accounts.central_bank] = 0  # which never needs any
    bank, opening, cash = terms.lender[clients], flows.ledger(flows.opening).cash, flows.cash
    if_all = opening + cash.sum(axis=1)
    closing = opening if near is None else opening + cash @ near.astype(np.int64)
    lacking = -closing[clients] * (1 + 2 * _ROUNDING)
    needed = np.minimum(limit[clients], (lacking > 0) * (lacking + _overshoot(batch)[clients] + 2))
    wished = np.minimum(limit[clients], -_MARGIN * if_all[clients]).clip(needed) - needed
    spare = np.minimum(opening, if_all if near is None else closing)[bank] * (1 - _ROUNDING)
    spare = (spare - np.bincount(bank, needed)[bank]).clip(0)
    limit[clients] = needed + wished * np.minimum(1, spare / (1 + np.bincount(bank, wished)[bank]))
    return limit


def _overshoot(batch: Batch) -> Floats:
    """Taking links in turn overshoots an account's need by less than one smallest pledge."""
    terms = pledge_terms(batch)
    smallest, coarsest = terms.least_lots * terms.lot_cents, np.zeros(len(terms.limit))
    np.maximum.at(coarsest, terms.account, smallest * (smallest <= terms.limit[terms.account]))
    return coarsest
