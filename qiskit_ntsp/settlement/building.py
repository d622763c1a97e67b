"""From raw columns, whatever file they came from, to checked tables."""

from collections.abc import Mapping

import numpy as np

from qiskit_ntsp.settlement import limits
from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.errors import BatchError
from qiskit_ntsp.settlement.fields import FIELDS, FieldReader, Place, RawTable
from qiskit_ntsp.settlement.tables import ABSENT, CASH_DECIMALS, FINEST_DECIMALS, Ints, Objects
from qiskit_ntsp.settlement.values import decimal_text, shown

CASH_LEG = ("amount", "payer", "payee")
SECURITIES_LEG = ("security", "quantity", "deliverer", "receiver")
_UNIT = 10**FINEST_DECIMALS
_MAX_CENTS = limits.MAX_EUROS * 10**CASH_DECIMALS
_CASH_LIMIT = f"{limits.MAX_EUROS:,} euros"


def build_tables(raw: Mapping[str, RawTable], place: Place) -> t.Tables:
    """Raises one `BatchError` with all of the faults."""
    readers = {name: FieldReader(name, raw.get(name, {}), place) for name in FIELDS}
    for name, reader in readers.items():
        check_size(reader.size, name)
    tables = _Builder(readers).build()
    errors = [error for reader in readers.values() for error in reader.errors()]
    if errors := errors + _turnover_errors(tables):
        raise BatchError(errors)
    return tables


def check_size(rows: int, name: str = "transactions") -> None:
    if rows > limits.MAX_TRANSACTIONS:
        raise BatchError(f"{rows:,} {name} are past the limit of {limits.MAX_TRANSACTIONS:,}")


class _Builder:
    """Builds each table after those that it refers to."""

    def __init__(self, readers: Mapping[str, FieldReader]) -> None:
        self._readers = readers
        self._quantities, self._decimals = _read_quantities(readers)
        self._security_rows: dict[str, int] = {}
        self._cash_rows: dict[str, int] = {}
        self._line_rows: dict[str, int] = {}
        self._transaction_rows: dict[str, int] = {}
        self._position_rows: dict[tuple[str, int], int] = {}
        self._accounts: dict[str, str] = {}

    def build(self) -> t.Tables:
        securities = self._securities()
        cash_accounts = self._cash_accounts()
        listed = self._listed_positions()
        credit_lines = self._credit_lines(cash_accounts)
        collateral_links = self._collateral_links(securities, listed)
        transactions = self._transactions()
        return t.Tables(
            securities,
            cash_accounts,
            self._all_positions(listed),
            credit_lines,
            collateral_links,
            transactions,
            self._links(),
            self._decimals,
        )

    def _securities(self) -> t.Securities:
        reader = self._readers["securities"]
        ids, self._security_rows = reader.identifiers()
        valuation = reader.within(
            "valuation",
            reader.numbers("valuation", FINEST_DECIMALS, sign="nonnegative"),
            limits.MAX_VALUATION * _UNIT,
            f"{limits.MAX_VALUATION:,} euros",
        )
        valuation[~reader.given("valuation")] = ABSENT
        return t.Securities(ids, self._quantities["securities"], valuation)

    def _cash_accounts(self) -> t.CashAccounts:
        reader = self._readers["cash_accounts"]
        ids, self._cash_rows = reader.identifiers()
        reader.require("balance")
        balance, central_bank = _cents(reader, "balance", "any"), reader.flags("central_bank")
        reader.note((balance < 0) & ~central_bank, "balance", "is negative, on no central bank")
        return t.CashAccounts(ids, balance, central_bank)

    def _listed_positions(self) -> t.Positions:
        reader = self._readers["positions"]
        reader.require("account", "security", "quantity")
        account, security = reader.names("account", self._accounts), self._named_securities(reader)
        keys = _position_keys(account, security)
        reader.unique("account", keys, "duplicate position")
        # A faulty row gets a key of its own, so that row numbers stay those of the file.
        for row, key in enumerate(keys):
            is_new = key is not None and key not in self._position_rows
            self._position_rows[key if key and is_new else (str(row), ABSENT)] = row
        quantity, issuer = self._quantities["positions"], reader.flags("issuer")
        reader.note((quantity < 0) & ~issuer, "quantity", "is negative, on no issuer's position")
        return t.Positions(account, security, quantity, issuer, np.ones(reader.size, dtype=bool))

    def _all_positions(self, listed: t.Positions) -> t.Positions:
        extra = (0, len(self._position_rows) - len(listed))
        return t.Positions(
            np.array([account for account, _ in self._position_rows], dtype=object),
            np.array([security for _, security in self._position_rows], dtype=np.int64),
            np.pad(listed.quantity, extra),
            np.pad(listed.issuer, extra),
            np.pad(listed.listed, extra),
        )

    def _named_securities(self, reader: FieldReader) -> Ints:
        return reader.references("security", self._security_rows, "security")

    def _named_positions(self, accounts: Objects, securities: Ints) -> Ints:
        rows = self._position_rows
        keys = _position_keys(accounts, securities)
        found = [ABSENT if key is None else rows.setdefault(key, len(rows)) for key in keys]
        return np.array(found, dtype=np.int64)

    def _credit_lines(self, cash_accounts: t.CashAccounts) -> t.CreditLines:
        reader = self._readers["credit_lines"]
        ids, self._line_rows = reader.identifiers()
        reader.require("cash_account", "provider", "limit")
        account = reader.references("cash_account", self._cash_rows, "cash account")
        provider = reader.references("provider", self._cash_rows, "cash account")
        known = [None if row == ABSENT else row for row in account.tolist()]
        reader.unique("cash_account", known, "a second credit line on this cash account")
        for row, bank in enumerate(provider.tolist()):
            if bank != ABSENT and not cash_accounts.central_bank[bank]:
                reader.note(row, "provider", f"{shown(cash_accounts.id[bank])} is no central bank")
        return t.CreditLines(ids, account, provider, _cents(reader, "limit", "nonnegative"))

    def _collateral_links(self, securities: t.Securities, listed: t.Positions) -> t.CollateralLinks:
        reader = self._readers["collateral_links"]
        ids, _ = reader.identifiers()
        reader.require("credit_line", "account", "security")
        line = reader.references("credit_line", self._line_rows, "credit line")
        security = self._named_securities(reader)
        for row, named in enumerate(security.tolist()):
            if named != ABSENT and securities.valuation[named] == ABSENT:
                reader.note(row, "security", f"{shown(securities.id[named])} has no valuation")
        position = self._named_positions(reader.names("account", self._accounts), security)
        on_stock = reader.flags("on_stock")
        has_stock = on_stock & (position != ABSENT) & (position < len(listed))
        base_ceiling = np.zeros(reader.size, dtype=np.int64)
        base_ceiling[has_stock] = listed.quantity[position[has_stock]]
        minimum = self._quantities["collateral_links"]
        return t.CollateralLinks(ids, line, position, minimum, on_stock, base_ceiling)

    def _transactions(self) -> t.Transactions:
        reader = self._readers["transactions"]
        ids, self._transaction_rows = reader.identifiers()
        reader.require("type")
        kind = reader.choices("type", t.TRANSACTION_TYPES)
        for leg, without in ((CASH_LEG, t.FOP), (SECURITIES_LEG, t.PFOD)):
            for field in leg:
                given = reader.given(field)
                reader.note(~given & (kind != without) & (kind != ABSENT), field, "is missing")
                surplus = f"is surplus: a {t.TRANSACTION_TYPES[without]} has no such leg"
                reader.note(given & (kind == without), field, surplus)
        decimals = limits.WEIGHT_DECIMALS
        weights = reader.numbers("weight", decimals, default=10**decimals, sign="positive").tolist()
        texts = {weight: decimal_text(weight, decimals) for weight in set(weights)}
        security = self._named_securities(reader)
        return t.Transactions(
            id=ids,
            type=kind,
            weight=np.array([weight / 10**decimals for weight in weights], dtype=np.float64),
            weight_text=np.array([texts[weight] for weight in weights], dtype=object),
            amount=_cents(reader, "amount", "positive"),
            payer=reader.references("payer", self._cash_rows, "cash account"),
            payee=reader.references("payee", self._cash_rows, "cash account"),
            quantity=self._quantities["transactions"],
            source=self._named_positions(reader.names("deliverer", self._accounts), security),
            target=self._named_positions(reader.names("receiver", self._accounts), security),
        )

    def _links(self) -> t.Links:
        reader = self._readers["links"]
        reader.require(*FIELDS["links"])
        return t.Links(
            reader.references("transaction", self._transaction_rows, "transaction"),
            reader.choices("type", t.LINK_TYPES),
            reader.references("other", self._transaction_rows, "transaction"),
        )


