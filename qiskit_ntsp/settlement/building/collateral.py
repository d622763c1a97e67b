"""Builds the collateral links."""

from collections import defaultdict

import numpy as np

from qiskit_ntsp._arrays import Ints, Objects
from qiskit_ntsp.settlement.building.amounts import Quantities, millionths
from qiskit_ntsp.settlement.building.cash import Cash
from qiskit_ntsp.settlement.building.holdings import Holdings
from qiskit_ntsp.settlement.fields import FieldReader
from qiskit_ntsp.settlement.tables import ABSENT, CollateralLinks, Securities
from qiskit_ntsp.settlement.values import shown


def collateral_links(
    reader: FieldReader, quantities: Quantities, cash: Cash, holdings: Holdings
) -> CollateralLinks:
    ids, _ = reader.identifiers()
    reader.require("credit_line", "account", "security")
    line = reader.references("credit_line", cash.line_rows, "credit line")
    security, valuation = holdings.named_securities(reader), millionths(reader, "valuation")
    currency = cash.currency_of(np.append(cash.lines.cash_account, ABSENT)[line])
    _check_valuations(reader, holdings.securities, security, currency)
    position = holdings.named_positions(holdings.named_accounts(reader, "account"), security)
    on_stock, listed = reader.flags("on_stock"), holdings.listed
    has_stock = on_stock & (position != ABSENT) & (position < len(listed))
    base_ceiling = np.zeros(reader.size, dtype=np.int64)
    base_ceiling[has_stock] = listed.quantity[position[has_stock]]
    minimum = quantities["collateral_links", "min_quantity"]
    return CollateralLinks(ids, line, position, minimum, on_stock, base_ceiling, valuation)


def _check_valuations(
    reader: FieldReader, securities: Securities, security: Ints, currency: Objects
) -> None:
    currencies = defaultdict(set)
    for named, code in zip(security.tolist(), currency.tolist(), strict=True):
        if code is not None:
            currencies[named].add(code)
    for row in np.flatnonzero(~reader.given("valuation") & (security != ABSENT)).tolist():
        named = int(security[row])
        if len(currencies[named]) > 1:
            cause = (
                f"is missing: {shown(securities.id[named])} serves lines in "
                f"{' and '.join(sorted(currencies[named]))}, so each link needs its own"
            )
            reader.note(row, "valuation", cause)
        elif securities.valuation[named] == ABSENT:
            reader.note(row, "security", f"{shown(securities.id[named])} has no valuation")
