"""A neighbourhood as a batch of its own, with the balances that the other transactions leave."""

from dataclasses import replace

import numpy as np

from qiskit_ntsp._arrays import Flags, Ints
from qiskit_ntsp.decomposition.incumbent import Incumbent
from qiskit_ntsp.encoding.credit import sure_limits
from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.batch import Batch, assemble, pledge_terms, with_only
from qiskit_ntsp.settlement.flows import Ledger
from qiskit_ntsp.settlement.tables import ABSENT


def movable(incumbent: Incumbent, rows: Ints) -> Ints:
    """The rows, sorted, without those that a link to another transaction holds as they are.

    The parts that deliver from their positions join them, since an inflow can forbid a part.
    """
    (first, second), settled = incumbent.dependencies, incumbent.settled
    inside = np.zeros(len(settled), dtype=bool)
    inside[rows] = True
    trades, split = incumbent.batch.transactions, incumbent.choice.split
    joining = rows if len(split) else split
    while len(joining):
        touched = np.append(trades.source[joining], trades.target[joining])
        joining = split[np.isin(trades.source[split], touched) & ~inside[split]]
        inside[joining] = True
    while True:
        waits = first[inside[first] & ~inside[second] & ~settled[second]]
        is_needed = second[inside[second] & ~inside[first] & settled[first]]
        if not len(waits) + len(is_needed):
            return np.flatnonzero(inside)
        inside[waits] = inside[is_needed] = False


def sub_batch(incumbent: Incumbent, rows: Ints) -> Batch:
    """For `movable` rows. A balance is below zero where the others count on these transactions."""
    batch, flows, terms = incumbent.batch, incumbent.flows, pledge_terms(incumbent.batch)
    own = flows.moved(incumbent.choice.take(rows), rows)
    rest = flows.ledger(incumbent.figures - own)
    narrowed = with_only(batch, rows)
    trades = narrowed.transactions
    positions = _present(trades.source, trades.target)
    is_inside = np.isin(batch.collateral_links.position, positions)
    pledging = batch.collateral_links.take(is_inside)
    lines = _present(pledging.credit_line)
    credit = batch.credit_lines.take(lines)
    accounts = _present(trades.payer, trades.payee, credit.cash_account, credit.provider)
    held = batch.positions.take(positions)
    securities = _present(held.security)
    outside, lent = _outside_credit(incumbent, rest, is_inside)
    tables = t.Tables(
        batch.securities.take(securities),
        replace(
            batch.cash_accounts.take(accounts),
            balance=(rest.cash + outside - lent)[accounts],
            overdraft=np.zeros(len(accounts), dtype=np.int64),
        ),
        replace(
            held,
            security=_within(securities, held.security),
            quantity=rest.held[positions],
            listed=np.ones(len(positions), dtype=bool),
        ),
        replace(
            credit,
            cash_account=_within(accounts, credit.cash_account),
            provider=_within(accounts, credit.provider),
            limit=(terms.limit - outside)[credit.cash_account],
        ),
        replace(
            pledging,
            credit_line=_within(lines, pledging.credit_line),
            position=_within(positions, pledging.position),
            base_ceiling=rest.ceiling[is_inside],
        ),
        replace(
            trades,
            payer=_within(accounts, trades.payer),
            payee=_within(accounts, trades.payee),
            source=_within(positions, trades.source),
            target=_within(positions, trades.target),
        ),
        narrowed.links,
        batch.quantity_decimals,
        batch.currencies,
    )
    return assemble(tables)


def _present(*references: Ints) -> Ints:
    return np.setdiff1d(np.concatenate(references), [ABSENT])


def _within(kept: Ints, references: Ints) -> Ints:
    return np.where(references == ABSENT, ABSENT, np.searchsorted(kept, references))


def _outside_credit(incumbent: Incumbent, rest: Ledger, is_inside: Flags) -> tuple[Ints, Ints]:
    """The cents that each account can raise, and lends, on positions that are not touched."""
    batch, terms, pledges = incumbent.batch, pledge_terms(incumbent.batch), incumbent.answer[1]
    position = batch.collateral_links.position
    held = np.where(batch.positions.issuer[position], rest.ceiling, rest.held[position])
    most = np.minimum(rest.ceiling, held) // terms.lot_size
    fits = terms.least_lots * terms.lot_cents <= terms.limit[terms.account]
    most *= (most >= terms.least_lots) & fits & ~terms.shared
    pledged = np.zeros(len(position))
    pledged[list(pledges)] = list(pledges.values())

    def cents(lots: np.ndarray) -> np.ndarray:
        return np.bincount(terms.account, lots * terms.lot_cents * ~is_inside, len(terms.limit))

    sure = np.minimum(cents(most) * (1 - 1e-12), sure_limits(batch, terms.limit))
    is_client, raised = terms.lender != ABSENT, cents(pledged)
    lent = np.bincount(terms.lender[is_client], raised[is_client], len(raised))
    credit = np.minimum(np.maximum(sure * ~is_client, raised + 1e-4), terms.limit)
    return credit.astype(np.int64), np.ceil(lent - 1e-4).astype(np.int64)
