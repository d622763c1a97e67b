"""Finds pledges for a given choice of transactions, in exact arithmetic."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from qiskit_ntsp.settlement.batch import Batch, pledge_terms
from qiskit_ntsp.settlement.flows import Ledger
from qiskit_ntsp.settlement.tables import ABSENT
from qiskit_ntsp.settlement.terms import CREDIT_PER_CENT

Pledges = dict[int, int]  # lots for each collateral link that pledges any

SEARCH_STEPS = 20_000


@dataclass(slots=True)
class _Offer:
    link: int
    account: int
    lender: int
    stock: int  # the position, or a negative key of the link's own where no other draws on it
    lot_size: int
    lot_credit: int
    least: int
    most: int
    later_credit: int = 0  # the most that the account's later offers can raise


def short_accounts(batch: Batch, ledger: Ledger) -> list[int]:
    return np.flatnonzero((ledger.cash < 0) & ~batch.cash_accounts.central_bank).tolist()


def find_pledges(
    batch: Batch, ledger: Ledger, accounts: Iterable[int] | None = None
) -> Pledges | None:
    """Pledges that cover the short accounts (all, or those given) and their lenders, or `None`.

    Under a tight limit this is a subset-sum problem. The search begins greedily, backtracks for
    at most `SEARCH_STEPS` steps in each group of accounts, and then gives up.
    """
    groups = defaultdict(list)
    for account in short_accounts(batch, ledger) if accounts is None else accounts:
        groups[pledge_terms(batch).group[account]].append(account)
    pledges: Pledges = {}
    for members in groups.values():
        found = _Search(batch, ledger, members).run()
        if found is None:
            return None
        pledges |= found
    return pledges


def minimal_pledges(batch: Batch, ledger: Ledger, pledges: Pledges) -> Pledges:
    """Give back lots until no link can spare one, or its whole pledge."""
    terms = pledge_terms(batch)
    surplus = closing_cash(batch, ledger, pledges)
    kept: Pledges = {}
    # Clients go first, since what they give back their banks need not raise.
    for link in sorted(pledges, key=lambda link: (terms.lends[terms.account[link]], link)):
        lots = pledges[link]
        account, lot_credit = int(terms.account[link]), terms.lot_credit[link]
        if surplus[account] < lots * lot_credit and not batch.cash_accounts.central_bank[account]:
            spare = max(0, surplus[account]) // max(1, lot_credit)
            kept[link] = max(min(lots, int(terms.least_lots[link])), lots - spare)
        returned = (lots - kept.get(link, 0)) * lot_credit
        surplus[account] -= returned
        if (lender := int(terms.lender[account])) != ABSENT:
            surplus[lender] += returned
    return dict(sorted(kept.items()))


def closing_cash(batch: Batch, ledger: Ledger, pledges: Pledges) -> dict[int, int]:
    """The ledger's cash with credit raised and lent, for each account that is short or has any."""
    credit, lender = credit_raised(batch, pledges), pledge_terms(batch).lender
    change: dict[int, int] = defaultdict(int, dict.fromkeys(short_accounts(batch, ledger), 0))
    for account, raised in credit.items():
        change[account] += raised
        if lender[account] != ABSENT:
            change[int(lender[account])] -= raised
    return {a: int(ledger.cash[a]) * CREDIT_PER_CENT + change[a] for a in sorted(change)}


def credit_raised(batch: Batch, pledges: Pledges) -> dict[int, int]:
    """The credit of each cash account that pledges."""
    terms = pledge_terms(batch)
    credit: dict[int, int] = defaultdict(int)
    for link, lots in pledges.items():
        credit[int(terms.account[link])] += lots * terms.lot_credit[link]
    return dict(credit)


def quantity_pledged(batch: Batch, pledges: Pledges) -> dict[int, int]:
    """The steps pledged from each position."""
    lot_size, position = pledge_terms(batch).lot_size, batch.collateral_links.position
    pledged: dict[int, int] = defaultdict(int)
    for link, lots in pledges.items():
        pledged[int(position[link])] += lots * int(lot_size[link])
    return dict(pledged)


