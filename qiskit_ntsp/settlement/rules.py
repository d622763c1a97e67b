"""The exact check of the settlement rules."""

from collections.abc import Iterator

import numpy as np

from qiskit_ntsp.settlement.batch import Batch, pledge_terms
from qiskit_ntsp.settlement.collateral import (
    Pledges,
    credit_raised,
    find_pledges,
    minimal_pledges,
    quantity_pledged,
    short_accounts,
)
from qiskit_ntsp.settlement.ledger import Ledger, closing_ledger, dependencies
from qiskit_ntsp.settlement.tables import Flags
from qiskit_ntsp.settlement.terms import CREDIT_DECIMALS, CREDIT_PER_CENT
from qiskit_ntsp.settlement.values import decimal_text


def broken_rules(batch: Batch, settled: Flags, pledges: Pledges, ledger: Ledger) -> Iterator[str]:
    """One sentence for each rule that is broken."""
    yield from _broken_pledges(batch, ledger, pledges)
    yield from _broken_cash(batch, ledger, pledges)
    yield from _broken_securities(batch, ledger, pledges)
    first, second = dependencies(batch)
    ids = batch.transactions.id
    for pair in np.flatnonzero(settled[first] & ~settled[second]):
        yield f"{ids[first[pair]]} settles without {ids[second[pair]]}, to which it is linked"


def valid_pledges(batch: Batch, settled: Flags, proposed: Pledges | None = None) -> Pledges | None:
    """Minimal pledges that make the choice valid, or `None`. `proposed` ones are tried first."""
    ledger = closing_ledger(batch, settled)

    def accepted(pledges: Pledges | None) -> Pledges | None:
        if pledges is None:
            return None
        pledges = minimal_pledges(batch, ledger, pledges)
        return None if any(broken_rules(batch, settled, pledges, ledger)) else pledges

    pledges = accepted(proposed)
    return accepted(find_pledges(batch, ledger)) if pledges is None else pledges


def credit_text(credit: int) -> str:
    return decimal_text(credit, CREDIT_DECIMALS, keep=2)


def shortage_text(batch: Batch, position: int, steps: int) -> str:
    security = batch.securities.id[batch.positions.security[position]]
    quantity = decimal_text(steps, batch.quantity_decimals)
    return f"{batch.positions.account[position]} lacks {quantity} of {security}"


def _broken_pledges(batch: Batch, ledger: Ledger, pledges: Pledges) -> Iterator[str]:
    terms, links = pledge_terms(batch), batch.collateral_links

    def units(steps: int) -> str:
        return decimal_text(steps, batch.quantity_decimals)

    for link, lots in pledges.items():
        steps, account = lots * int(terms.lot_size[link]), terms.account[link]
        pledge = f"{links.id[link]} pledges {units(steps)} units"
        if ledger.cash[account] >= 0:
            yield f"{pledge}, but {batch.cash_accounts.id[account]} needs no credit"
        if steps < int(links.min_quantity[link]):
            yield f"{pledge}, below its minimum of {units(links.min_quantity[link])}"
        if steps > int(ledger.ceiling[link]):
            yield f"{pledge}, above its ceiling of {units(ledger.ceiling[link])}"


def _broken_cash(batch: Batch, ledger: Ledger, pledges: Pledges) -> Iterator[str]:
    credit, lines = credit_raised(batch, pledges), batch.credit_lines
    for line in np.flatnonzero(np.isin(lines.cash_account, list(credit))):
        raised, limit = credit[lines.cash_account[line]], int(lines.limit[line]) * CREDIT_PER_CENT
        if raised > limit:
            yield (
                f"{lines.id[line]} raises {credit_text(raised)} euros of credit, "
                f"over its limit of {credit_text(limit)}"
            )
    for account in short_accounts(batch, ledger):
        closing = int(ledger.cash[account]) * CREDIT_PER_CENT + credit.get(account, 0)
        if closing < 0:
            yield f"{batch.cash_accounts.id[account]} lacks {credit_text(-closing)} euros"


def _broken_securities(batch: Batch, ledger: Ledger, pledges: Pledges) -> Iterator[str]:
    pledged = quantity_pledged(batch, pledges)
    for position in sorted({*np.flatnonzero(ledger.held < 0).tolist(), *pledged}):
        closing = int(ledger.held[position]) - pledged.get(position, 0)
        if closing < 0 and not batch.positions.issuer[position]:
            yield shortage_text(batch, position, -closing)
