"""One side of a trade, as a sese.023 instructs it."""

import datetime
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from qiskit_ntsp.io.iso20022.layouts import MEASURES, Record
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.tables import CASH_DECIMALS, FINEST_DECIMALS
from qiskit_ntsp.settlement.values import read_currency, read_flag, read_number, shown

DELI, RECE, CRDT, DBIT = "DELI", "RECE", "CRDT", "DBIT"
OPPOSITE = {DELI: RECE, RECE: DELI, CRDT: DBIT, DBIT: CRDT, None: None}
_MATCHED_CONDITIONS = {"NOMC", "CCPN", "XCPN"}
_PRIORITIES = {1: "reserved", 2: "top", 3: "high", 4: None}


class Link(NamedTuple):
    """To the instruction `id` of an `owner`, or to a `pool`."""

    position: str
    id: str | None = None
    owner: str | None = None
    pool: str | None = None


@dataclass(slots=True, eq=False, kw_only=True)
class Instruction:
    """`quantity` is in millionths, `amount` in cents. Without a `direction` it is free of payment.

    `parties` must be the same on both sides, and `details` wherever both state them.
    """

    id: str
    movement: str
    security: str | None
    quantity: int
    account: str | None
    place: str = ""
    measure: str = "Unit"
    amount: int = 0
    currency: str | None = None
    direction: str | None = None
    cash_account: str | None = None
    common_id: str | None = None
    trade_date: str | None = None
    settlement_date: str | None = None
    owners: tuple[str, ...] = ()
    other_account: str | None = None
    other_cash_account: str | None = None
    parties: tuple[Any, ...] = ()
    details: tuple[Any, ...] = ()
    conditions: tuple[str, ...] = ()
    is_matched: bool = False
    is_held: bool = False
    priority: str | None = None
    partial: str | None = None
    purpose: str = "TRAD"
    purpose_issuer: str | None = None
    links: Sequence[Link] = ()

    def __str__(self) -> str:
        return f"{self.place} ({shown(self.id)})"


class Trade(NamedTuple):
    """The deliverer's amount is the one that settles."""

    deliverer: Instruction
    receiver: Instruction


class InstructedBatch(Batch):
    """A batch from messages, which keeps what is needed to answer them."""

    sides: dict[str, Trade]
    unmatched: list[Instruction]
    awaiting: dict[str, str]  # for a trade that is held by a link, the instruction that it needs


def instruction_of(record: Record, place: str) -> Instruction:
    """Raises `ValueError` with the element at fault."""
    movement = _code(record, "movement", "SctiesMvmntTp", DELI, RECE)
    is_paid = _code(record, "payment", "Pmt", "APMT", "FREE") == "APMT"
    measure, quantity = quantity_in(record)
    if measure is None:
        raise ValueError("SttlmQty: expected a Unit or a FaceAmt")
    security, account = security_in(record), record.get("account")
    if quantity < 0 or not (quantity or is_paid):
        raise ValueError(f"SttlmQty: must be positive, got {shown(record[measure])}")
    if quantity and not (security and account):
        raise ValueError(f"{'SfkpgAcct/Id' if security else 'FinInstrmId/ISIN'} is missing")
    direction = _code(record, "direction", "SttlmAmt/CdtDbtInd", CRDT, DBIT) if is_paid else None
    accounts = {movement: account, OPPOSITE[movement]: None}
    own = (record.get("owner"), record.get(f"{movement}_party"))
    return Instruction(
        id=read_field(record, "id", "TxId", str),
        place=place,
        movement=movement,
        security=_shared(security),
        quantity=quantity,
        measure=measure,
        account=_shared(account),
        amount=read_field(record, "amount", "SttlmAmt/Amt", _cents) if is_paid else 0,
        currency=read_field(record, "currency", "Amt/@Ccy", _currency) if is_paid else None,
        direction=direction,
        cash_account=_shared(record.get("cash_account") or record.get(f"{direction}_account")),
        common_id=record.get("common_id"),
        trade_date=_optional(record, "trade_date", "TradDt", day_in),
        settlement_date=_optional(record, "settlement_date", "SttlmDt", day_in),
        owners=tuple(map(_full_bic, filter(None, own))),
        other_account=_shared(record.get(f"{OPPOSITE[movement]}_account")),
        other_cash_account=_shared(record.get(f"{OPPOSITE[direction]}_account")),
        parties=tuple([_party(record, field) for field in _PARTIES]),
        details=(
            record.get("common_id"),
            _party(record, "DELI_client"),
            _party(record, "RECE_client"),
            _shared(record.get("DELI_account") or accounts[DELI]),
            _shared(record.get("RECE_account") or accounts[RECE]),
        ),
        conditions=tuple(sorted(_MATCHED_CONDITIONS.intersection(record.get("conditions", ())))),
        is_matched=record.get("matching") == "MACH",
        is_held=bool(_optional(record, "hold", "HldInd/Ind", read_flag)),
        priority=_optional(record, "priority", "Prty/Nmrc", _priority),
        partial=_code(record, "partial", "PrtlSttlmInd", "NPAR", "PART", "PARC", "PARQ")
        if "partial" in record
        else None,
        purpose=sys.intern(record.get("purpose", "TRAD")),
        purpose_issuer=record.get("purpose_issuer"),
        links=[_link(link) for link in record["links"] if link.get("position", "INFO") != "INFO"]
        if "links" in record
        else (),
    )


