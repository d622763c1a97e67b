"""A batch's columns.

Cash is in cents. Quantities are in *steps* of `10 ** -quantity_decimals` units, the finest that
the batch uses. A reference is a row number in another table, or `ABSENT`.
"""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from qiskit_ntsp._arrays import Flags, Floats, Ints, Objects

ABSENT = -1
CASH_DECIMALS = 2
FINEST_DECIMALS = 6

TRANSACTION_TYPES = ("DvP", "DwP", "FoP", "PfoD")
DVP, DWP, FOP, PFOD = range(4)
LINK_TYPES = ("after", "before", "with")
AFTER, BEFORE, WITH = range(3)
STATUSES = ("pending", "held", "cancelled", "settled")
PENDING, HELD, CANCELLED, SETTLED = range(4)
PRIORITIES = ("normal", "high", "top", "reserved")
PRIORITY_WEIGHTS = (1, 10, 100, 1_000)
EURO = "EUR"
LAST_SEQUENCE = 4

_T = TypeVar("_T", bound="Table")


def _optional(default: Any) -> Any:
    """A column that may be left out. It then has this value throughout, and takes no memory."""
    value = np.array(default, dtype={bool: bool, int: np.int64}.get(type(default), object))
    return field(default=None, metadata={"default": value})


@dataclass(frozen=True, eq=False)
class Table:
    """Read-only columns of one length."""

    def __post_init__(self) -> None:
        for column in fields(self):
            if (values := getattr(self, column.name)) is None:
                vars(self)[column.name] = np.broadcast_to(column.metadata["default"], len(self))
            else:
                values.setflags(write=False)

    def stated(self, name: str) -> Flags:
        """Where an optional column differs from its default."""
        return getattr(self, name) != self.__dataclass_fields__[name].metadata["default"]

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
    valuation: Ints  # millionths of the currency for a unit, or ABSENT
    unit_multiple: Ints = _optional(ABSENT)  # ABSENT is one unit
    min_settlement: Ints = _optional(0)
    price: Ints = _optional(ABSENT)  # as the valuation
    penalty_rate: Ints = _optional(ABSENT)  # millionths of a basis point


@dataclass(frozen=True, eq=False)
class Currencies(Table):
    id: Objects
    rate_text: Objects  # the exact decimal


@dataclass(frozen=True, eq=False)
class CashAccounts(Table):
    id: Objects
    balance: Ints
    central_bank: Flags
    currency: Objects = _optional(EURO)
    overdraft: Ints = _optional(0)
    owner: Objects = _optional(None)


@dataclass(frozen=True, eq=False)
class SecuritiesAccounts(Table):
    """Empty, or all of them, with a row for each currency."""

    id: Objects
    owner: Objects
    cash_account: Ints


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
    valuation: Ints = _optional(ABSENT)  # ABSENT is the security's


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
    partial: Flags = _optional(False)
    min_partial_amount: Ints = _optional(0)
    priority: Ints = _optional(0)
    status: Ints = _optional(PENDING)
    settlement_date: Ints = _optional(ABSENT)  # as `date.toordinal` counts
    sequence: Ints = _optional(LAST_SEQUENCE)


@dataclass(frozen=True, eq=False)
class Links(Table):
    transaction: Ints
    type: Ints
    other: Ints


_NO_NAMES = np.zeros(0, dtype=object)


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
    currencies: Currencies = field(default=Currencies(_NO_NAMES, _NO_NAMES))
    securities_accounts: SecuritiesAccounts = field(
        default=SecuritiesAccounts(_NO_NAMES, _NO_NAMES, np.zeros(0, dtype=np.int64))
    )
    date: int = ABSENT
