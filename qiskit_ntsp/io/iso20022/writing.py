"""A batch as instructions and statements, with tables for what no message carries."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from qiskit_ntsp.io.atomic import StrPath
from qiskit_ntsp.io.csv_writing import ABOUT
from qiskit_ntsp.io.iso20022 import elements as e
from qiskit_ntsp.io.iso20022.elements import at
from qiskit_ntsp.io.iso20022.folders import MESSAGES_FORMAT, Message, write_message_folder
from qiskit_ntsp.io.iso20022.instructions import CRDT, DBIT, DELI, Instruction, Trade
from qiskit_ntsp.io.iso20022.layouts import CASH, HOLDINGS, INSTRUCTION
from qiskit_ntsp.io.iso20022.linking import LINK_TYPES
from qiskit_ntsp.io.iso20022.rows import KEYS
from qiskit_ntsp.io.iso20022.sides import plain_sides
from qiskit_ntsp.io.sheets import Columns
from qiskit_ntsp.settlement import tables as t
from qiskit_ntsp.settlement.batch import Batch, require_batch
from qiskit_ntsp.settlement.columns import file_header, plain_columns
from qiskit_ntsp.settlement.schema import BATCH_VERSION, CASH_LEG, SECURITIES_LEG

_CARRIED = {
    "transactions": {"type", *CASH_LEG, *SECURITIES_LEG, "partial", "priority", "settlement_date"},
    "cash_accounts": {"balance", "currency"},
    "positions": {"quantity"},
}
_POSITIONS = {name: code for code, name in LINK_TYPES.items()}
_DEPOSITORY = "NTSPZZZZXXX"  # no country has the code ZZ, so no institution has this BIC


def write_instructions(batch: Batch, folder: StrPath) -> None:
    """Write a batch as a folder of ISO 20022 messages, which `read_batch` reads.

    Each side of a trade gets a sese.023, each securities account a semt.002 and each cash account
    a camt.053. What no message carries goes into CSV tables beside them. A trade without a
    settlement date gets that of the batch, or else today's.

    Raises:
        ValueError: Where an identifier is one that no message can hold.
        FileExistsError: Where the folder has messages or tables that are not from an earlier call.
    """
    header = file_header(require_batch(batch))
    day = header.get("date") or datetime.date.today().isoformat()
    about = header | {"format": MESSAGES_FORMAT, "version": BATCH_VERSION}
    tables = _other_tables(batch) | {ABOUT: {name: [value] for name, value in about.items()}}
    messages = chain(_instructions(batch, day), _holdings(batch, day), _balances(batch, day))
    write_message_folder(messages, Path(folder), tables)


def _other_tables(batch: Batch) -> dict[str, Columns]:
    tables: dict[str, Any] = plain_columns(batch)
    del tables["links"]
    trades = tables["transactions"]
    if "priority" not in trades:
        trades["weight"] = [None if weight == 1 else weight for weight in trades["weight"]]
    if "status" in trades:
        trades["status"] = [None if status == "held" else status for status in trades["status"]]
    for name, carried in _CARRIED.items():
        columns = tables[name]
        more = [f for f in columns if f not in (*carried, *KEYS[name]) and any(columns[f])]
        rows = [
            row for row, cells in enumerate(zip(*map(columns.get, more), strict=True)) if any(cells)
        ]
        tables[name] = {f: [columns[f][row] for row in rows] for f in (*KEYS[name], *more)}
    return {name: columns for name, columns in tables.items() if any(columns.values())}


def _reference(side: Instruction) -> str:
    """The two sides' own references differ, where there is room."""
    return f"{side.id}-{side.movement[0]}" if len(side.id) + 2 <= e.LONGEST_ID else side.id


