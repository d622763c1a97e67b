"""Builds the transactions and the links between them."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from qiskit_ntsp._arrays import Flags, Floats, Ints, Objects
from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.building.amounts import Quantities, cents
from qiskit_ntsp.settlement.building.cash import Cash
from qiskit_ntsp.settlement.building.holdings import Holdings
from qiskit_ntsp.settlement.fields import FieldReader
from qiskit_ntsp.settlement.limits import MAX_SEQUENCE, WEIGHT_DECIMALS
from qiskit_ntsp.settlement.schema import CASH_LEG, FIELDS, SECURITIES_LEG
from qiskit_ntsp.settlement.tables import ABSENT
from qiskit_ntsp.settlement.values import decimal_text, shown

# ISO 20022 counts down from 0004, and a spreadsheet drops the zeros.
_ISO_PRIORITIES = {f"{zeros}{4 - code}": code for code in range(4) for zeros in ("", "000")}


def transactions(
    reader: FieldReader, quantities: Quantities, cash: Cash, holdings: Holdings
) -> tuple[t.Transactions, dict[str, int]]:
    """The table, and the row of each identifier."""
    ids, rows = reader.identifiers()
    reader.require("type")
    kind = reader.choices("type", t.TRANSACTION_TYPES)
    security = holdings.named_securities(reader)
    deliverer = holdings.named_accounts(reader, "deliverer")
    receiver = holdings.named_accounts(reader, "receiver")
    sides = {side: cash.named(reader, side) for side in ("payer", "payee")}
    currency = reader.currencies("currency")
    implied = {}
    if holdings.cash_of:
        # In a DwP the cash goes the way of the securities.
        holders = {
            "payer": np.where(kind == t.DWP, deliverer, receiver),
            "payee": np.where(kind == t.DWP, receiver, deliverer),
        }
        has_both_legs = (kind == t.DVP) | (kind == t.DWP)
        implied = _imply_sides(reader, sides, holders, currency, has_both_legs, cash, holdings)
    _check_legs(reader, kind, implied)
    _check_currencies(reader, sides["payer"], sides["payee"], currency, cash)
    optional = _optional_columns(reader)
    weight, weight_text = _weights(reader, optional.get("priority"))
    table = t.Transactions(
        id=ids,
        type=kind,
        weight=weight,
        weight_text=weight_text,
        amount=cents(reader, "amount", "positive"),
        payer=sides["payer"],
        payee=sides["payee"],
        quantity=quantities["transactions", "quantity"],
        source=holdings.named_positions(deliverer, security),
        target=holdings.named_positions(receiver, security),
        **optional,
    )
    return table, rows


def links(reader: FieldReader, transaction_rows: Mapping[str, int]) -> t.Links:
    reader.require(*FIELDS["links"])
    return t.Links(
        reader.references("transaction", transaction_rows, "transaction"),
        reader.choices("type", t.LINK_TYPES),
        reader.references("other", transaction_rows, "transaction"),
    )


def _imply_sides(
    reader: FieldReader,
    sides: Mapping[str, Ints],
    holders: Mapping[str, Objects],
    currency: Objects,
    has_both_legs: Flags,
    cash: Cash,
    holdings: Holdings,
) -> dict[str, Flags]:
    """Fill in `sides` from the securities accounts. Returns where they had anything to say."""
    lacks = {side: has_both_legs & ~reader.given(side) for side in sides}
    implied = {side: np.zeros(reader.size, dtype=bool) for side in sides}
    for row in np.flatnonzero(lacks["payer"] | lacks["payee"]).tolist():
        options = {
            side: holdings.cash_of.get(holders[side][row], {}) for side in sides if lacks[side][row]
        }
        named = [cash.accounts.currency[at[row]] for at in sides.values() if at[row] != ABSENT]
        stated = [currency[row]] if currency[row] else named
        common = stated or [c for c in options.get("payer", ()) if c in options.get("payee", ())]
        for side, own in options.items():
            fitting = own if len(own) == 1 else {c: own[c] for c in common if c in own}
            implied[side][row] = bool(own)
            if len(fitting) == 1:
                (sides[side][row],) = fitting.values()
            elif own:
                cause = f"is missing, and {shown(holders[side][row])} has cash accounts in "
                reader.note(row, side, f"{cause}{' and '.join(own)}: state one as the currency")
    return implied


def _check_legs(reader: FieldReader, kind: Ints, implied: Mapping[str, Flags]) -> None:
    for leg, without in ((CASH_LEG, t.FOP), (SECURITIES_LEG, t.PFOD)):
        for field in leg:
            given = reader.given(field)
            is_known = given | implied.get(field, False)
            reader.note(~is_known & (kind != without) & (kind != ABSENT), field, "is missing")
            surplus = f"is surplus: a {t.TRANSACTION_TYPES[without]} has no such leg"
            reader.note(given & (kind == without), field, surplus)


def _check_currencies(
    reader: FieldReader, payer: Ints, payee: Ints, stated: Objects, cash: Cash
) -> None:
    paying, paid = cash.currency_of(payer), cash.currency_of(payee)
    moves_cash = (payer != ABSENT) & (payee != ABSENT)
    for row in np.flatnonzero(moves_cash & (paying != paid)).tolist():
        cause = f"{cash.described(payee[row])}, but its payer {cash.described(payer[row])}"
        reader.note(row, "payee", cause)
    is_other = moves_cash & (paying == paid) & stated.astype(bool) & (stated != paying)
    for row in np.flatnonzero(is_other).tolist():
        reader.note(row, "currency", f"is {stated[row]}, but its accounts are in {paying[row]}")


def _optional_columns(reader: FieldReader) -> dict[str, Any]:
    def sequences(field: str) -> Ints:
        numbers = reader.numbers(field, 0, default=t.LAST_SEQUENCE, sign="positive")
        return reader.within(field, numbers, MAX_SEQUENCE, f"{MAX_SEQUENCE:,}")

    readers: dict[str, Any] = {
        "partial": reader.flags,
        "min_partial_amount": partial(cents, reader, sign="nonnegative"),
        "priority": partial(reader.choices, names=t.PRIORITIES, default=0, aliases=_ISO_PRIORITIES),
        "status": partial(reader.choices, names=t.STATUSES, default=t.PENDING),
        "settlement_date": reader.dates,
        "sequence": sequences,
    }
    return {field: read(field) for field, read in readers.items() if reader.has(field)}


def _weights(reader: FieldReader, priority: Ints | None) -> tuple[Floats, Objects]:
    one = 10**WEIGHT_DECIMALS
    scaled = reader.numbers("weight", WEIGHT_DECIMALS, default=one, sign="positive")
    if priority is not None:
        by_priority = np.array(t.PRIORITY_WEIGHTS, dtype=object)[priority] * one
        scaled = np.where(reader.given("weight"), scaled, by_priority)
    weights = scaled.tolist()
    texts = {weight: decimal_text(weight, WEIGHT_DECIMALS) for weight in set(weights)}
    return (
        np.array([weight / one for weight in weights], dtype=np.float64),
        np.array([texts[weight] for weight in weights], dtype=object),
    )
