"""A settlement in a screenful of text."""

import textwrap
from collections import Counter
from collections.abc import Iterator
from typing import Any

from qiskit_ntsp._clock import Progress
from qiskit_ntsp.report.headline import headline
from qiskit_ntsp.settlement.batch import Batch, pledge_terms
from qiskit_ntsp.settlement.checking import in_rows
from qiskit_ntsp.settlement.failures import FAILURE_CODES
from qiskit_ntsp.settlement.result import Settlement
from qiskit_ntsp.settlement.rules import credit_text, quantity_text

_MOST_NAMES = 100
_MOST_ROWS = 30


def progress_note(state: Progress) -> str:
    note = f"payoff {state.payoff:.6f}"
    if state.upper_bound:
        gap = max(0.0, 1 - state.payoff / state.upper_bound)
        note += f", bound {state.upper_bound:.6f}, gap {gap:.3%}"
    return note


def summary(batch: Batch, settlement: Settlement, *, was_auto: bool) -> Iterator[str]:
    for label, text in headline(batch, settlement, was_auto=was_auto).items():
        yield f"{label:<9} {text}"
    yield from _sub_batches(settlement)
    if settlement.settled:
        names = ", ".join(settlement.settled[:_MOST_NAMES])
        yield from ("", "Settled:")
        yield from (f"  {line}" for line in textwrap.wrap(names, 96, replace_whitespace=False))
        yield from _rest(len(settlement.settled), _MOST_NAMES)
    yield from _parts(batch, settlement)
    yield from _failures(settlement)
    yield from _pledges(batch, settlement)


def _sub_batches(settlement: Settlement) -> Iterator[str]:
    if tallies := settlement.details.get("sub_batches"):
        yield from ("", "Sub-batches:")
        width = max(map(len, tallies))
        for solver, tally in tallies.items():
            yield (
                f"  {solver:<{width}}  calls {tally['calls']:,}, "
                f"improvements {tally['improvements']:,}, gain {tally['gain']:.6f}"
            )


def _parts(batch: Batch, settlement: Settlement) -> Iterator[str]:
    if settlement.partial:
        choice, trades = in_rows(batch, settlement)[0], batch.transactions
        yield from ("", "Settled in part:")
        for row in choice.split[:_MOST_ROWS].tolist():
            part, whole = (quantity_text(batch, at[row]) for at in (choice.parts, trades.quantity))
            yield f"  {trades.id[row]}  {part} of {whole}"
        yield from _rest(len(settlement.partial), _MOST_ROWS)


def _failures(settlement: Settlement) -> Iterator[str]:
    if not settlement.failed:
        return
    counts = Counter(failure.code for failure in settlement.failed)
    causes = ", ".join(f"{n:,} {code} ({FAILURE_CODES[code]})" for code, n in counts.most_common())
    yield from ("", f"Failed: {causes}")
    shown = settlement.failed[:_MOST_ROWS]
    width = min(24, max(len(failure.transaction) for failure in shown))
    for failure in shown:
        yield f"  {failure.transaction:<{width}}  {failure.code}  {failure.reason}"
    yield from _rest(len(settlement.failed), _MOST_ROWS)


def _pledges(batch: Batch, settlement: Settlement) -> Iterator[str]:
    pledges, terms = in_rows(batch, settlement)[1], pledge_terms(batch)
    yield from ("", "Pledges:" if pledges else "Pledges: none")
    for link, lots in list(pledges.items())[:_MOST_ROWS]:
        security = batch.positions.security[batch.collateral_links.position[link]]
        yield (
            f"  {batch.collateral_links.id[link]}  {lots:,} lots "
            f"of {batch.securities.id[security]} "
            f"raise {credit_text(batch, terms.account[link], lots * terms.lot_credit[link])} "
            f"for {batch.cash_accounts.id[terms.account[link]]}"
        )
    yield from _rest(len(pledges), _MOST_ROWS)


def _rest(count: int, shown: int) -> Iterator[str]:
    if count > shown:
        yield f"  and {count - shown:,} more, which --output writes"


def columns(table: list[dict[str, Any]]) -> Iterator[str]:
    """A table, without an experiment's intervals."""
    names = [name for name in table[0] if not name.endswith(("_low", "_high"))]
    lines = [
        names,
        *([str("-" if row[name] is None else row[name]) for name in names] for row in table),
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
