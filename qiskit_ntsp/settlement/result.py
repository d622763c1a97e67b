"""The settlement, and the one exact check through which every settlement leaves."""

import copy
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from qiskit_ntsp._arguments import share
from qiskit_ntsp.settlement.batch import Batch, require_batch
from qiskit_ntsp.settlement.collateral import Pledges
from qiskit_ntsp.settlement.display import settlement_html
from qiskit_ntsp.settlement.failures import Failure, explain, obstacles
from qiskit_ntsp.settlement.ledger import DEFAULT_VALUE_WEIGHT, closing_ledger, payoff
from qiskit_ntsp.settlement.records import header_errors
from qiskit_ntsp.settlement.rules import broken_rules, valid_pledges
from qiskit_ntsp.settlement.tables import Flags
from qiskit_ntsp.settlement.values import read_number, read_text, shown

SETTLEMENT_FORMAT = "ntsp-settlement"
SETTLEMENT_VERSION = 1
PAYOFF_TOLERANCE = 1e-9
_ROUNDING = 1e-13


@dataclass(frozen=True, kw_only=True, repr=False)
class Settlement:
    """Which transactions settle, and with what pledges.

    Attributes:
        solver: The name of the solver that found it.
        value_weight: The weight of value against volume in the payoff.
        payoff: Its payoff, from 0 to 1.
        upper_bound: A proven bound on the payoff of any valid settlement, or `None`.
        settled: The identifiers of the transactions that settle.
        pledged_lots: The lots of each collateral link that pledges any.
        failed: The other transactions, each with its reason.
        details: The file's further keys: what the solver has to add, such as `interrupted`.
    """

    solver: str
    value_weight: float
    payoff: float
    upper_bound: float | None = None
    settled: tuple[str, ...]
    pledged_lots: Mapping[str, int] = field(default_factory=dict)
    failed: tuple[Failure, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def gap(self) -> float | None:
        """How far the payoff is below the bound, as a share of the bound."""
        if self.upper_bound is None:
            return None
        return max(0.0, 1 - self.payoff / self.upper_bound) if self.upper_bound else 0.0

    def to_dict(self) -> dict[str, Any]:
        """The content of the settlement's file."""
        return {
            "format": SETTLEMENT_FORMAT,
            "version": SETTLEMENT_VERSION,
            "solver": self.solver,
            "value_weight": self.value_weight,
            "payoff": self.payoff,
            "upper_bound": self.upper_bound,
            **copy.deepcopy(dict(self.details)),
            "settled": list(self.settled),
            "pledged_lots": dict(self.pledged_lots),
            "failed": [
                {"transaction": item.transaction, "code": item.code, "reason": item.reason}
                for item in self.failed
            ],
        }

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> "Settlement":
        """The settlement of a parsed file. Raises `ValueError` with each bad field."""
        if errors := header_errors(document, SETTLEMENT_FORMAT, SETTLEMENT_VERSION):
            raise ValueError(errors[0])
        values: dict[str, Any] = {"solver": "unknown", "value_weight": DEFAULT_VALUE_WEIGHT}
        for name, read in _READERS.items():
            try:
                if document.get(name) is not None:
                    values[name] = read(document[name])
                elif name in ("settled", "payoff"):
                    raise ValueError("is missing")
            except ValueError as error:
                errors.append(f"{name}: {error}")
        if errors:
            raise ValueError("; ".join(errors))
        known = {"format", "version", *_READERS}
        details = {name: _plain(value) for name, value in document.items() if name not in known}
        return Settlement(**values, details=details)

    def __repr__(self) -> str:
        return (
            f"<Settlement by {self.solver}: {len(self.settled):,} settled, "
            f"{len(self.failed):,} failed, payoff {self.payoff:.6f}>"
        )

    def _repr_html_(self) -> str:
        return settlement_html(self)


def require_settlement(settlement: Settlement) -> Settlement:
    if not isinstance(settlement, Settlement):
        raise TypeError(
            f"expected a Settlement, got {type(settlement).__name__}: "
            "an optimizer's result has one as its attribute settlement"
        )
    return settlement


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return float(value) if isinstance(value, Decimal) else value


def _read_real(value: Any) -> float:
    decimals = 330  # more than a float has
    return read_number(value, decimals) / 10**decimals


def _read_list(value: Any) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise ValueError(f"expected a list, got {shown(value)}")
    return list(value)


def _read_lots(value: Any) -> dict[str, int]:
    if not isinstance(value, Mapping):
        raise ValueError(f"expected the lots of each collateral link, got {shown(value)}")
    lots = {}
    for link, number in value.items():
        try:
            lots[read_text(link)] = read_number(number, 0)
        except ValueError:
            raise ValueError(f"{link}: {shown(number)} is not a whole number of lots") from None
    return lots


def _read_failure(value: Any) -> Failure:
    if not isinstance(value, Mapping) or "transaction" not in value:
        raise ValueError(f"expected a record with a transaction, got {shown(value)}")
    return Failure(*(read_text(value.get(name, "")) for name in ("transaction", "code", "reason")))


_READERS: dict[str, Any] = {
    "solver": read_text,
    "value_weight": lambda value: share("it", _read_real(value)),
    "payoff": _read_real,
    "upper_bound": _read_real,
    "settled": lambda value: tuple(map(read_text, _read_list(value))),
    "pledged_lots": _read_lots,
    "failed": lambda value: tuple(map(_read_failure, _read_list(value))),
}


def conclude(
    batch: Batch,
    settled: Flags,
    *,
    solver: str,
    value_weight: float,
    pledges: Pledges | None = None,
    upper_bound: float | None = None,
    details: Mapping[str, Any] | None = None,
) -> Settlement:
    """Check a solver's answer in integers, make its pledges minimal and explain its failures."""
    pledges = valid_pledges(batch, settled, pledges)
    if pledges is None:
        raise RuntimeError(f"the {solver} solver's answer breaks the settlement rules")
    worth = payoff(batch, settled, value_weight)
    return Settlement(
        solver=solver,
        value_weight=float(value_weight),
        payoff=worth,
        upper_bound=None if upper_bound is None else tidy_bound(upper_bound, worth),
        settled=tuple(batch.transactions.id[settled].tolist()),
        pledged_lots={batch.collateral_links.id[link]: lots for link, lots in pledges.items()},
        failed=tuple(explain(batch, item) for item in obstacles(batch, settled, pledges)),
        details=dict(details or {}),
    )


def tidy_bound(upper_bound: float, worth: float) -> float:
    """A bound that differs from the payoff only by the order of a sum is that payoff."""
    return worth if upper_bound < worth + _ROUNDING else min(1.0, float(upper_bound))


def in_rows(batch: Batch, settlement: Settlement) -> tuple[Flags, Pledges]:
    """A settlement's choice and pledges by row. What the batch does not know is left out."""
    chosen, lots = set(settlement.settled), settlement.pledged_lots
    settled = np.array([name in chosen for name in batch.transactions.id.tolist()], dtype=bool)
    links = enumerate(batch.collateral_links.id.tolist())
    return settled, {link: int(lots[name]) for link, name in links if lots.get(name, 0) > 0}


def verify(batch: Batch, settlement: Settlement | Mapping[str, Any]) -> list[str]:
    """The rules that a settlement breaks, checked in exact arithmetic. Empty when it is valid.

    The stated payoff and bound are checked too. A dictionary is read as a settlement file.
    """
    require_batch(batch)
    if not isinstance(settlement, Settlement):
        settlement = Settlement.from_dict(settlement)
    settled, pledges = in_rows(batch, settlement)
    broken = _misnamed(batch, settlement)
    broken += broken_rules(batch, settled, pledges, closing_ledger(batch, settled))
    worth = payoff(batch, settled, settlement.value_weight)
    if not abs(worth - settlement.payoff) <= PAYOFF_TOLERANCE:
        broken.append(f"the payoff is stated as {settlement.payoff}, but is {worth}")
    if settlement.upper_bound is not None and settlement.upper_bound < worth - PAYOFF_TOLERANCE:
        broken.append(f"the upper bound {settlement.upper_bound} is below the payoff {worth}")
    return broken


def _misnamed(batch: Batch, settlement: Settlement) -> list[str]:
    transactions, links = set(batch.transaction_ids), set(batch.collateral_links.id.tolist())
    errors = []
    for name, count in Counter(settlement.settled).items():
        if name not in transactions:
            errors.append(f"unknown transaction {name}")
        elif count > 1:
            errors.append(f"{name} is listed as settled {count} times")
    for name, lots in settlement.pledged_lots.items():
        if name not in links:
            errors.append(f"unknown collateral link {name}")
        elif lots < 0 or lots != int(lots):
            errors.append(f"{name} pledges {lots} lots, which is not a whole number of 0 or more")
    return errors