class _Search:
    """Depth first over the links of accounts that may compete for stock, or for a lender's cash."""

    def __init__(self, batch: Batch, ledger: Ledger, accounts: list[int]) -> None:
        terms = pledge_terms(batch)
        limit, lenders = terms.limit, {int(terms.lender[a]) for a in accounts} - {ABSENT}
        # A lender comes last, when its clients have settled what it needs.
        accounts = [a for a in accounts if a not in lenders] + sorted(lenders)
        self._reach: dict[int, int] = {}  # the most credit that each can raise
        self._need = {a: -int(ledger.cash[a]) * CREDIT_PER_CENT for a in accounts}
        self._room = {a: int(limit[a]) * CREDIT_PER_CENT for a in accounts}
        self._stock: dict[int, int] = {}
        self._offers: list[_Offer] = []
        self._hopeless = False
        for account in accounts:
            offers = list(self._offers_of(batch, ledger, account))
            worth = 0
            for offer in reversed(offers):
                offer.later_credit = worth
                worth += offer.most * offer.lot_credit
            self._reach[account] = min(worth, self._room[account])
            self._hopeless |= self._need[account] > self._reach[account]
            self._offers += offers

    def _offers_of(self, batch: Batch, ledger: Ledger, account: int) -> Iterator[_Offer]:
        terms = pledge_terms(batch)
        for link in terms.links_of.get(account, ()):
            position = int(batch.collateral_links.position[link])
            lot_size, lot_credit = int(terms.lot_size[link]), terms.lot_credit[link]
            steps, held = int(ledger.ceiling[link]), int(ledger.held[position])
            if not batch.positions.issuer[position]:
                steps = min(steps, held)
            least = int(terms.least_lots[link])
            most = min(steps // lot_size, self._room[account] // lot_credit) if lot_credit else 0
            if most >= least:
                stock, available = (position, held) if terms.shared[link] else (-1 - link, steps)
                self._stock[stock] = available
                lender = int(terms.lender[account])
                yield _Offer(link, account, lender, stock, lot_size, lot_credit, least, most)

    def _choices(self, offer: _Offer) -> Iterator[int]:
        need = self._need[offer.account]
        if need <= 0:
            yield 0
            return
        top = min(
            offer.most,
            self._room[offer.account] // offer.lot_credit,
            self._stock[offer.stock] // offer.lot_size,
            max(offer.least, -(-need // offer.lot_credit)),
        )
        if offer.lender != ABSENT:
            spare = self._reach[offer.lender] - self._need[offer.lender]
            top = min(top, spare // offer.lot_credit)
        bottom = max(offer.least, -(-(need - offer.later_credit) // offer.lot_credit))
        # The extremes come first, since a range of fine lots can outlast the steps.
        if top >= bottom:
            yield top
        if need <= offer.later_credit:
            yield 0
        if top > bottom:
            yield bottom
        yield from range(top - 1, bottom, -1)

    def _pledge(self, offer: _Offer, lots: int) -> None:
        self._need[offer.account] -= lots * offer.lot_credit
        self._room[offer.account] -= lots * offer.lot_credit
        self._stock[offer.stock] -= lots * offer.lot_size
        if offer.lender != ABSENT:
            self._need[offer.lender] += lots * offer.lot_credit

    def run(self) -> Pledges | None:
        if self._hopeless:
            return None
        offers = self._offers
        chosen: list[int] = []
        pending = [self._choices(offers[0])]
        for _ in range(len(offers) + SEARCH_STEPS):
            lots = next(pending[-1], None)
            if lots is None:
                if not chosen:
                    return None
                pending.pop()
                self._pledge(offers[len(chosen) - 1], -chosen.pop())
                continue
            self._pledge(offers[len(chosen)], lots)
            chosen.append(lots)
            if len(chosen) == len(offers):
                return {o.link: lots for o, lots in zip(offers, chosen, strict=True) if lots}
            pending.append(self._choices(offers[len(chosen)]))
        return None
