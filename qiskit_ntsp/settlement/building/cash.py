"""Builds the currencies, the cash accounts and the credit lines."""

from collections.abc import Mapping

import numpy as np

from qiskit_ntsp._arrays import Ints, Objects
from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.building.amounts import cents
from qiskit_ntsp.settlement.fields import FieldReader
from qiskit_ntsp.settlement.limits import WEIGHT_DECIMALS
from qiskit_ntsp.settlement.tables import ABSENT, EURO
from qiskit_ntsp.settlement.values import decimal_text, money_text, shown


class Cash:
    """`owners` has the first spelling of each owner's name, for the securities accounts too."""

    def __init__(self, readers: Mapping[str, FieldReader], *, has_client_credit: bool) -> None:
        self.owners: dict[str, str] = {}
        self.currencies = _currencies(readers["currencies"])
        self.accounts = self._accounts(readers["cash_accounts"])
        self.lines = self._lines(readers["credit_lines"])
        self._check_providers(readers["credit_lines"], has_client_credit)

    def named(self, reader: FieldReader, field: str) -> Ints:
        return reader.references(field, self._rows, "cash account")

    def currency_of(self, accounts: Ints) -> Objects:
        """`None` for an account that is absent."""
        return np.append(self.accounts.currency, [None])[accounts]  # type: ignore[arg-type]

    def described(self, account: int) -> str:
        return f"{shown(self.accounts.id[account])} is in {self.accounts.currency[account]}"

    def _accounts(self, reader: FieldReader) -> t.CashAccounts:
        ids, self._rows = reader.identifiers()
        reader.require("balance")
        balance, central_bank = cents(reader, "balance", "any"), reader.flags("central_bank")
        overdraft = cents(reader, "overdraft", "nonnegative")
        is_short = (balance < -overdraft) & ~central_bank
        currency = reader.currencies("currency", EURO)
        for row in np.flatnonzero(is_short).tolist():
            figure, limit = (money_text(at[row], currency[row]) for at in (balance, overdraft))
            cause = (
                f" beyond its overdraft of {limit}" if overdraft[row] else ", on no central bank"
            )
            reader.note(row, "balance", f"is negative{cause}: {figure}")
        codes, firsts = np.unique(currency, return_index=True)
        for code, row in zip(codes, firsts.tolist(), strict=True):
            if len(codes) > 1 and code != EURO and code not in self.currencies.id:
                reader.note(row, "currency", f"{code} has no rate in the table currencies")
        owner = reader.names("owner", self.owners)
        return t.CashAccounts(ids, balance, central_bank, currency, overdraft, owner)

    def _lines(self, reader: FieldReader) -> t.CreditLines:
        ids, self.line_rows = reader.identifiers()
        reader.require("cash_account", "provider", "limit")
        account, provider = self.named(reader, "cash_account"), self.named(reader, "provider")
        known = [None if row == ABSENT else row for row in account.tolist()]
        reader.unique("cash_account", known, "a second credit line on this cash account")
        return t.CreditLines(ids, account, provider, cents(reader, "limit", "nonnegative"))

    def _check_providers(self, reader: FieldReader, has_client_credit: bool) -> None:
        accounts = self.accounts
        pairs = list(
            zip(self.lines.cash_account.tolist(), self.lines.provider.tolist(), strict=True)
        )
        provider_of = dict(pairs)
        for row, (account, bank) in enumerate(pairs):
            if bank == ABSENT:
                continue
            name, above = shown(accounts.id[bank]), provider_of.get(bank, ABSENT)
            if account != ABSENT and accounts.currency[account] != accounts.currency[bank]:
                reader.note(
                    row, "provider", f"{self.described(bank)}, but {self.described(account)}"
                )
            if accounts.central_bank[bank]:
                continue
            if not has_client_credit:
                cause = f"{name} is no central bank, and client collateral needs version 2"
                reader.note(row, "provider", cause)
            elif above != ABSENT and not accounts.central_bank[above]:
                reader.note(
                    row,
                    "provider",
                    f"{name} is no central bank, and has its own line from "
                    f"{shown(accounts.id[above])}, which is none either: "
                    "providers may form no chain or circle",
                )


def _currencies(reader: FieldReader) -> t.Currencies:
    reader.require("id", "rate")
    codes = reader.currencies("id")
    reader.unique("id", codes.tolist(), "duplicate identifier")
    rates = reader.numbers("rate", WEIGHT_DECIMALS, sign="positive").tolist()
    texts = [decimal_text(rate, WEIGHT_DECIMALS) for rate in rates]
    return t.Currencies(codes, np.array(texts, dtype=object))
