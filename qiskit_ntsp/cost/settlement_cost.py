"""The activation-penalty cost of a batch (Eq. 7)."""

import numpy as np
from scipy import sparse

from qiskit_ntsp._arrays import Floats, Ints
from qiskit_ntsp._bits import Bytes
from qiskit_ntsp.cost.activation import Activations, activate, parameters
from qiskit_ntsp.cost.scores import Scores
from qiskit_ntsp.cost.settlement_kernel import (
    INVALID,
    UNDECIDED,
    VALID,
    FlowArrays,
    PledgeArrays,
    penalise,
)
from qiskit_ntsp.settlement.batch import Batch, flows_of, pledge_terms
from qiskit_ntsp.settlement.collateral import find_pledges, short_accounts
from qiskit_ntsp.settlement.eligibility import dependencies
from qiskit_ntsp.settlement.flows import Flows
from qiskit_ntsp.settlement.tables import ABSENT, CASH_DECIMALS


class SettlementCost:
    """Bit `t` says whether transaction `t` settles.

    With `greedy`, an outcome must also be valid with the pledges of the paper's Algorithm 1.
    """

    def __init__(
        self, batch: Batch, shares: Floats, activations: Activations, *, greedy: bool = False
    ) -> None:
        self.num_bits = len(batch)
        self._batch = batch
        self._shares = shares
        self._greedy = greedy
        self._flows = flows_of(batch)
        self._flow_arrays = _flow_arrays(batch, self._flows, activations)
        self._links = _pledge_arrays(batch)
        self._searched: dict[bytes, bool] = {}

    def score(self, bits: Bytes) -> Scores:
        bits = np.ascontiguousarray(bits, dtype=np.uint8)
        penalty, status = np.empty(len(bits)), np.empty(len(bits), dtype=np.int64)
        penalise(bits, self._flow_arrays, self._links, self._greedy, penalty, status)
        undecided = np.flatnonzero(status == UNDECIDED)
        if len(undecided):
            self._decide(bits, undecided, penalty, status)
        return Scores(np.einsum("ij,j->i", bits, self._shares), penalty, status == VALID)

    def _decide(self, bits: Bytes, outcomes: Ints, penalty: Floats, status: Ints) -> None:
        flows, links = self._flows, self._links
        figures = flows.opening + (flows.matrix @ bits[outcomes].T.astype(np.int64)).T
        # Many outcomes differ in nothing that the search for pledges reads.
        cash, lends = figures[:, : len(links.limit)], pledge_terms(self._batch).lends
        cash = np.where(lends, cash, np.minimum(cash, 0))
        is_short = np.repeat((cash < 0) | lends, np.diff(links.starts), axis=1)
        keys = np.hstack([cash, *(figures[:, at] * is_short for at in (links.held, links.ceiling))])
        for outcome, key, closing in zip(outcomes, map(bytes, keys), figures, strict=True):
            if key not in self._searched:
                self._searched[key] = find_pledges(self._batch, flows.ledger(closing)) is not None
            status[outcome] = VALID if self._searched[key] else INVALID
            if status[outcome] == INVALID:
                account = short_accounts(self._batch, flows.ledger(closing))[0]
                penalty[outcome] += activate(1.0, self._flow_arrays.activations, account)


def _mean_coefficients(matrix: sparse.csr_array) -> Floats:
    return abs(matrix).sum(axis=1) / np.maximum(1, np.diff(matrix.indptr))


def _flow_arrays(batch: Batch, flows: Flows, activations: Activations) -> FlowArrays:
    table = [
        parameters(activations.cash, _mean_coefficients(flows.cash), 10**CASH_DECIMALS),
        parameters(
            activations.securities, _mean_coefficients(flows.held), 10**batch.quantity_decimals
        ),
        parameters(activations.links, np.ones(1), 1),
    ]
    return FlowArrays(
        flows.matrix.indptr.astype(np.int64),
        flows.matrix.indices.astype(np.int64),
        flows.matrix.data,
        flows.opening,
        np.concatenate([batch.cash_accounts.central_bank, batch.positions.issuer]),
        np.vstack(table),
        *dependencies(batch),
    )


def _pledge_arrays(batch: Batch) -> PledgeArrays:
    terms, accounts = pledge_terms(batch), len(batch.cash_accounts)
    order = np.argsort(terms.account, kind="stable")
    return PledgeArrays(
        starts=np.searchsorted(terms.account[order], np.arange(accounts + 1)),
        limit=terms.limit,
        held=accounts + batch.collateral_links.position[order],
        ceiling=accounts + len(batch.positions) + order,
        lot_size=terms.lot_size[order],
        least_lots=terms.least_lots[order],
        lot_cents=terms.lot_cents[order],
        shared=(terms.shared | (terms.lender[terms.account] != ABSENT))[order],
    )
