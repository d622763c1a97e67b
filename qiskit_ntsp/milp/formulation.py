"""The settlement rules as an integer program. Every exact solver and translator reads this one.

Rule 6 (an account pledges only in need) has no row: pledges are made minimal afterwards.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp.milp.parts import Parts
from qiskit_ntsp.milp.program import IntegerProgram, Rows, outflows, product
from qiskit_ntsp.settlement.batch import (
    Batch,
    flows_of,
    pledge_terms,
    possible_parts,
    trade_securities,
)
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.collateral import Pledges
from qiskit_ntsp.settlement.eligibility import dependencies, is_eligible
from qiskit_ntsp.settlement.flows import Flows
from qiskit_ntsp.settlement.tables import ABSENT
from qiskit_ntsp.settlement.terms import CREDIT_PER_CENT


@dataclass(frozen=True)
class _Lots:
    """The links that can ever pledge, with their variables."""

    link: Ints
    column: Ints
    most: Ints
    has_switch: Flags
    switch_column: Ints


def formulate(batch: Batch, shares: Floats, *, in_fractions: bool = False) -> IntegerProgram:
    """The program that maximises the sum of the settled transactions' `shares`.

    `in_fractions` makes it a much smaller relaxation, for a bound: in place of its parts, a
    transaction that can be split may take any value from 0 to 1.
    """
    flows, terms = flows_of(batch), possible_parts(batch)
    lots = _lot_variables(batch, flows)
    switches = np.ones(len(lots.switch_column))
    upper = np.concatenate([np.ones(len(batch)), lots.most, switches], dtype=np.float64)
    fractions = terms.row if in_fractions else terms.row[:0]
    parts = Parts(batch, terms.take(np.full(len(terms), not in_fractions)), len(upper))
    upper = np.concatenate([upper, parts.upper])
    objective = np.pad(shares, (0, len(upper) - len(batch)))
    objective[parts.count] = parts.objective(shares)
    barred = np.flatnonzero(~is_eligible(batch))
    blocks = [
        *_cash_rows(batch, flows, lots, parts, fractions),
        _securities_rows(batch, flows, lots, parts),
        *_pledge_rows(batch, lots, parts),
        link_rows(*dependencies(batch)),
        Rows.of("barred", barred, 0, (np.arange(len(barred)), barred, 1)),
        *parts.rows(),
    ]
    binding = (_binding(block, upper) for block in blocks)
    return IntegerProgram(
        objective=objective,
        lower=np.zeros(len(upper)),
        upper=upper,
        rows=Rows.joined(binding if len(fractions) else map(Rows.reduced, binding)),
        transactions=len(batch),
        pledging=lots.link,
        switched=lots.link[lots.has_switch],
        parts=parts,
        loose=np.concatenate([fractions, parts.loose]),
    )


def read_answer(program: IntegerProgram, values: Floats) -> tuple[Choice, Pledges]:
    """The choice and the pledges that a solver's values stand for. They are not checked."""
    size, links = program.transactions, program.pledging.tolist()
    lots = map(round, values[size : size + len(links)].tolist())
    pledges = {link: count for link, count in zip(links, lots, strict=True) if count > 0}
    return program.parts.read(values[:size] > 0.5, values), pledges


def write_answer(program: IntegerProgram, choice: Choice, pledges: Pledges) -> Floats:
    """The values of a choice and its minimal pledges, without carries."""
    lots = [pledges.get(link, 0) for link in program.pledging.tolist()]
    switches = [link in pledges for link in program.switched.tolist()]
    values = choice.settled, lots, switches, program.parts.write(choice)
    return np.concatenate(values).astype(np.float64)


def row_securities(batch: Batch, rows: Rows) -> Ints:
    """The security that each row is about, or −1."""
    security, found = batch.positions.security, np.full(len(rows), -1)
    for kinds, of_subject in (
        (["securities"], security),
        (["ceiling", "least", "most"], security[batch.collateral_links.position]),
        (["link"], trade_securities(batch)),
    ):
        own = np.logical_or.reduce([rows.kind == kind for kind in kinds])
        found[own] = of_subject[rows.subject[own]]
    return found


def _lot_variables(batch: Batch, flows: Flows) -> _Lots:
    terms, links = pledge_terms(batch), batch.collateral_links
    lot_credit = np.maximum(terms.lot_credit, 1)
    worst_cash = (flows.ledger(flows.opening).cash + flows.cash.minimum(0).sum(axis=1)).astype(
        object
    )
    clients = np.flatnonzero(terms.lender != ABSENT)
    np.subtract.at(worst_cash, terms.lender[clients], terms.limit[clients].astype(object))
    need = -worst_cash[terms.account] * CREDIT_PER_CENT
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


def _cash_rows(
    batch: Batch, flows: Flows, lots: _Lots, parts: Parts, fractions: Ints
) -> Iterator[Rows]:
    terms, accounts, cash = pledge_terms(batch), batch.cash_accounts, flows.cash
    account, lot_credit = terms.account[lots.link], terms.lot_credit[lots.link]
    is_lent = terms.lender[account] != ABSENT
    lender = terms.lender[account[is_lent]]
    # Each account's rows are scaled by the decimals that the credit in them uses.
    unit = np.full(len(accounts), CREDIT_PER_CENT, dtype=object)
    np.gcd.at(unit, account, lot_credit)
    np.gcd.at(unit, lender, lot_credit[is_lent])
    per_cent, per_lot = (CREDIT_PER_CENT // unit).astype(np.int64), lot_credit // unit[account]
    # The rounding of a part's cash may bring half a cent, which a fraction does not show.
    rounding = -(-np.diff(cash[:, fractions].indptr) // 2)
    every = np.arange(len(accounts))
    yield Rows.of(
        "cash",
        every,
        product(flows.ledger(flows.opening).cash + rounding, per_cent),
        *(
            (row, column, product(cents, per_cent[row]))
            for row, column, cents in (outflows(cash), parts.cents_out(cash))
        ),
        (account, lots.column, product(per_lot, np.array(-1))),
        (lender, lots.column[is_lent], product(lot_credit[is_lent] // unit[lender], np.array(1))),
    ).keep(~accounts.central_bank)
    yield Rows.of("credit", every, product(terms.limit, per_cent), (account, lots.column, per_lot))


def _securities_rows(batch: Batch, flows: Flows, lots: _Lots, parts: Parts) -> Rows:
    position, held = batch.collateral_links.position[lots.link], flows.held
    return Rows.of(
        "securities",
        np.arange(len(batch.positions)),
        batch.positions.quantity,
        outflows(held),
        parts.steps_out(held),
        (position, lots.column, pledge_terms(batch).lot_size[lots.link]),
    ).keep(~batch.positions.issuer)


def _pledge_rows(batch: Batch, lots: _Lots, parts: Parts) -> Iterator[Rows]:
    terms, base = pledge_terms(batch), batch.collateral_links.base_ceiling[lots.link]
    switched = np.flatnonzero(lots.has_switch)
    # A ceiling that starts below zero binds only a link that pledges.
    yield Rows.of(
        "ceiling",
        lots.link,
        np.maximum(base, 0),
        outflows(terms.purchases[lots.link]),
        parts.steps_out(terms.purchases[lots.link]),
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
