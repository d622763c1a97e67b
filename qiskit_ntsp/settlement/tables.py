"""A batch's columns.

Cash is in cents. Quantities are in *steps* of `10 ** -quantity_decimals` units, the finest that
the batch uses. A reference is a row number in another table, or `ABSENT`.
"""

from dataclasses import dataclass, fields
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Objects: TypeAlias = NDArray[np.object_]

ABSENT = -1
CASH_DECIMALS = 2
FINEST_DECIMALS = 6

TRANSACTION_TYPES = ("DvP", "DwP", "FoP", "PfoD")
DVP, DWP, FOP, PFOD = range(4)
LINK_TYPES = ("after", "before", "with")
AFTER, BEFORE, WITH = range(3)

_T = TypeVar("_T", bound="Table")


@dataclass(frozen=True, eq=False)
class Table:
    """Read-only columns of one length."""

    def __post_init__(self) -> None:
        for column in self._columns():
            column.setflags(write=False)

    def _columns(self) -> tuple[NDArray[Any], ...]:
        return tuple(getattr(self, field.name) for field in fields(self))

    def __len__(self) -> int:
        return len(self._columns()[0])

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that a copy is read-only too.
        return type(self), self._columns()

    def take(self: _T, rows: NDArray[Any]) -> _T:
        return type(self)(*(column[rows] for column in self._columns()))


@dataclass(frozen=True, eq=False)
class Securities(Table):
    id: Objects
    lot_size: Ints
    valuation: Ints  # millionths of a euro for a unit, or ABSENT


@dataclass(frozen=True, eq=False)
class CashAccounts(Table):
    id: Objects
    balance: Ints
    central_bank: Flags


@dataclass(frozen=True, eq=False)
class Positions(Table):
    account: Objects
    security: Ints
    quantity: Ints
    issuer: Flags
    listed: Flags  # false where only a transaction or a collateral link names the position


@dataclass(frozen=True, eq=False)
class CreditLines(Table):
    id: Objects
    cash_account: Ints
    provider: Ints
    limit: Ints


@dataclass(frozen=True, eq=False)
class CollateralLinks(Table):
    id: Objects
    credit_line: Ints
    position: Ints
    min_quantity: Ints
    on_stock: Flags
    base_ceiling: Ints  # the ceiling before any purchase settles


@dataclass(frozen=True, eq=False)
class Transactions(Table):
    id: Objects
    type: Ints
    weight: Floats
    weight_text: Objects  # the exact decimal, so that a batch is written as it was read
    amount: Ints  # 0 without a cash leg
    payer: Ints
    payee: Ints
    quantity: Ints  # 0 without a securities leg
    source: Ints  # the deliverer's position
    target: Ints  # the receiver's position


@dataclass(frozen=True, eq=False)
class Links(Table):
    transaction: Ints
    type: Ints
    other: Ints


@dataclass(frozen=True, eq=False, repr=False)
class Tables:
    securities: Securities
    cash_accounts: CashAccounts
    positions: Positions
    credit_lines: CreditLines
    collateral_links: CollateralLinks
    transactions: Transactions
    links: Links
    quantity_decimals: int
