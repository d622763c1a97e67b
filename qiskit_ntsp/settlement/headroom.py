"""Pledges that follow a changing ledger, at a cost that does not grow with the batch.

They are proposals, which say how much credit is surely to be had. Only `rules` accepts a pledge.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from qiskit_ntsp.settlement.batch import Batch, pledge_terms
from qiskit_ntsp.settlement.collateral import Pledges, find_pledges
from qiskit_ntsp.settlement.flows import Ledger
from qiskit_ntsp.settlement.tables import ABSENT
from qiskit_ntsp.settlement.terms import CREDIT_PER_CENT

Journal = list[tuple[Any, int, Any]]  # a container, a key and the value that it had


class Headroom:
    """A link that takes nothing from others is kept full. The rest are drawn on when needed.

    Each change is noted in the `journal`, from which its owner can take it back.
    """

    def __init__(self, batch: Batch, ledger: Ledger, pledges: Pledges, journal: Journal) -> None:
        self._batch, self._ledger, self._journal = batch, ledger, journal
        self._terms = terms = pledge_terms(batch)
        self._cash, self._held = ledger.cash.data, ledger.held.data
        self._ceiling = ledger.ceiling.data
        links, is_exempt = batch.collateral_links, batch.cash_accounts.central_bank
        self.account: list[int] = terms.account.tolist()
        self.position: list[int] = links.position.tolist()
        self._lot_size, self._least = terms.lot_size.tolist(), terms.least_lots.tolist()
        self._lot_credit, self._lender = terms.lot_credit.tolist(), terms.lender.tolist()
        self._is_issued = batch.positions.issuer[links.position].tolist()
        self._room = [limit * CREDIT_PER_CENT for limit in terms.limit.tolist()]
        self._net_credit = [0] * len(self._room)  # raised, less lent
        self._lots = [0] * len(links)
        self._pledged: dict[int, int] = defaultdict(int)
        self._shed: dict[int, tuple[int, ...]] = defaultdict(tuple)
        self._settled_lots = pledges
        is_rival = terms.shared | (terms.lender[terms.account] != ABSENT)
        self._is_kept_full = (~is_rival & ~is_exempt[terms.account]).tolist()
        self._members = defaultdict(list)
        for account in sorted({*terms.links_of, *self._lender} - {ABSENT}):
            if not is_exempt[account]:
                self._members[terms.group[account]].append(account)
        for link, lots in pledges.items():
            self._pledge(link, lots)
        self._rivals: dict[int, tuple[int, ...]] = {}
        self._over_limit: dict[int, dict[int, bool]] = defaultdict(dict)
        for account, own in terms.links_of.items():
            self._rivals[account] = tuple(link for link in own if not self._is_kept_full[link])
            for link in own:
                self.refit(link)
        self._least_room = list(self._room)
        journal.clear()

    @property
    def pledges(self) -> Pledges:
        return {link: lots for link, lots in enumerate(self._lots) if lots}

    def balance(self, account: int) -> int:
        """With credit raised and lent, in the units of credit."""
        return self._cash[account] * CREDIT_PER_CENT + self._net_credit[account]

    def refit(self, link: int) -> None:
        """After its position or its ceiling has changed."""
        lots = self._lots[link]
        backed = self._backed(link, self._taken_by_others(link))
        most, account = self._within_limit(link, backed), self.account[link]
        if most < backed and self._is_kept_full[link]:
            self._over_limit[account][link] = True  # only a hint, so it is never taken back
        if most < lots or (most > lots and self._is_kept_full[link]):
            self._pledge(link, most)
            if most < min(lots, self._settled_lots.get(link, 0)):
                self._note(self._shed, account, (*self._shed[account], link))

    def draw(self, account: int) -> None:
        """Raise what the account lacks, as far as its collateral goes."""
        links = self._rivals.get(account, ())
        if self._room[account] > self._least_room[account]:
            links = (*self._over_limit[account], *links)
        for link in links:
            if self.balance(account) >= 0:
                return
            self._raise(link, self._backed(link, self._taken_by_others(link)))

    def rearrange(self, account: int) -> None:
        """Search anew for its whole group, where that could cover what drawing did not."""
        group = self._members.get(self._terms.group[account])
        if group is None or not self._is_within_reach(account):
            return
        found = find_pledges(self._batch, self._ledger, [a for a in group if self._cash[a] < 0])
        if found is not None:
            for member in group:
                for link in self._terms.links_of.get(member, ()):
                    self._pledge(link, found.get(link, 0))

    def reclaim(self, account: int) -> Iterator[tuple[int, int]]:
        """Pledge again what it needs of what was delivered away: each position, and its lack."""
        for link in self._shed.get(account, ()):
            if self.balance(account) < 0:
                by_ceiling = self._ceiling[link] // self._lot_size[link]
                self._raise(link, min(self._settled_lots[link], by_ceiling))
                position = self.position[link]
                lack = self._pledged[position] - self._held[position]
                if lack > 0 and not self._is_issued[link]:
                    yield position, lack

    def _is_within_reach(self, account: int) -> bool:
        need = -self._cash[account] * CREDIT_PER_CENT
        limit = int(self._terms.limit[account]) * CREDIT_PER_CENT
        if need > limit:
            return False
        reach = limit - self._room[account]
        for link in (*self._over_limit[account], *self._rivals.get(account, ())):
            if need <= reach:
                break
            reach += (self._backed(link) - self._lots[link]) * self._lot_credit[link]
        return need <= reach

    def _taken_by_others(self, link: int) -> int:
        return self._pledged[self.position[link]] - self._lots[link] * self._lot_size[link]

    def _backed(self, link: int, taken: int = 0) -> int:
        steps = self._ceiling[link]
        if not self._is_issued[link]:
            steps = min(steps, self._held[self.position[link]] - taken)
        lots = steps // self._lot_size[link]
        return lots if lots >= self._least[link] and self._lot_credit[link] else 0

    def _within_limit(self, link: int, lots: int) -> int:
        if lots > self._lots[link]:
            more = self._room[self.account[link]] // self._lot_credit[link]
            lots = min(lots, self._lots[link] + more)
        return lots if lots >= self._least[link] else 0

    def _raise(self, link: int, most: int) -> None:
        account, lots, credit = self.account[link], self._lots[link], self._lot_credit[link]
        if most <= lots:
            return
        if (lender := self._lender[account]) != ABSENT:
            most = min(most, lots + self.balance(lender) // credit)
        enough = max(self._least[link], lots - self.balance(account) // credit)
        if (raised := self._within_limit(link, min(most, enough))) > lots:
            self._pledge(link, raised)

    def _pledge(self, link: int, lots: int) -> None:
        if not (more := lots - self._lots[link]):
            return
        account, position, note = self.account[link], self.position[link], self._note
        credit = more * self._lot_credit[link]
        note(self._lots, link, lots)
        note(self._pledged, position, self._pledged[position] + more * self._lot_size[link])
        note(self._room, account, self._room[account] - credit)
        note(self._net_credit, account, self._net_credit[account] + credit)
        if (lender := self._lender[account]) != ABSENT:
            note(self._net_credit, lender, self._net_credit[lender] - credit)

    def _note(self, container: Any, key: int, value: Any) -> None:
        self._journal.append((container, key, container[key]))
        container[key] = value
