"""Who stands behind each account."""

import numpy as np

from qiskit_ntsp._arrays import Flags, Floats, Ints
from qiskit_ntsp.settlement.payoff import common_cents
from qiskit_ntsp.settlement.tables import ABSENT, Tables


class Participants:
    """An account belongs to its `owner`, and without one it is a participant itself.

    `of_account` and `of_position` give rows of `names`. So do `payer`, `payee`, `deliverer` and
    `receiver` for each transaction, with `ABSENT` for a leg that it does not have.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        cash, listed, trades = tables.cash_accounts, tables.securities_accounts, tables.transactions
        owner_of = dict(zip(listed.id.tolist(), listed.owner.tolist(), strict=True))
        rows: dict[str, int] = {}

        def numbered(names: list[str]) -> Ints:
            return np.array([rows.setdefault(name, len(rows)) for name in names], dtype=np.int64)

        self.of_account = numbered([o or a for o, a in zip(cash.owner, cash.id, strict=True)])
        self.of_position = numbered([owner_of.get(a) or a for a in tables.positions.account])
        self.names = np.array(list(rows), dtype=object)
        self.payer, self.payee = np.append(self.of_account, ABSENT)[[trades.payer, trades.payee]]
        ends = np.append(self.of_position, ABSENT)[[trades.source, trades.target]]
        self.deliverer, self.receiver = ends

    def __len__(self) -> int:
        return len(self.names)

    def total(self, who: Ints, sizes: Floats | Flags) -> Floats:
        return np.bincount(who + 1, sizes, len(self) + 1)[1:].astype(np.float64)

    def involved(self, sizes: Floats | Flags) -> Floats:
        """Each one's sum over its transactions. One in which it has several roles counts once."""
        roles = np.sort([self.payer, self.payee, self.deliverer, self.receiver], axis=0)
        roles[1:][roles[1:] == roles[:-1]] = ABSENT
        return np.sum([self.total(role, sizes) for role in roles], axis=0)

    def largest(self, eligible: Flags, count: int) -> list[str]:
        """By the value of their transactions, and then the number. Central banks do not default."""
        value, number = (
            self.involved(common_cents(self._tables) * eligible),
            self.involved(eligible),
        )
        number[self.of_account[self._tables.cash_accounts.central_bank]] = 0
        order = np.lexsort((-number, -value))
        return self.names[order[number[order] > 0][:count]].tolist()

    def named(self, name: str) -> tuple[Flags, Flags]:
        """The cash accounts and the positions that have this name, or whose owner has."""
        tables, is_owner = self._tables, self.names == name
        return (
            is_owner[self.of_account] | (tables.cash_accounts.id == name),
            is_owner[self.of_position] | (tables.positions.account == name),
        )

    def every_name(self) -> set[str]:
        tables, listed = self._tables, self._tables.securities_accounts
        accounts = {*tables.cash_accounts.id, *tables.positions.account, *listed.id}
        return accounts | {*self.names, *filter(None, listed.owner)}


def touching(tables: Tables, accounts: Flags, positions: Flags) -> Flags:
    """The transactions with a leg on one of these cash accounts or positions."""
    trades, cash, held = (
        tables.transactions,
        np.append(accounts, False),
        np.append(positions, False),
    )
    return cash[trades.payer] | cash[trades.payee] | held[trades.source] | held[trades.target]
