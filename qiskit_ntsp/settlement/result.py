"""The settlement, and the content of its file."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from qiskit_ntsp._arguments import share
from qiskit_ntsp.settlement.display import settlement_html
from qiskit_ntsp.settlement.failures import Failure, Shortfall
from qiskit_ntsp.settlement.payoff import DEFAULT_VALUE_WEIGHT
from qiskit_ntsp.settlement.records import header_errors, stated_version
from qiskit_ntsp.settlement.tables import CASH_DECIMALS, FINEST_DECIMALS
from qiskit_ntsp.settlement.values import decimal_text, read_number, read_text, shown

SETTLEMENT_FORMAT = "ntsp-settlement"
SETTLEMENT_VERSION = 2


@dataclass(frozen=True, kw_only=True, repr=False)
class Settlement:
    """Which transactions settle, and with what pledges.

    Attributes:
        solver: The name of the solver that found it.
        value_weight: The weight of value against volume in the payoff.
        payoff: Its payoff, from 0 to 1.
        upper_bound: A proven bound on the payoff of any valid settlement, or `None`.
        settled: The identifiers of the transactions that settle whole.
        partial: The quantity that settles of each transaction that settles in part.
        pledged_lots: The lots of each collateral link that pledges any.
        failed: The other open transactions, and the rest of each part, with what each lacks.
        details: The file's further keys: what the solver has to add, such as `interrupted`.
        version: That of its file, which is that of its batch's file.
    """

    solver: str
    value_weight: float
    payoff: float
    upper_bound: float | None = None
    settled: tuple[str, ...]
    partial: Mapping[str, Decimal] = field(default_factory=dict)
    pledged_lots: Mapping[str, int] = field(default_factory=dict)
    failed: tuple[Failure, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    version: int = 1

    @property
    def gap(self) -> float | None:
        """How far the payoff is below the bound, as a share of the bound."""
        if self.upper_bound is None:
            return None
        return max(0.0, 1 - self.payoff / self.upper_bound) if self.upper_bound else 0.0

    def to_dict(self) -> dict[str, Any]:
        """The content of the settlement's file."""
        version = 2 if self.partial else self.version
        parts = {name: f"{Decimal(quantity):f}" for name, quantity in self.partial.items()}
        return {
            "format": SETTLEMENT_FORMAT,
            "version": version,
            "solver": self.solver,
            "value_weight": self.value_weight,
            "payoff": self.payoff,
            "upper_bound": self.upper_bound,
            **copy.deepcopy(dict(self.details)),
            "settled": list(self.settled),
            **({"partial": parts} if version > 1 else {}),
            "pledged_lots": dict(self.pledged_lots),
            "failed": list(map(_failure_record, self.failed)),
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
        return Settlement(**values, details=details, version=stated_version(document, 1))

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


def _failure_record(failure: Failure) -> dict[str, Any]:
    record: dict[str, Any] = {
        "transaction": failure.transaction,
        "code": failure.code,
        "reason": failure.reason,
    }
    if failure.shortfalls is not None:
        record["shortfalls"] = [
            {"account": each.account, "security": each.security, "missing": f"{each.missing:f}"}
            for each in failure.shortfalls
        ]
    return record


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


def _read_parts(value: Any) -> dict[str, Decimal]:
    if not isinstance(value, Mapping):
        raise ValueError(f"expected the quantity of each transaction, got {shown(value)}")
    parts = {}
    for name, quantity in value.items():
        try:
            scaled = read_number(quantity, FINEST_DECIMALS)
            parts[read_text(name)] = Decimal(decimal_text(scaled, FINEST_DECIMALS))
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    return parts


def _read_failure(value: Any) -> Failure:
    if not isinstance(value, Mapping) or "transaction" not in value:
        raise ValueError(f"expected a record with a transaction, got {shown(value)}")
    name, code, reason = (
        read_text(value.get(key, "")) for key in ("transaction", "code", "reason")
    )
    if value.get("shortfalls") is None:
        return Failure(name, code, reason)
    try:
        shortfalls = tuple(map(_read_shortfall, _read_list(value["shortfalls"])))
    except ValueError as error:
        raise ValueError(f"{name}, shortfalls: {error}") from None
    return Failure(name, code, reason, shortfalls)


def _read_shortfall(value: Any) -> Shortfall:
    if not isinstance(value, Mapping) or not {"account", "missing"} <= value.keys():
        raise ValueError(
            f"expected a record with an account and what is missing, got {shown(value)}"
        )
    security = None if value.get("security") is None else read_text(value["security"])
    scaled, keep = read_number(value["missing"], FINEST_DECIMALS), 0 if security else CASH_DECIMALS
    missing = Decimal(decimal_text(scaled, FINEST_DECIMALS, keep=keep))
    return Shortfall(read_text(value["account"]), security, missing)


_READERS: dict[str, Any] = {
    "solver": read_text,
    "value_weight": lambda value: share("it", _read_real(value)),
    "payoff": _read_real,
    "upper_bound": _read_real,
    "settled": lambda value: tuple(map(read_text, _read_list(value))),
    "partial": _read_parts,
    "pledged_lots": _read_lots,
    "failed": lambda value: tuple(map(_read_failure, _read_list(value))),
}
