"""A settlement as a confirmation (sese.025) or a status advice (sese.024) to each side."""

import datetime
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from qiskit_ntsp.io.atomic import StrPath
from qiskit_ntsp.io.iso20022 import elements as e
from qiskit_ntsp.io.iso20022.elements import at
from qiskit_ntsp.io.iso20022.folders import (
    REPLIES,
    Message,
    check_message_folder,
    write_message_folder,
)
from qiskit_ntsp.io.iso20022.instructions import DBIT, DELI, InstructedBatch, Instruction, Trade
from qiskit_ntsp.io.iso20022.layouts import ADVICE, CONFIRMATION
from qiskit_ntsp.io.iso20022.matching import near_misses
from qiskit_ntsp.io.iso20022.sides import plain_sides
from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.batch import Batch, flows_of, require_batch
from qiskit_ntsp.settlement.checking import require_valid
from qiskit_ntsp.settlement.eligibility import is_open
from qiskit_ntsp.settlement.failures import explain, obstacles
from qiskit_ntsp.settlement.result import Settlement
from qiskit_ntsp.settlement.values import date_text

_LONGEST_REASON = 210


def write_messages(batch: Batch, settlement: Settlement, folder: StrPath) -> None:
    """Write ISO 20022 replies, a file for each: to both sides of each trade, and to the unmatched.

    What settles gets a sese.025, and what does not a sese.024. Where the batch was read from
    messages, each quotes its side's own `TxId`, and otherwise the transaction's identifier.

    Raises:
        ValueError: Where the settlement is not valid for the batch, or an identifier is one that
            no message can hold.
        FileExistsError: Where the folder has XML files that are not replies of an earlier call.
    """
    write_message_folder(_replies(require_batch(batch), settlement), Path(folder))


def check_replies(batch: Batch, folder: StrPath) -> None:
    """Fail now, and not after a long run, where the replies could not be written."""
    check_message_folder(Path(folder), REPLIES)
    for trade, is_answered in zip(_sides(batch), is_open(batch).tolist(), strict=True):
        for side in trade if is_answered else ():
            e.identifier(side.id), e.security(side.security), e.accounts(side)
            e.quantity(side.quantity, side.measure)
    for side in getattr(batch, "unmatched", ()):
        _advice(side, "", side.quantity, side.amount)


def _sides(batch: Batch) -> Iterator[Trade]:
    known = batch.sides if isinstance(batch, InstructedBatch) else {}
    if len(known) == len(batch):
        return iter(known.values())
    return (known.get(trade.deliverer.id, trade) for trade in plain_sides(batch))


def _replies(batch: Batch, settlement: Settlement) -> Iterator[Message]:
    choice, pledges = require_valid(batch, settlement)
    # Worked out again, since a settlement's file need not list what fails.
    failures = {o.transaction: explain(batch, o) for o in obstacles(batch, choice, pledges)}
    trades, awaiting = batch.transactions, getattr(batch, "awaiting", {})
    paid = np.where(choice.settled, trades.amount, 0)
    paid[choice.split] = flows_of(batch).part_cents(choice.split, choice.parts[choice.split])
    moved = np.where(choice.settled, trades.quantity, choice.parts)
    step, today = 10 ** (t.FINEST_DECIMALS - batch.quantity_decimals), _effective_date(batch)
    for row, trade in enumerate(_sides(batch)):
        done = int(moved[row]) * step, int(paid[row])
        rest = trade.deliverer.quantity - done[0], trade.deliverer.amount - done[1]
        is_late = t.ABSENT != trades.settlement_date[row] < batch.date
        for side, other in (trade, trade[::-1]):
            if choice.settled[row] or done[0]:
                yield _confirmation(side, today, done, None if choice.settled[row] else rest)
            if failure := failures.get(row):
                code, reason = _code(failure.code, side, other), failure.reason
                if failure.transaction in awaiting and not (side.is_held or other.is_held):
                    code, reason = (
                        "LINK",
                        f"linked to {awaiting[failure.transaction]}, which is absent or unmatched",
                    )
                status = at(f"SttlmSts/{'Flng' if is_late else 'Pdg'}", _reason(code, reason))
                yield _advice(side, status, *rest)
    misses = near_misses(unmatched := getattr(batch, "unmatched", ()))
    for side in unmatched:
        reason = _reason("CMIS", misses.get(side, "no instruction matches it"))
        yield _advice(side, at("MtchgSts/Umtchd", reason), side.quantity, side.amount)


def _effective_date(batch: Batch) -> str:
    """Without a date all trades count as due, so the night is that of the latest."""
    day = (
        batch.date if batch.date != t.ABSENT else batch.transactions.settlement_date.max(initial=0)
    )
    return date_text(day) if day > 0 else datetime.date.today().isoformat()


def _code(cause: str, side: Instruction, other: Instruction) -> str:
    if cause == "LACK":
        return "LACK" if side.movement == DELI else "CLAC"
    if cause == "MONY":
        return "MONY" if side.direction == DBIT else "CMON"
    if cause == "PREA" and other.is_held:
        return "BOTH" if side.is_held else "PRCY"
    return "OTHR" if cause == "OPEN" else cause


def _reason(code: str, text: str) -> str:
    return at("Rsn", at("Cd/Cd", code), at("AddtlRsnInf", e.prose(text, _LONGEST_REASON)))


def _confirmation(
    side: Instruction, day: str, done: tuple[int, int], rest: tuple[int, int] | None
) -> Message:
    remaining = rest and (
        at("RmngToBeSttldQty", e.quantity(rest[0], side.measure))
        + at("RmngToBeSttldAmt", e.amount(rest[1], side.currency, side.direction))
    )
    settled = at("SttldQty/Qty", e.quantity(done[0], side.measure))
    text = e.document(
        CONFIRMATION,
        at(
            "TxIdDtls",
            at("AcctOwnrTxId", e.identifier(side.id)),
            e.movement(side),
            e.common_id(side),
        ),
        at("AddtlParams/PrtlSttlm", "PAIN" if rest else None),
        at("TradDtls", e.dates(side), at("FctvSttlmDt/Dt/Dt", day)),
        e.security(side.security),
        at("QtyAndAcctDtls", settled, remaining, e.accounts(side)),
        at("SttlmParams", e.purpose(side)),
        at("SttldAmt", e.amount(done[1], side.currency, side.direction)),
    )
    return CONFIRMATION, side.id, text


def _advice(side: Instruction, status: str, quantity: int, cents: int) -> Message:
    details = at(
        "TxDtls",
        at("SfkpgAcct/Id", e.identifier(side.account)),
        e.security(side.security),
        at("SttlmQty/Qty", e.quantity(quantity, side.measure)),
        at("SttlmAmt", e.amount(cents, side.currency, side.direction)),
        at("SttlmDt/Dt/Dt", side.settlement_date),
        at("TradDt/Dt/Dt", side.trade_date),
        e.movement(side),
        at("SttlmParams", e.purpose(side)),
    )
    references = at("TxId", at("AcctOwnrTxId", e.identifier(side.id)), e.common_id(side))
    # The details are optional, but cannot be had without a settlement date.
    return (
        ADVICE,
        side.id,
        e.document(ADVICE, references, status, details * bool(side.settlement_date)),
    )