_PARTIES = "DELI_depository", "DELI_party", "RECE_depository", "RECE_party"


def security_in(record: Record) -> str | None:
    return record.get("isin") or record.get("other_id")


def quantity_in(record: Record, prefix: str = "") -> tuple[str | None, int]:
    """The measure, and the number of millionths."""
    for measure in MEASURES:
        if prefix + measure in record:
            return measure, read_field(record, prefix + measure, measure, _millionths)
    return None, 0


@lru_cache(maxsize=1_000)
def day_in(text: str) -> str:
    """Of an ISO date, with or without a time and a zone."""
    try:
        return datetime.date.fromisoformat(text[:10]).isoformat()
    except ValueError:
        raise ValueError(f"expected a date such as 2026-03-02, got {shown(text)}") from None


def read_field(record: Record, field: str, element: str, read: Any) -> Any:
    if (text := record.get(field)) is None:
        raise ValueError(f"{element} is missing")
    try:
        return read(text)
    except ValueError as error:
        raise ValueError(f"{element}: {error}") from None


def _optional(record: Record, field: str, element: str, read: Any) -> Any:
    return read_field(record, field, element, read) if field in record else None


def _code(record: Record, field: str, element: str, *codes: str) -> str:
    code = read_field(record, field, element, str.upper)
    if code not in codes:
        raise ValueError(f"{element}: expected {' or '.join(codes)}, got {shown(record[field])}")
    return sys.intern(code)


def _shared(text: str | None) -> str | None:
    """One string for a name that many instructions have."""
    return text and sys.intern(text)


@lru_cache(maxsize=1_000)
def _currency(text: str) -> str:
    return sys.intern(read_currency(text))


def _cents(text: str) -> int:
    if (cents := read_number(text, CASH_DECIMALS)) <= 0:
        raise ValueError(f"must be positive, got {shown(text)}")
    return cents


@lru_cache(maxsize=10_000)
def _millionths(text: str) -> int:
    return read_number(text, FINEST_DECIMALS)


def _priority(text: str) -> str | None:
    if (number := read_number(text, 0)) not in _PRIORITIES:
        raise ValueError(f"expected 0001 to 0004, got {shown(text)}")
    return _PRIORITIES[number]


@lru_cache(maxsize=100_000)
def _full_bic(name: str) -> str:
    """A BIC of 8 characters is that of the head office, XXX."""
    return sys.intern(name.removesuffix("XXX") if len(name) == 11 else name)


def _party(record: Record, field: str) -> str | None:
    if field not in record:
        return None
    issuer = record.get(f"{field}_issuer")
    return sys.intern(f"{record[field]} of {issuer}") if issuer else _full_bic(record[field])


def _link(record: Record) -> Link:
    position = _code(record, "position", "Lnkgs/PrcgPos", "AFTE", "BEFO", "WITH")
    if "pool" in record:
        if position != "WITH":
            raise ValueError(f"Lnkgs: a PoolId goes with WITH, not {position}")
        return Link(position, pool=record["pool"])
    name = record.get("other") or read_field(record, "id", "Lnkgs/Ref/SctiesSttlmTxId", str)
    return Link(position, name, _full_bic(record["owner"]) if "owner" in record else None)
