"""Builds the securities, the securities accounts and the positions."""

from collections.abc import Mapping

import numpy as np

from qiskit_ntsp._arrays import Ints, Objects
from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.building.amounts import Quantities, millionths
from qiskit_ntsp.settlement.building.cash import Cash
from qiskit_ntsp.settlement.fields import FieldReader
from qiskit_ntsp.settlement.tables import ABSENT
from qiskit_ntsp.settlement.values import shown


class Holdings:
    """`cash_of` has each securities account's default cash account in each currency."""

    def __init__(
        self, readers: Mapping[str, FieldReader], quantities: Quantities, cash: Cash
    ) -> None:
        self._spellings: dict[str, str] = {}
        self._position_rows: dict[tuple[str, int], int] = {}
        self.cash_of: dict[str, dict[str, int]] = {}
        self.securities = self._securities(readers["securities"], quantities)
        self.accounts = self._accounts(readers["securities_accounts"], cash)
        self.listed = self._listed(readers["positions"], quantities)

    def named_securities(self, reader: FieldReader) -> Ints:
        return reader.references("security", self._security_rows, "security")

    def named_accounts(self, reader: FieldReader, field: str) -> Objects:
        names = reader.names(field, self._spellings)
        if self.cash_of and set(names.tolist()) - self.cash_of.keys() - {None}:
            for row, name in enumerate(names.tolist()):
                if name is not None and name not in self.cash_of:
                    reader.note(row, field, f"unknown securities account {shown(name)}")
        return names

    def named_positions(self, accounts: Objects, securities: Ints) -> Ints:
        """One that is not listed is added, and opens at zero."""
        rows = self._position_rows
        keys = _position_keys(accounts, securities)
        found = [ABSENT if key is None else rows.setdefault(key, len(rows)) for key in keys]
        return np.array(found, dtype=np.int64)

    def positions(self) -> t.Positions:
        """All that have been named so far."""
        listed = self.listed
        extra = (0, len(self._position_rows) - len(listed))
        return t.Positions(
            np.array([account for account, _ in self._position_rows], dtype=object),
            np.array([security for _, security in self._position_rows], dtype=np.int64),
            np.pad(listed.quantity, extra),
            np.pad(listed.issuer, extra),
            np.pad(listed.listed, extra),
        )

    def _securities(self, reader: FieldReader, quantities: Quantities) -> t.Securities:
        ids, self._security_rows = reader.identifiers()
        multiple = quantities["securities", "unit_multiple"]
        return t.Securities(
            ids,
            quantities["securities", "lot_size"],
            millionths(reader, "valuation"),
            np.where(multiple == 10**quantities.decimals, ABSENT, multiple),
            quantities["securities", "min_settlement"],
            millionths(reader, "price"),
            millionths(reader, "penalty_rate"),
        )

    def _accounts(self, reader: FieldReader, cash: Cash) -> t.SecuritiesAccounts:
        reader.require("id")
        ids, owners = reader.names("id", self._spellings), reader.names("owner", cash.owners)
        account = cash.named(reader, "cash_account")
        keys = list(zip(ids.tolist(), cash.currency_of(account).tolist(), strict=True))
        cause = "a second row of this account in one currency"
        reader.unique("id", [key if key[0] else None for key in keys], cause)
        owner_of: dict[str, str] = {}
        for row, (name, currency) in enumerate(keys):
            own = self.cash_of.setdefault(name, {})
            if currency is not None:
                own[currency] = int(account[row])
            if owners[row] and owner_of.setdefault(name, owners[row]) != owners[row]:
                reader.note(row, "owner", f"an earlier row gives it to {shown(owner_of[name])}")
        owners = np.array([owner_of.get(name) for name in ids], dtype=object)
        return t.SecuritiesAccounts(ids, owners, account)

    def _listed(self, reader: FieldReader, quantities: Quantities) -> t.Positions:
        reader.require("account", "security", "quantity")
        account, security = self.named_accounts(reader, "account"), self.named_securities(reader)
        keys = _position_keys(account, security)
        reader.unique("account", keys, "duplicate position")
        # A faulty row gets a key of its own, so that row numbers stay those of the file.
        for row, key in enumerate(keys):
            is_new = key is not None and key not in self._position_rows
            self._position_rows[key if key and is_new else (str(row), ABSENT)] = row
        quantity, issuer = quantities["positions", "quantity"], reader.flags("issuer")
        reader.note((quantity < 0) & ~issuer, "quantity", "is negative, on no issuer's position")
        return t.Positions(account, security, quantity, issuer, np.ones(reader.size, dtype=bool))


def _position_keys(accounts: Objects, securities: Ints) -> list[tuple[str, int] | None]:
    return [
        None if account is None or security == ABSENT else (account, security)
        for account, security in zip(accounts.tolist(), securities.tolist(), strict=True)
    ]
