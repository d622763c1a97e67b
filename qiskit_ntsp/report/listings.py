"""The report's tables, as text. Each is capped, so that the page does not grow with the batch."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qiskit_ntsp.analysis.bottlenecks import bottlenecks
from qiskit_ntsp.analysis.stories import listed, top_up_text
from qiskit_ntsp.report.night import Night
from qiskit_ntsp.report.text import clipped, grouped, percent
from qiskit_ntsp.settlement.failures import FAILURE_CODES, Obstacle, explain
from qiskit_ntsp.settlement.rules import quantity_text
from qiskit_ntsp.settlement.statement.tables import Table
from qiskit_ntsp.settlement.tables import ABSENT
from qiskit_ntsp.settlement.values import money, money_text

MOST_ROWS = 200
_MOST_FAILURES, _MOST_BOTTLENECKS, _MOST_RELEASED = 500, 10, 6
_LONGEST_NAME = 60  # within a sentence


@dataclass(frozen=True)
class Listing:
    """Each row has a cell for each of the `texts`, then for each of the `numbers`."""

    texts: Sequence[str]
    numbers: Sequence[str]
    rows: Sequence[Sequence[str]]
    total: int = 0  # of which the rows are the first


def listings(night: Night, tables: dict[str, Table]) -> dict[str, Listing]:
    return {
        "bottlenecks": _bottlenecks(night),
        "reasons": _reasons(night),
        "failed": _failed(night),
        "parts": _parts(night),
        "settled": _settled(night),
        "participants": _participants(night, tables["participants"]),
        "lines": _lines(night),
        "sub-batches": _sub_batches(night),
        **{name: _from_table(tables[name], *_HEADINGS[name]) for name in _HEADINGS},
    }


_HEADINGS = {
    "liquidity": (
        {"currency": "Currency"},
        {"opening_balance": "Opening cash", "credit_raised": "Credit raised"}
        | {"liquidity_used": "Used", "gross_need": "Gross would need", "cash_paid": "Paid"},
    ),
    "penalties": (
        {"participant": "Participant", "currency": "Currency"},
        {"fails_caused": "Fails", "fails_unpriced": "Unpriced"}
        | {"pays_for_securities": "Pays for securities", "pays_for_cash": "Pays for cash"}
        | {"is_paid": "Is paid"},
    ),
    "closing_balances": (
        {"account": "Account", "participant": "Participant", "currency": "Currency"},
        {"opening_balance": "Opening", "cash_received": "Received", "cash_paid": "Paid"}
        | {"credit_raised": "Credit", "credit_lent": "Lent", "closing_balance": "Closing"},
    ),
    "closing_positions": (
        {"account": "Account", "participant": "Participant", "security": "Security"},
        {"opening_quantity": "Opening", "quantity_received": "Received"}
        | {"quantity_delivered": "Delivered", "quantity_pledged": "Pledged"}
        | {"closing_quantity": "Closing"},
    ),
}


def _from_table(table: Table, texts: dict[str, str], numbers: dict[str, str]) -> Listing:
    if table.get("participant") == table.get("account"):
        texts = {name: heading for name, heading in texts.items() if name != "participant"}
    columns = [[cell or "" for cell in table[name][:MOST_ROWS]] for name in texts]
    columns += [[grouped(str(cell)) for cell in table[name][:MOST_ROWS]] for name in numbers]
    rows = list(zip(*columns, strict=True))
    return Listing([*texts.values()], [*numbers.values()], rows, len(table[next(iter(texts))]))


def _cash(cents: float) -> str:
    return f"{money(cents):,f}"


def _bottlenecks(night: Night) -> Listing:
    rows = [
        (
            each.account,
            top_up_text(night, each),
            listed(tuple(clipped(name, _LONGEST_NAME) for name in each.released), _MOST_RELEASED),
            f"{each.top_up_value:,f}",
            f"{each.value:,f}",
        )
        for each in bottlenecks(night, _MOST_BOTTLENECKS)
    ]
    numbers = [f"Its worth ({night.unit})", f"Value released ({night.unit})"]
    return Listing(["Account", "Top-up", "Releases"], numbers, rows)


def _reasons(night: Night) -> Listing:
    rows = [
        (reason.code, FAILURE_CODES[reason.code], f"{reason.count:,}", _cash(reason.value))
        for reason in night.reasons
        if reason.count
    ]
    return Listing(["Code", "Reason"], ["Transactions", f"Value ({night.unit})"], rows)


def _parties(night: Night, row: int) -> tuple[str, str, str]:
    """Its identifier, and the participants who give and take the securities, or else the cash."""
    who = night.participants
    sides = (
        (who.payer, who.payee) if who.deliverer[row] == ABSENT else (who.deliverer, who.receiver)
    )
    return night.batch.transactions.id[row], who.names[sides[0][row]], who.names[sides[1][row]]


def _trades(night: Night, texts: list[str], numbers: list[str], rows: Any, total: int) -> Listing:
    return Listing(["Transaction", "From", "To", *texts], numbers, list(rows), total)


def _failed(night: Night) -> Listing:
    def cells(obstacle: Obstacle) -> Iterable[str]:
        row, reason = obstacle.transaction, explain(night.batch, obstacle).reason
        reason = f"the rest of a part: {reason}" if night.choice.parts[row] else reason
        return *_parties(night, row), obstacle.code, reason, _cash(night.failed_value[row])

    rows = map(cells, night.obstacles[:_MOST_FAILURES])
    return _trades(night, ["Code", "Reason"], [f"Value ({night.unit})"], rows, len(night.obstacles))


def _largest(night: Night, rows: np.ndarray) -> list[int]:
    return rows[np.argsort(-night.settled_value[rows], kind="stable")[:MOST_ROWS]].tolist()


def _parts(night: Night) -> Listing:
    batch, split = night.batch, night.choice.split
    sizes = night.choice.parts, batch.transactions.quantity
    rows = (
        (
            *_parties(night, row),
            *(quantity_text(batch, steps[row]) for steps in sizes),
            _cash(night.settled_value[row]),
        )
        for row in _largest(night, split)
    )
    return _trades(night, [], ["Settles", "Of", f"Value settled ({night.unit})"], rows, len(split))


def _settled(night: Night) -> Listing:
    settled = np.flatnonzero(night.choice.settled)
    rows = ((*_parties(night, row), _cash(night.value[row])) for row in _largest(night, settled))
    return _trades(night, [], [f"Value ({night.unit})"], rows, len(settled))


def _participants(night: Night, table: Table) -> Listing:
    def cells(at: int) -> tuple[str, ...]:
        own = {name: column[at] for name, column in table.items()}
        fails = "fails_caused", "value_caused", "fails_suffered", "value_suffered"
        return (
            own["participant"],
            f"{own['eligible_count']:,}",
            percent(own["settled_count"], own["eligible_count"]),
            percent(float(own["settled_value"]), float(own["eligible_value"])),
            *(grouped(str(own[name])) for name in fails),
        )

    value, count = f"Their value ({night.unit})", len(table["participant"])
    numbers = ["Trades", "Settled by number", "By value", "Fails caused", value, "Suffered", value]
    return Listing(["Participant"], numbers, list(map(cells, range(count)[:MOST_ROWS])), count)


def _lines(night: Night) -> Listing:
    rows = [
        (
            *(use.line, use.account, f"{use.pledges:,}"),
            *(money_text(cents, use.currency) for cents in (use.credit, use.limit)),
            percent(use.credit, use.limit),
        )
        for use in night.lines[:MOST_ROWS]
    ]
    numbers = ["Pledges", "Credit", "Limit", "Used"]
    return Listing(["Credit line", "Cash account"], numbers, rows, len(night.lines))


def _sub_batches(night: Night) -> Listing:
    rows = [
        (name, f"{tally['calls']:,}", f"{tally['improvements']:,}", f"{tally['gain']:.6f}")
        for name, tally in night.settlement.details.get("sub_batches", {}).items()
    ]
    return Listing(["Solver"], ["Calls", "Improvements", "Gain in payoff"], rows)
