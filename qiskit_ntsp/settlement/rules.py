"""The exact check of the settlement rules."""

from collections.abc import Iterator

import numpy as np

from qiskit_ntsp._arrays import Ints
from qiskit_ntsp.settlement.batch import Batch, closing_ledger, part_terms, pledge_terms
from qiskit_ntsp.settlement.choice import Choice
from qiskit_ntsp.settlement.collateral import (
    Pledges,
    closing_cash,
    credit_raised,
    find_pledges,
    minimal_pledges,
    quantity_pledged,
)
from qiskit_ntsp.settlement.eligibility import dependencies, is_eligible
from qiskit_ntsp.settlement.flows import Ledger
from qiskit_ntsp.settlement.tables import PENDING, STATUSES
from qiskit_ntsp.settlement.terms import CREDIT_DECIMALS, CREDIT_PER_CENT
from qiskit_ntsp.settlement.values import date_text, decimal_text, money_text


def broken_rules(batch: Batch, choice: Choice, pledges: Pledges, ledger: Ledger) -> Iterator[str]:
    """One sentence for each rule that is broken."""
    ids, settled = batch.transactions.id, choice.settled
    for row in np.flatnonzero((settled | (choice.parts > 0)) & ~is_eligible(batch)).tolist():
        yield f"{ids[row]} settles, but is {ineligibility_text(batch, row)}"
    yield from _broken_parts(batch, choice, ledger)
    yield from _broken_pledges(batch, ledger, pledges)
    yield from _broken_cash(batch, ledger, pledges)
    yield from _broken_securities(batch, ledger, pledges)
    first, second = dependencies(batch)
    for pair in np.flatnonzero(settled[first] & ~settled[second]):
        yield f"{ids[first[pair]]} settles without {ids[second[pair]]}, to which it is linked"


def valid_pledges(batch: Batch, choice: Choice, proposed: Pledges | None = None) -> Pledges | None:
    """Minimal pledges that make the choice valid, or `None`. `proposed` ones are tried first."""
    ledger = closing_ledger(batch, choice)

    def accepted(pledges: Pledges | None) -> Pledges | None:
        if pledges is None:
            return None
        pledges = minimal_pledges(batch, ledger, pledges)
        return None if any(broken_rules(batch, choice, pledges, ledger)) else pledges

    pledges = accepted(proposed)
    return accepted(find_pledges(batch, ledger)) if pledges is None else pledges


def needless_parts(batch: Batch, choice: Choice, ledger: Ledger) -> Ints:
    """The rows that settle in part although the deliverer closes with the rest."""
    trades, split = batch.transactions, choice.split
    return split[ledger.held[trades.source[split]] >= trades.quantity[split] - choice.parts[split]]


def credit_text(batch: Batch, account: int, credit: int) -> str:
    return money_text(credit, batch.cash_accounts.currency[account], CREDIT_DECIMALS)


def quantity_text(batch: Batch, steps: int) -> str:
    return decimal_text(steps, batch.quantity_decimals, grouped=True)


def shortage_text(batch: Batch, position: int, steps: int) -> str:
    security = batch.securities.id[batch.positions.security[position]]
    return f"{batch.positions.account[position]} lacks {quantity_text(batch, steps)} of {security}"


def ineligibility_text(batch: Batch, row: int) -> str:
    trades = batch.transactions
    if trades.status[row] == PENDING:
        return f"not due until {date_text(trades.settlement_date[row])}"
    status = STATUSES[trades.status[row]]
    return {"held": "on hold", "settled": "settled already"}.get(status, status)


def _broken_parts(batch: Batch, choice: Choice, ledger: Ledger) -> Iterator[str]:
    ids, terms = batch.transactions.id, part_terms(batch)
    for row in np.setdiff1d(choice.split, terms.row[~choice.settled[terms.row]]).tolist():
        yield f"{ids[row]} may not settle in part"
    count, odd = np.divmod(choice.parts[terms.row], terms.unit)
    is_allowed = (odd == 0) & ((count == 0) | ((terms.least <= count) & (count <= terms.most)))
    for at in np.flatnonzero(~is_allowed).tolist():
        row, unit = terms.row[at], terms.unit[at]
        steps = choice.parts[row], terms.least[at] * unit, terms.most[at] * unit, unit
        yield "{} settles {}, but its parts go from {} to {} in multiples of {}".format(
            ids[row], *(quantity_text(batch, each) for each in steps)
        )
    for row in needless_parts(batch, choice, ledger).tolist():
        yield f"{ids[row]} settles in part, although its deliverer has the rest"


def _broken_pledges(batch: Batch, ledger: Ledger, pledges: Pledges) -> Iterator[str]:
    terms, links = pledge_terms(batch), batch.collateral_links

    def units(steps: int) -> str:
        return quantity_text(batch, steps)

    credit, closing = credit_raised(batch, pledges), closing_cash(batch, ledger, pledges)
    for link, lots in pledges.items():
        steps, account = lots * int(terms.lot_size[link]), int(terms.account[link])
        pledge = f"{links.id[link]} pledges {units(steps)} units"
        if closing[account] >= credit[account]:
            yield f"{pledge}, but {batch.cash_accounts.id[account]} needs no credit"
        if steps < int(links.min_quantity[link]):
            yield f"{pledge}, below its minimum of {units(links.min_quantity[link])}"
        if steps > int(ledger.ceiling[link]):
            yield f"{pledge}, above its ceiling of {units(ledger.ceiling[link])}"


def _broken_cash(batch: Batch, ledger: Ledger, pledges: Pledges) -> Iterator[str]:
    credit, lines = credit_raised(batch, pledges), batch.credit_lines
    for line in np.flatnonzero(np.isin(lines.cash_account, list(credit))):
        account = lines.cash_account[line]
        raised, limit = credit[account], int(lines.limit[line]) * CREDIT_PER_CENT
        if raised > limit:
            yield (
                f"{lines.id[line]} raises {credit_text(batch, account, raised)} of credit, "
                f"over its limit of {credit_text(batch, account, limit)}"
            )
    for account, closing in closing_cash(batch, ledger, pledges).items():
        if closing < 0 and not batch.cash_accounts.central_bank[account]:
            yield f"{batch.cash_accounts.id[account]} lacks {credit_text(batch, account, -closing)}"


def _broken_securities(batch: Batch, ledger: Ledger, pledges: Pledges) -> Iterator[str]:
    pledged = quantity_pledged(batch, pledges)
    for position in sorted({*np.flatnonzero(ledger.held < 0).tolist(), *pledged}):
        closing = int(ledger.held[position]) - pledged.get(position, 0)
        if closing < 0 and not batch.positions.issuer[position]:
            yield shortage_text(batch, position, -closing)
