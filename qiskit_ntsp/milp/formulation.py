"""The settlement rules as an integer program. Every exact solver and translator reads this one.

Rule 6 (an account pledges only in need) has no row: pledges are made minimal afterwards.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qiskit_ntsp.milp.program import Exact, IntegerProgram, Rows
from qiskit_ntsp.settlement.batch import Batch, pledge_terms
from qiskit_ntsp.settlement.collateral import Pledges
from qiskit_ntsp.settlement.ledger import Flows, dependencies
from qiskit_ntsp.settlement.tables import Flags, Floats, Ints
from qiskit_ntsp.settlement.terms import CREDIT_PER_CENT


@dataclass(frozen=True)
class _Lots:
    """The links that can ever pledge, with their variables."""

    link: Ints
    column: Ints
    most: Ints
    has_switch: Flags
    switch_column: Ints


def formulate(batch: Batch, shares: Floats) -> IntegerProgram:
    """The program that maximises the sum of the settled transactions' `shares`."""
    flows = Flows(batch)
    lots = _lot_variables(batch, flows)
    switches = np.ones(len(lots.switch_column))
    upper = np.concatenate([np.ones(len(batch)), lots.most, switches], dtype=np.float64)
    blocks = [
        *_cash_rows(batch, flows, lots),
        _securities_rows(batch, flows, lots),
        *_pledge_rows(batch, lots),
        link_rows(*dependencies(batch)),
    ]
    return IntegerProgram(
        objective=np.pad(shares, (0, len(upper) - len(batch))),
        lower=np.zeros(len(upper)),
        upper=upper,
        rows=Rows.joined(_binding(block, upper).reduced() for block in blocks),
        transactions=len(batch),
        pledging=lots.link,
        switched=lots.link[lots.has_switch],
    )


def read_answer(program: IntegerProgram, values: Floats) -> tuple[Flags, Pledges]:
    """The choice and the pledges that a solver's values stand for. They are not checked."""
    lots = map(round, values[program.transactions :].tolist())
    pledges = {link: n for link, n in zip(program.pledging.tolist(), lots, strict=False) if n > 0}
    return values[: program.transactions] > 0.5, pledges


def write_answer(program: IntegerProgram, settled: Flags, pledges: Pledges) -> Floats:
    """The values of a choice and its minimal pledges, without carries."""
    lots = [pledges.get(link, 0) for link in program.pledging.tolist()]
    switches = [link in pledges for link in program.switched.tolist()]
    return np.concatenate([settled, lots, switches]).astype(np.float64)


def row_securities(batch: Batch, rows: Rows) -> Ints:
    """The security that each row is about, or −1."""
    security, found = np.append(batch.positions.security, -1), np.full(len(rows), -1)
    for kinds, of_subject in (
        (["securities"], security),
        (["ceiling", "least", "most"], security[batch.collateral_links.position]),
        (["link"], security[batch.transactions.source]),
    ):
        own = np.logical_or.reduce([rows.kind == kind for kind in kinds])
        found[own] = of_subject[rows.subject[own]]
    return found


def _lot_variables(batch: Batch, flows: Flows) -> _Lots:
    terms, links = pledge_terms(batch), batch.collateral_links
    lot_credit = np.maximum(terms.lot_credit, 1)
    worst_cash = batch.cash_accounts.balance + flows.cash.minimum(0).sum(axis=1)
    need = -worst_cash[terms.account].astype(object) * CREDIT_PER_CENT
    most = np.minimum.reduce(
        [
            (links.base_ceiling + terms.purchases.sum(axis=1)) // terms.lot_size,
            terms.limit[terms.account].astype(object) * CREDIT_PER_CENT // lot_credit,
            np.maximum(terms.least_lots, -(-need // lot_credit)),
        ]
    ).astype(np.int64)
    may_need = (need > 0) & ~batch.cash_accounts.central_bank[terms.account]
    link = np.flatnonzero(may_need & (most >= terms.least_lots) & (terms.lot_cents > 0))
    has_switch = (terms.least_lots[link] > 1) | (links.base_ceiling[link] < 0)
    columns = len(batch) + np.arange(len(link) + has_switch.sum())
    return _Lots(link, columns[: len(link)], most[link], has_switch, columns[len(link) :])


def _outflows(matrix: sparse.csr_array) -> tuple[Ints, Ints, Ints]:
    entries = matrix.tocoo()
    return entries.row.astype(np.int64), entries.col.astype(np.int64), -entries.data


def _cash_rows(batch: Batch, flows: Flows, lots: _Lots) -> Iterator[Rows]:
    terms, accounts = pledge_terms(batch), batch.cash_accounts
    account, lot_credit = terms.account[lots.link], terms.lot_credit[lots.link]
    # Each account's rows are scaled by the decimals that its own credit uses.
    unit = np.full(len(accounts), CREDIT_PER_CENT, dtype=object)
    np.gcd.at(unit, account, lot_credit)
    per_cent, per_lot = (CREDIT_PER_CENT // unit).astype(np.int64), lot_credit // unit[account]
    row, column, cents = _outflows(flows.cash)
    every = np.arange(len(accounts))
    yield Rows.of(
        "cash",
        every,
        _product(accounts.balance, per_cent),
        (row, column, _product(cents, per_cent[row])),
        (account, lots.column, _product(per_lot, np.array(-1))),
    ).keep(~accounts.central_bank)
    yield Rows.of("credit", every, _product(terms.limit, per_cent), (account, lots.column, per_lot))


def _product(left: Exact, right: Ints) -> Exact:
    fits = np.abs(left.astype(np.float64) * right).max(initial=0) < 2**62
    return left.astype(np.int64 if fits else object) * right.astype(np.int64 if fits else object)


def _securities_rows(batch: Batch, flows: Flows, lots: _Lots) -> Rows:
    position = batch.collateral_links.position[lots.link]
    return Rows.of(
        "securities",
        np.arange(len(batch.positions)),
        batch.positions.quantity,
        _outflows(flows.held),
        (position, lots.column, pledge_terms(batch).lot_size[lots.link]),
    ).keep(~batch.positions.issuer)


def _pledge_rows(batch: Batch, lots: _Lots) -> Iterator[Rows]:
    terms, base = pledge_terms(batch), batch.collateral_links.base_ceiling[lots.link]
    switched = np.flatnonzero(lots.has_switch)
    # A ceiling that starts below zero binds only a link that pledges.
    yield Rows.of(
        "ceiling",
        lots.link,
        np.maximum(base, 0),
        _outflows(terms.purchases[lots.link]),
        (np.arange(len(lots.link)), lots.column, terms.lot_size[lots.link]),
        (switched, lots.switch_column, np.maximum(-base[switched], 0)),
    )
    link, column, row = lots.link[switched], lots.column[switched], np.arange(len(switched))
    least, most = terms.least_lots[link], lots.most[switched]
    yield Rows.of("least", link, 0, (row, column, -1), (row, lots.switch_column, least))
    yield Rows.of("most", link, 0, (row, column, 1), (row, lots.switch_column, -most))


def link_rows(first: Ints, second: Ints) -> Rows:
    """Each first transaction settles only if the second does."""
    row = np.arange(len(first))
    return Rows.of("link", first, 0, (row, first, 1), (row, second, -1))


def _binding(rows: Rows, upper: Floats) -> Rows:
    """Without the rows that no values can break."""
    highest = rows.fold(np.add, np.maximum(rows.value.astype(np.float64), 0) * upper[rows.column])
    rounding = np.where(highest < 2**52, 0, highest * 1e-9)
    return rows.keep(highest + rounding > rows.limit.astype(np.float64))