def _position_keys(accounts: Objects, securities: Ints) -> list[tuple[str, int] | None]:
    return [
        None if account is None or security == ABSENT else (account, security)
        for account, security in zip(accounts.tolist(), securities.tolist(), strict=True)
    ]


def _cents(reader: FieldReader, field: str, sign: str) -> Ints:
    cents = reader.numbers(field, CASH_DECIMALS, sign=sign)
    return reader.within(field, cents, _MAX_CENTS, _CASH_LIMIT)


def _quantity_limit(decimals: int) -> str:
    return f"{limits.MAX_STEPS // 10**decimals:,} units for a batch with {decimals} decimals"


def _read_quantities(readers: Mapping[str, FieldReader]) -> tuple[dict[str, Ints], int]:
    """Each table's quantity column in steps, and the decimals that a step stands for."""
    columns = {
        "securities": ("lot_size", _UNIT, "positive"),
        "positions": ("quantity", 0, "any"),
        "collateral_links": ("min_quantity", 0, "nonnegative"),
        "transactions": ("quantity", 0, "positive"),
    }
    finest = {
        name: readers[name].numbers(field, FINEST_DECIMALS, default=default, sign=sign)
        for name, (field, default, sign) in columns.items()
    }
    divisor = int(np.gcd.reduce(np.concatenate([*finest.values(), [_UNIT]])))
    decimals = next(d for d in range(FINEST_DECIMALS + 1) if divisor % (_UNIT // 10**d) == 0)
    step, limit = _UNIT // 10**decimals, _quantity_limit(decimals)
    steps = {
        name: readers[name].within(columns[name][0], numbers // step, limits.MAX_STEPS, limit)
        for name, numbers in finest.items()
    }
    return steps, decimals


def _turnover_errors(tables: t.Tables) -> list[str]:
    trades, positions = tables.transactions, tables.positions

    def past(most: int, sizes: Ints, *sides: Ints) -> list[int]:
        # Summed as floats, which cannot wrap round.
        totals = (np.bincount(side[side >= 0], sizes[side >= 0]) for side in sides)
        return sorted({row for total in totals for row in np.flatnonzero(total > most).tolist()})

    return [
        f"cash account {shown(tables.cash_accounts.id[row])}: "
        f"its turnover is past the limit of {_CASH_LIMIT}"
        for row in past(_MAX_CENTS, trades.amount, trades.payer, trades.payee)
    ] + [
        f"position {shown(positions.account[row])} in "
        f"{shown(tables.securities.id[positions.security[row]])}: "
        f"its turnover is past the limit of {_quantity_limit(tables.quantity_decimals)}"
        for row in past(limits.MAX_STEPS, trades.quantity, trades.source, trades.target)
    ]
