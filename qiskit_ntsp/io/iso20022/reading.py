"""From files of messages, and tables for what no message carries, to a batch."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, replace
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from qiskit_ntsp.io.batch_tables import REQUIRED, add_named, built, read_tables, tidy_tables
from qiskit_ntsp.io.iso20022 import layouts
from qiskit_ntsp.io.iso20022.instructions import InstructedBatch, Instruction, Trade, instruction_of
from qiskit_ntsp.io.iso20022.linking import Links
from qiskit_ntsp.io.iso20022.matching import match, near_misses
from qiskit_ntsp.io.iso20022.rows import KEYS, joined, named, trade_row
from qiskit_ntsp.io.iso20022.statements import Holding, Statements
from qiskit_ntsp.io.iso20022.streaming import messages_in, new_parser
from qiskit_ntsp.io.options import Reading
from qiskit_ntsp.io.sheets import Sheet, Table
from qiskit_ntsp.io.source import Source
from qiskit_ntsp.settlement import limits
from qiskit_ntsp.settlement.batch import Batch
from qiskit_ntsp.settlement.errors import BatchError, inform, warn, warn_of_some
from qiskit_ntsp.settlement.fields import is_blank
from qiskit_ntsp.settlement.tables import CASH_DECIMALS, FINEST_DECIMALS
from qiskit_ntsp.settlement.values import decimal_text, shown

_READ = layouts.INSTRUCTION, layouts.HOLDINGS, layouts.CASH
_MOST_WARNINGS = 20
_RUN = 1_000
_T = TypeVar("_T")


class Messages:
    """What the files say. False where they have nothing for a batch."""

    def __init__(self) -> None:
        self.instructions: dict[Any, Instruction] = {}
        self.statements = Statements()
        self.counts: Counter[str] = Counter()
        self.first_places: dict[str, str] = {}
        self.confirmed: set[Any] = set()
        self.repeats: list[str] = []

    def __bool__(self) -> bool:
        return any(kind in self.counts for kind in _READ)

    def add(self, kind: str, record: layouts.Record, place: str) -> None:
        self.counts[kind] += 1
        self.first_places.setdefault(kind, place)
        if kind == layouts.INSTRUCTION:
            self._add_instruction(instruction_of(record, place))
        elif kind == layouts.HOLDINGS:
            self.statements.add_holdings(record, place)
        elif kind == layouts.CASH:
            self.statements.add_cash(record, place)
        elif kind == layouts.CONFIRMATION:
            self.confirmed.add((record.get("id"), record.get("account")))

    def _add_instruction(self, side: Instruction) -> None:
        key = side.id, side.account or side.cash_account, side.movement
        if (first := self.instructions.setdefault(key, side)) is not side:
            if astuple(replace(side, place=first.place)) != astuple(first):
                raise ValueError(f"TxId: this account has used it already, at {first.place}")
            self.repeats.append(f"{side}: it repeats {first.place}, and is read once")


def read_messages(files: Sequence[Path | Source], encoding: str | None) -> Messages:
    messages, errors, most = Messages(), [], 2 * limits.MAX_TRANSACTIONS
    strangers: list[str] = []
    for kind, record, place in _in_runs(_records(files, encoding, strangers)):
        try:
            messages.add(kind, record, place)
        except ValueError as error:
            name = f" ({shown(record['id'])})" if "id" in record else ""
            errors.append(f"{place}{name}, {error}")
        if len(messages.instructions) > most:
            raise BatchError(f"{place}: the instructions are past the limit of {most:,}")
        if len(errors) >= limits.MAX_LISTED_FAULTS:
            break
    if errors:
        raise BatchError(errors)
    warn_of_some(strangers, _MOST_WARNINGS, "files have no message")
    warn_of_some(messages.repeats, _MOST_WARNINGS, "instructions are repeats")
    for kind, count in messages.counts.items():
        if kind not in _READ:
            more = f", as are {count - 1:,} more" * (count > 1)
            warn(f"{messages.first_places[kind]}: a {shown(kind)} message is ignored{more}")
    return messages


def _records(
    files: Sequence[Path | Source], encoding: str | None, strangers: list[str]
) -> Iterator[tuple[str, layouts.Record, str]]:
    """Each message's kind, content and place. `strangers` gets a line for a file without any."""
    parser = new_parser() if files else None
    for source in _in_runs(map(_opened, files)):
        kind = None
        try:
            for kind, line, record in messages_in(source, encoding, parser):
                yield kind, record, f"{source.path}, line {line}"
        except ValueError as error:
            raise BatchError(f"{source.path}: {error}") from None
        if kind is None:
            strangers.append(f"{source.path}: it has no ISO 20022 message, and is ignored")


def _opened(file: Path | Source) -> Source:
    try:
        return file if isinstance(file, Source) else Source(file)
    except ValueError as error:
        raise BatchError(f"{file}: {error}") from None