def _instructions(batch: Batch, day: str) -> Iterator[Message]:
    trades, links = batch.transactions, defaultdict(list)
    sides = list(plain_sides(batch))
    for row, kind, other in zip(
        batch.links.transaction, batch.links.type, batch.links.other, strict=True
    ):
        position = at("PrcgPos/Cd", _POSITIONS[t.LINK_TYPES[kind]])
        reference = at("Ref/SctiesSttlmTxId", e.identifier(_reference(sides[other].deliverer)))
        links[row].append(at("Lnkgs", position, reference))
    for row, trade in enumerate(sides):
        priority = at(
            "Prty/Nmrc", f"{4 - trades.priority[row]:04d}" if trades.priority[row] else None
        )
        partial = at("PrtlSttlmInd", "PART" if trades.partial[row] else "NPAR")
        for side in trade:
            side.settlement_date = side.settlement_date or day
            is_first = side.movement == DELI
            hold = at("HldInd/Ind", "true" if is_first and trades.status[row] == t.HELD else None)
            terms = at("SttlmParams", hold, priority, e.purpose(side), partial)
            yield _instruction(side, trade, links.get(row, ()) if is_first else (), terms)


def _instruction(side: Instruction, trade: Trade, links: Sequence[str], terms: str) -> Message:
    text = e.document(
        INSTRUCTION,
        at("TxId", e.identifier(_reference(side))),
        at("SttlmTpAndAddtlParams", e.movement(side), e.common_id(side)),
        *links,
        at("TradDtls", e.dates(side)),
        e.security(side.security),
        at("QtyAndAcctDtls", at("SttlmQty/Qty", e.quantity(side.quantity)), e.accounts(side)),
        terms,
        at("DlvrgSttlmPties", _parties(trade.deliverer)),
        at("RcvgSttlmPties", _parties(trade.receiver)),
        at("SttlmAmt", e.amount(side.amount, side.currency, side.direction)),
    )
    return INSTRUCTION, _reference(side), text


def _parties(side: Instruction) -> str:
    name = at("Id", e.identifier(side.account or side.cash_account))
    party = at("Id/PrtryId", name, at("Issr", e.ISSUER))
    account = at("SfkpgAcct/Id", e.identifier(side.account))
    return at("Dpstry/Id/AnyBIC", _DEPOSITORY) + at("Pty1", party, account)


def _holdings(batch: Batch, day: str) -> Iterator[Message]:
    listed, held = batch.positions.take(batch.positions.listed), defaultdict(list)
    step = 10 ** (t.FINEST_DECIMALS - batch.quantity_decimals)
    for account, security, steps in zip(
        listed.account, listed.security, listed.quantity.tolist(), strict=True
    ):
        sign = at("ShrtLngInd", "SHOR" if steps < 0 else "LONG")
        total = at("AggtBal", sign, at("Qty/Qty/Qty", e.quantity(abs(steps) * step)))
        held[account].append(at("BalForAcct", e.security(batch.securities.id[security]), total))
    page = at("Pgntn", at("PgNb", "1"), at("LastPgInd", "true"))
    general = at(
        "StmtGnlDtls",
        *(at("StmtDtTm/Dt", day), at("Frqcy/Cd", "DAIL"), at("UpdTp/Cd", "COMP")),
        *(at("StmtBsis/Cd", "SETT"), at("ActvtyInd", "true"), at("SubAcctInd", "false")),
    )
    for account, balances in held.items():
        name = at("SfkpgAcct/Id", e.identifier(account))
        yield HOLDINGS, account, e.document(HOLDINGS, page, general, name, *balances)


def _balances(batch: Batch, day: str) -> Iterator[Message]:
    accounts = batch.cash_accounts
    for row, name in enumerate(accounts.id.tolist()):
        cents, currency = int(accounts.balance[row]), accounts.currency[row]
        number = f"CASH-{row + 1}"
        account = at("Id/Othr/Id", e.identifier(name, e.LONGEST_CASH_ACCOUNT))
        figure = e.amount(abs(cents), currency, DBIT if cents < 0 else CRDT)
        balance = at("Bal", at("Tp/CdOrPrtry/Cd", "CLBD"), figure, at("Dt/Dt", day))
        header = at("GrpHdr", at("MsgId", number), at("CreDtTm", f"{day}T00:00:00"))
        statement = at("Stmt", at("Id", number), at("Acct", account, at("Ccy", currency)), balance)
        yield CASH, name, e.document(CASH, header, statement)