def _in_runs(items: Iterator[_T]) -> Iterator[_T]:
    """Each step is faster over many messages in a row, while its code is in the cache."""
    while run := list(islice(items, _RUN)):
        yield from run


def batch_from_messages(
    messages: Messages, sheets: Mapping[str, Sheet], reading: Reading, about: Mapping[str, Any]
) -> Batch:
    tables = read_tables(sheets, reading, REQUIRED | KEYS)
    tidy_tables(tables, reading, is_ours=True)
    instructions = list(messages.instructions.values())
    holdings, balances = list(messages.statements.holdings()), list(messages.statements.balances())
    _check_measures([*instructions, *holdings])
    pairs, unmatched = match(instructions)
    links = Links(trades := named(pairs), unmatched)
    _report(messages, trades, unmatched, links.awaiting)
    currencies = _cells(tables, "cash_accounts", "id", "currency")
    defaults = _defaults(tables, dict(currencies) | {b.account: b.currency for b in balances})
    rows = {
        "transactions": (trade_row(n, t, defaults, n in links.awaiting) for n, t in trades.items()),
        "cash_accounts": (
            (place, {"id": name, "balance": decimal_text(cents, CASH_DECIMALS), "currency": code})
            for name, cents, code, _, _, place in balances
        ),
        "positions": (
            (place, {"account": a, "security": s, "quantity": decimal_text(n, FINEST_DECIMALS)})
            for a, s, n, _, place in holdings
        ),
        "links": (
            (place, dict(zip(KEYS["links"], link, strict=True)))
            for link, place in links.rows.items()
        ),
    }
    tables |= {name: joined(name, own, tables.get(name)) for name, own in rows.items()}
    add_named(tables, "securities", ["security"])
    if "securities_accounts" in tables:
        add_named(tables, "securities_accounts", ["account", "deliverer", "receiver"])
    if not instructions and not len(tables["transactions"].numbers):
        warn("there is no instruction (sese.023), so there is nothing to settle")
    batch = object.__new__(InstructedBatch)
    vars(batch).update(vars(built(tables, reading, about)))
    vars(batch).update(sides=trades, unmatched=unmatched, awaiting=links.awaiting)
    return batch


def _cells(tables: Mapping[str, Table], name: str, *fields: str) -> list[Any]:
    """The rows that have all of these fields, as text."""
    rows = zip(*map(tables.get(name, Table(name)).column, fields), strict=True)
    return [[str(cell).strip() for cell in row] for row in rows if not any(map(is_blank, row))]


def _defaults(tables: Mapping[str, Table], currencies: Mapping[str, str]) -> dict[Any, str]:
    """By securities account and currency. `None` is for a cash account that states none."""
    return {
        (account, currencies[cash].upper() if cash in currencies else None): cash
        for account, cash in _cells(tables, "securities_accounts", "id", "cash_account")
    }


def _check_measures(figures: Iterable[Instruction | Holding]) -> None:
    first: dict[Any, Instruction | Holding] = {}
    errors = {
        each.security: f"{each.place}: {shown(each.security)} is counted as {each.measure} here, "
        f"but as {other.measure} at {other.place}"
        for each in figures
        if each.quantity
        and (other := first.setdefault(each.security, each)).measure != each.measure
    }
    if errors:
        raise BatchError(errors.values())


def _report(
    messages: Messages,
    trades: Mapping[str, Trade],
    unmatched: Sequence[Instruction],
    awaiting: Mapping[str, str],
) -> None:
    counts = ", ".join(f"{messages.counts[kind]:,} {kind}" for kind in _READ)
    inform(f"read {counts}: {len(trades):,} trades, and {len(unmatched):,} instructions unmatched")
    misses, sent = near_misses(unmatched), set(messages.instructions.values())
    lines = [
        f"{side}: it is unmatched, and is left out"
        + (f"; {misses[side]}" if side in misses else "")
        for side in unmatched
    ]
    warn_of_some(lines, _MOST_WARNINGS, "instructions are unmatched")
    lines = [
        f"{trades[name].deliverer.place}: {shown(name)} is held, since it is linked to "
        f"{shown(other)}, which is absent or unmatched"
        for name, other in awaiting.items()
    ]
    warn_of_some(lines, _MOST_WARNINGS, "trades are held by a link")
    lines = [
        f"{one}: it is matched already (MACH), as is {two}, and they are read as one trade"
        for one, two in trades.values()
        if one.is_matched and one in sent and two in sent
    ]
    warn_of_some(lines, _MOST_WARNINGS, "pairs of matched instructions are read as one trade")
    lines = [
        f"{side}: a sese.025 confirms it, but it is read as pending; remove it if it has settled"
        for side in messages.instructions.values()
        if (side.id, side.account) in messages.confirmed
    ]
    warn_of_some(lines, _MOST_WARNINGS, "instructions are confirmed")
